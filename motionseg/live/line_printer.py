"""`--print`: lines of JSON for another program, which may read slowly or exit."""

import collections
import contextlib
import os
import sys
import threading
import time
from collections.abc import Collection

from motionseg.analysis.step import Step
from motionseg.results.frame_log import crossing_lines, event_lines, frame_line

_FRESH = 0.5  # seconds that a frame's line may wait for the reader
_MOST_WAITING = 10_000
_SMALLEST_PIPE = 4096
_ONE_LINE_AT_A_TIME = threading.Lock()  # several cameras share the descriptor


class LinePrinter:
    """Writes to a file descriptor from its own thread, so that the reader cannot hold a run up."""

    def __init__(self, descriptor: int, kinds: Collection[str], camera: str | None = None) -> None:
        self._opening = f'{{"camera":"{camera}",' if camera else "{"
        self.reader_left = False
        self.skipped = 0
        self._descriptor, self._kinds = descriptor, kinds
        self._events: collections.deque[str] = collections.deque(maxlen=_MOST_WAITING)
        self._frames: collections.deque[tuple[float, str]] = collections.deque()
        self._changed = threading.Condition()
        self._closing = False
        if sys.platform == "linux":
            import fcntl

            # A pipe of the usual size would hold hundreds of stale lines.
            with contextlib.suppress(OSError):
                fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _SMALLEST_PIPE)
        self._thread = threading.Thread(target=self._write, name="motionseg-print", daemon=True)
        self._thread.start()

    def add(self, step: Step) -> None:
        """Queue its lines. A frame's line is skipped once it is stale; the others are kept."""
        with self._changed:
            if step.frame and "frames" in self._kinds:
                now = time.monotonic()
                while self._frames and self._frames[0][0] < now - _FRESH:
                    self._frames.popleft()
                    self.skipped += 1
                self._frames.append((now, frame_line(step.frame)))
            if "events" in self._kinds:
                self._events.extend(event_lines(step))
            if "crossings" in self._kinds:
                self._events.extend(crossing_lines(step))
            self._changed.notify()

    def close(self) -> None:
        """Give the reader a moment to take what is left."""
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join(2.0)

    def _write(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._events or self._frames or self._closing)
                if not (self._events or self._frames):
                    return
                line = self._events.popleft() if self._events else self._frames.popleft()[1]
            data = (self._opening + line[1:]).encode()
            try:
                with _ONE_LINE_AT_A_TIME:
                    while data:
                        data = data[os.write(self._descriptor, data) :]
            except OSError:
                self.reader_left = True
                return
