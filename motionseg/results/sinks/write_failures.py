"""Writes that fail in a live run, as on a full disk, and logs that survive them."""

import collections
import contextlib
import io
import os
import time
from collections.abc import Callable
from pathlib import Path

_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 30.0  # seconds between attempts to begin a file again
_CLEAR_AFTER = 2.0  # seconds of writing without a failure; buffers hide one for a moment
_MOST_WAITING = 1000  # lines of a log that are kept until there is room


class WriteFailures:
    """Knows which files cannot be written, and says so when that begins and ends."""

    def __init__(self, warn: Callable[[str], None] = lambda _: None) -> None:
        self._warn = warn
        self._failing: dict[str, tuple[float, float]] = {}  # when each last failed, and its pause

    def __bool__(self) -> bool:
        return bool(self._failing)

    def report(self, name: str, error: Exception) -> None:
        is_new, (_, pause) = name not in self._failing, self._failing.get(name, (0, 0))
        self._failing[name] = time.monotonic(), min(max(2 * pause, _FIRST_PAUSE), _LONGEST_PAUSE)
        if is_new:
            cause = getattr(error.__cause__ or error, "strerror", None) or error
            self._warn(f"{name} cannot be written ({cause}); detection goes on, and tries again")

    def may_retry(self, name: str) -> bool:
        """Whether the file has not failed, or its pause is over."""
        failed, pause = self._failing.get(name, (0, 0))
        return time.monotonic() >= failed + pause

    def succeeded(self, name: str) -> None:
        if name in self._failing and time.monotonic() > sum(self._failing[name]) + _CLEAR_AFTER:
            self.clear(name)

    def clear(self, name: str) -> None:
        """The file `name` is surely on the disk."""
        if self._failing.pop(name, None):
            self._warn(f"{name} is being written again")


class LiveLog(io.TextIOBase):
    """A file of whole lines. Those that find no room wait for it, and the oldest are dropped."""

    def __init__(self, path: Path, failures: WriteFailures) -> None:
        self._name, self._failures = path.name, failures
        self._waiting: collections.deque[bytes] = collections.deque(maxlen=_MOST_WAITING)
        self._length, self._header = 0, b""
        self._file = path.open("wb", buffering=0)

    def write(self, lines: str) -> int:
        if self._length or self._header:
            self._waiting.append(lines.encode())
        else:
            self._header = lines.encode()  # the first line may name the columns, so it always stays
        self.flush()
        return len(lines)

    def flush(self) -> None:
        if not (content := self._header + b"".join(self._waiting)):
            return
        written = 0
        try:
            while written < len(content):
                written += self._file.write(content[written:])
        except OSError as error:
            self._failures.report(self._name, error)
            with contextlib.suppress(OSError):
                os.ftruncate(self._file.fileno(), self._file.seek(self._length))
        else:
            self._length, self._header = self._length + written, b""
            self._waiting.clear()
            self._failures.clear(self._name)

    def close(self) -> None:
        super().close()
        self._file.close()
