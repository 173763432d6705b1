"""Worker processes, which end with their parent and tidy up first."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import Any

from motionseg.interrupts import request_stop, signal_handler

_GRACE = 20  # seconds that a stopped worker gets; it may have to wait for a kernel to compile
_SERIAL = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}  # it would take a larger input for a leak

busy = threading.Lock()  # a worker holds it while it has files to tidy up
_parent: Connection


class ProcessPool:
    """Unlike multiprocessing's, loky's workers do not run the caller's script again."""

    def __init__(self, processes: int) -> None:
        import loky

        self._link, self._far_end = multiprocessing.Pipe()
        self.executor = loky.ProcessPoolExecutor(
            processes, initializer=_serve, initargs=[self._far_end], env=_SERIAL | _NO_RESTARTS
        )
        # The workers inherit this, so Ctrl-C reaches only the parent, which stops them.
        with signal_handler(signal.SIG_IGN, signal.SIGINT):
            self.executor.submit(int)

    def reports(self) -> Iterator[Any]:
        """What the workers have sent since the last call."""
        while self._link.poll():
            yield self._link.recv()

    def stop(self) -> None:
        """Ask the workers to give up their tasks."""
        self._link.close()

    def close(self) -> None:
        self.stop()
        self.executor.shutdown()
        self._far_end.close()


def report(message: object) -> None:
    """Send a short message from a worker to its parent."""
    with contextlib.suppress(OSError):  # the parent has stopped listening
        _parent.send(message)


def _serve(parent: Connection) -> None:
    global _parent
    _parent = parent

    def end_with_parent() -> None:
        with contextlib.suppress(EOFError, OSError):
            parent.recv()
        request_stop(signal.SIGTERM)
        busy.acquire(timeout=_GRACE)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
