"""What reaches the terminal: the log on standard error, results on standard output, exit codes."""

import contextlib
import logging
import re
import sys
from collections.abc import Iterator, Sequence
from typing import TextIO

from motionseg.media.capture.addresses import hide_secrets

DONE, FAILED, WRONG_USAGE = 0, 1, 2
COMPILING = "compiling the solver; later runs start at once"

log = logging.getLogger("motionseg")

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")  # and text direction


def shown(line: object) -> str:
    """The line with its control characters spelled out, so that no name can steer a terminal."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), str(line))


def counted(number: int, noun: str) -> str:
    """'1 frame' or '2 frames'."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def say(line: object, stream: TextIO | None = None) -> None:
    """Print one line, by default on standard output, above any progress bar."""
    with contextlib.ExitStack() as stack:
        if sys.stderr.isatty():
            from tqdm import tqdm

            stack.enter_context(tqdm.external_write_mode())
        print(shown(line), file=stream, flush=True)


@contextlib.contextmanager
def logging_to_terminal(words: Sequence[str]) -> Iterator[None]:
    """Show the log inside the block. Errors and details may quote the secrets in the `words`."""

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            text, level = self.format(record), record.levelno
            if level not in (logging.INFO, logging.WARNING):
                text = hide_secrets(text, words)
            opening = "motionseg: warning: " if level == logging.WARNING else "motionseg: "
            with contextlib.suppress(OSError):  # a closed terminal must not end a recording
                for line in text.splitlines() if level == logging.DEBUG else [text]:
                    say(opening + line, sys.stderr)

    log.setLevel(logging.INFO)
    log.addHandler(handler := Handler())
    try:
        yield
    finally:
        log.removeHandler(handler)
