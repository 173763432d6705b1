"""How many cores there are, and the threads that share them."""

import contextlib
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor


def available_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def thread_pool(threads: int, name: str) -> Iterator[ThreadPoolExecutor]:
    """A pool that drops its queued work on exit, so an error or Ctrl-C need not wait for it."""
    pool = ThreadPoolExecutor(threads, f"motionseg-{name}")
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
