"""Picks the command, and turns errors into one line and an exit code."""

import argparse
import ctypes
import gc
import io
import os
import platform
import signal
import sys
from collections.abc import Collection, Sequence

from motionseg import interrupts
from motionseg.cli import run
from motionseg.cli.arguments import Parser, add_arguments, checked
from motionseg.cli.commands import COMMANDS, arguments_of, notes_of, start
from motionseg.cli.terminal import FAILED, WRONG_USAGE, log, logging_to_terminal
from motionseg.errors import OptionError, cause_of
from motionseg.media.capture.readers import exit_if_stalled
from motionseg.version import __version__

_EXIT_CODES = "exit codes: 0 done, 1 an input failed, 2 wrong usage, 130 interrupted (0 for live)"
_M_ARENA_MAX = -8


def build_parser(commands: Collection[str] = COMMANDS) -> argparse.ArgumentParser:
    """The parser, with the arguments of the named commands filled in."""
    purpose = "Finds what moves in a video, even when the camera moves too."
    parser = Parser("motionseg", description=purpose, epilog=_EXIT_CODES, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"motionseg {__version__}")
    choices = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in (COMMANDS | {"run": "run a TOML recipe"}).items():
        # Abbreviations would break users' scripts whenever a flag is added.
        command = choices.add_parser(
            name, help=summary, description=summary, epilog=_EXIT_CODES, allow_abbrev=False
        )
        if name == "run":
            run.add_recipe(command)
        elif name in commands:
            add_arguments(command, arguments_of(name))
            command.formatter_class = argparse.RawDescriptionHelpFormatter
            command.epilog = f"{notes_of(name)}\n{_EXIT_CODES}".lstrip()
    return parser


def command() -> int:
    """The installed program: `main`, with settings that affect the whole process."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin
    gc.set_threshold(50_000)  # collections during the imports cost a tenth of a second
    _share_one_heap()
    with interrupts.on_signals(interrupts.request_stop):
        code = main()
    exit_if_stalled(code)
    gc.freeze()  # skips the collection at exit, which costs twice that
    return code


def _share_one_heap() -> None:
    """glibc gives each thread a heap. Arrays pass between threads, so all of them would grow."""
    if platform.libc_ver()[0] == "glibc" and "MALLOC_ARENA_MAX" not in os.environ:
        os.environ["MALLOC_ARENA_MAX"] = "1"  # for the worker processes
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a file name may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    with logging_to_terminal(words):
        try:
            given = vars(build_parser(words[:1]).parse_args(words))
            if (name := given["command"]) == "run":
                return start(*run.settings_of(given["recipe"], given["overrides"]))
            return start(name, checked(given, arguments_of(name)))
        except Exception as error:
            log.debug("", exc_info=True)
            log.error(cause_of(error))
            return WRONG_USAGE if isinstance(error, OptionError) else FAILED
        except KeyboardInterrupt:
            log.error("interrupted")
            return 128 + (interrupts.received or signal.SIGINT)
