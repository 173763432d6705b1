"""Threads that read live sources, and how a process ends while one of them is stalled.

A stalled read cannot be interrupted. Until it times out, FFmpeg calls back into Python ten times
a second, and that crashes an interpreter that has shut down.
"""

import atexit
import contextlib
import os
import sys
import threading
from collections.abc import Callable


class Reader(threading.Thread):
    """Runs `read`, which returns within `timeout` seconds of `stop` being set.

    It is a daemon, since nothing times out a driver that hangs while it opens.
    """

    def __init__(self, read: Callable[[], None], stop: threading.Event, timeout: float) -> None:
        super().__init__(target=read, name="motionseg-feed", daemon=True)
        self.stop, self.timeout = stop, timeout


def exit_if_stalled(code: int) -> None:
    """End the process at once if a reader is left. Every file must have been closed."""
    if _readers():
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(OSError):
                stream.flush()
        os._exit(code)


@atexit.register
def _wait_for_readers() -> None:
    """Another program's exit is not ours to cut short, so it waits for the timeouts."""
    for reader in _readers():
        reader.stop.set()
    for reader in _readers():
        reader.join(2 * reader.timeout + 1)  # one for the read, and one for the goodbye


def _readers() -> list[Reader]:
    return [thread for thread in threading.enumerate() if isinstance(thread, Reader)]
