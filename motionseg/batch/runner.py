"""Running a batch here, in processes or on Dask, so that no failure or crash stops the rest."""

import collections
import concurrent.futures
import re
import time
from collections.abc import Generator, Iterator, Sequence

from motionseg import processes
from motionseg.batch.cluster import run_on_cluster
from motionseg.batch.tasks import Listener, Outcome, Task, attempt, failure
from motionseg.interrupts import check_for_stop
from motionseg.options.batch import BatchOptions
from motionseg.threads import cores_each

_INTERVAL = 0.1  # seconds between a worker's reports of its progress


def run_batch(
    tasks: Sequence[Task], options: BatchOptions, listener: Listener
) -> Generator[tuple[Task, Outcome], None, None]:
    """Each task with its outcome, as it ends. Closing the generator stops the tasks under way."""
    if options.scheduler:
        yield from run_on_cluster(tasks, options.scheduler, options.threads)
    elif len(tasks) == 1:  # a crash has no other task to take down
        yield tasks[0], attempt(tasks[0], options.threads, listener)
    elif tasks:
        jobs = min(options.jobs, len(tasks), options.threads or options.jobs)
        yield from _run_in_processes(tasks, jobs, cores_each(options.threads, jobs), listener)


def _run_in_processes(
    tasks: Sequence[Task], jobs: int, threads: int, listener: Listener
) -> Iterator[tuple[Task, Outcome]]:
    """A worker that dies breaks its whole pool, so each has a pool of its own."""
    waiting, idle = collections.deque(tasks), list[processes.ProcessPool]()
    running: dict[concurrent.futures.Future, tuple[processes.ProcessPool, Task]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                pool, task = idle.pop() if idle else processes.ProcessPool(1), waiting.popleft()
                running[pool.executor.submit(_work, task, threads)] = pool, task
            ended, _ = concurrent.futures.wait(running, _INTERVAL, "FIRST_COMPLETED")
            check_for_stop()
            for pool, task in running.values():
                for counts in pool.reports():
                    listener.progress(task, *counts) if counts else listener.compiling()
            for future in ended:
                pool, task = running.pop(future)
                if error := future.exception():
                    pool.close()
                    how = ", ".join(re.findall(r"SIG[A-Z]+|EXIT\(\d+\)", str(error))) or error
                    yield task, failure(task, f"the process that worked on it died ({how})")
                else:
                    idle.append(pool)
                    yield task, future.result()
    finally:
        pools = [*idle, *(pool for pool, _ in running.values())]
        for pool in pools:  # all of them first, so that they tidy up at the same time
            pool.stop()
        for pool in pools:
            pool.close()


def _work(task: Task, threads: int) -> Outcome:
    with processes.busy:
        return attempt(task, threads, _Relay())


class _Relay(Listener):
    """Sends a worker's reports to the parent process."""

    _due = 0.0

    def progress(self, task: Task, done: int, expected: int | None) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _INTERVAL
            processes.report((done, expected))

    def compiling(self) -> None:
        processes.report(None)
