"""Every thread that motionseg computes on, and how the cores are shared among them."""

import collections
import contextlib
import dataclasses
import functools
import multiprocessing
import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, ClassVar, Self, TypeVar

from motionseg.options.batch import BatchOptions
from motionseg.processes import ProcessPool

Item = TypeVar("Item")
Measured = TypeVar("Measured")
Solved = TypeVar("Solved")

QUEUE_LENGTH = 4  # items that wait between two stages
_MOST_FLOW_THREADS = 8  # the solver runs in order, and cannot keep more of them busy


def available_cores() -> int:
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


@contextlib.contextmanager
def process_pool(processes: int, name: str) -> Iterator[Executor]:
    """For work that holds the GIL much of the time. Dask's workers can only have threads."""
    if processes == 1 or multiprocessing.current_process().daemon:
        with thread_pool(processes, name) as threads:
            yield threads
    else:
        with contextlib.closing(ProcessPool(processes)) as pool:
            yield pool.executor


@dataclasses.dataclass(frozen=True)
class ThreadPlan:
    """How many threads each stage gets. With 0 it runs in the calling thread."""

    reading: int
    segmenting: int
    writing: int

    @classmethod
    def within(cls, threads: int | None) -> Self:
        """A plan that keeps at most `threads` cores busy."""
        threads, cores = BatchOptions(threads=threads).threads, available_cores()
        if cores > 1 and (threads is None or threads >= cores):
            # With the whole machine to use, stages may overlap: the system shares the cores.
            return cls(min(4, max(1, cores // 2)), cores, min(4, cores))
        threads = min(threads or 1, cores)
        reading = 0 if threads < 2 else min(4, max(1, threads // 4))
        writing = 0 if threads < 3 else reading
        # One of the segmenter's threads is the one that reads.
        return cls(reading, threads - max(0, reading - 1) - writing, writing)


@functools.cache
def one_core_of(threads: int | None) -> contextlib.AbstractContextManager[object]:
    """Held while a live run computes, so that its threads together keep within `threads` cores."""
    return threading.Semaphore(threads) if threads else contextlib.nullcontext()


def cores_each(threads: int | None, jobs: int) -> int:
    """One job's share of `threads`, or of the whole machine, when `jobs` of them run at once."""
    return max(1, (threads or available_cores()) // jobs)


def flow_threads(threads: int) -> int:
    """How many of the segmenter's `threads` compute flow, besides its reader and its solver."""
    has_all = threads >= max(available_cores(), 3)  # on two cores, a third thread only waits
    return min(threads - 1 if has_all else threads - 2, _MOST_FLOW_THREADS)


def overlapped(
    items: Iterable[Item],
    measure: Callable[[Item], Measured],
    solve: Callable[[Measured], Solved],
    *,
    measuring_threads: int,
    depth: int,
) -> Iterator[Solved]:
    """`solve(measure(item))` for each item, with at most `depth` of them under way.

    `solve` runs in order on a thread of its own. The caller's thread reads the items, and
    measures them too if `measuring_threads` is 0.
    """
    under_way: collections.deque[Future[Solved]] = collections.deque()
    with (
        thread_pool(measuring_threads or 1, "flow") as measurers,
        thread_pool(1, "solve") as solver,
    ):
        for item in items:
            if measuring_threads:
                coming = measurers.submit(measure, item)
                under_way.append(solver.submit(lambda late: solve(late.result()), coming))
            else:
                under_way.append(solver.submit(solve, measure(item)))
            while under_way and (len(under_way) >= depth or under_way[0].done()):
                yield under_way.popleft().result()
        while under_way:
            yield under_way.popleft().result()


def read_ahead(items: Generator[Item, None, None], threads: int) -> Generator[Item, None, None]:
    """The same items, made a few steps ahead in another thread unless `threads` is 0."""
    with contextlib.closing(items):
        if not threads:
            yield from items
            return
        end: Any = object()
        with thread_pool(1, "read") as pool:
            coming = collections.deque(pool.submit(next, items, end) for _ in range(QUEUE_LENGTH))
            while (item := coming.popleft().result()) is not end:
                coming.append(pool.submit(next, items, end))
                yield item


@contextlib.contextmanager
def write_behind(write: Callable[..., None], threads: int) -> Iterator[Callable[..., None]]:
    """`write`, called in order in another thread unless `threads` is 0. Its errors surface here."""
    if not threads:
        yield write
        return
    pending: collections.deque[Future[None]] = collections.deque()

    def write_unless_failed(previous: Future[None] | None, *arguments: Any) -> None:
        if previous:
            previous.result()
        write(*arguments)

    with thread_pool(1, "write") as pool:

        def submit(*arguments: Any) -> None:
            previous = pending[-1] if pending else None
            pending.append(pool.submit(write_unless_failed, previous, *arguments))
            if len(pending) > QUEUE_LENGTH:
                pending.popleft().result()

        yield submit
        for future in pending:
            future.result()


class SerialLibraries:
    """Keeps OpenCV and BLAS to one thread each inside a `with` block.

    The settings belong to the whole process, so the last block to end restores them.
    """

    _lock: ClassVar = threading.Lock()
    _restore: ClassVar = contextlib.ExitStack()
    _users: ClassVar = 0

    def __enter__(self) -> None:
        import cv2
        import threadpoolctl

        with self._lock:
            if not SerialLibraries._users:
                self._restore.callback(cv2.setNumThreads, cv2.getNumThreads())
                cv2.setNumThreads(1)
                self._restore.enter_context(threadpoolctl.threadpool_limits(1))
            SerialLibraries._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            SerialLibraries._users -= 1
            if not SerialLibraries._users:
                self._restore.close()
