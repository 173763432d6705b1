"""Running a batch here, in processes or on Dask, so that no failure or crash stops the rest."""

from __future__ import annotations

import collections
import multiprocessing
import signal
import sys
import time
from collections.abc import Generator, Iterator, Sequence
from typing import Any, ClassVar

from motionseg.batch.cluster import run_on_cluster
from motionseg.batch.tasks import Listener, Outcome, Task, attempt, failure
from motionseg.interrupts import signal_handler, unwinding_on
from motionseg.options.batch import BatchOptions
from motionseg.threads import cores_each

_REPORT_INTERVAL = 0.2  # seconds between a worker's progress reports
_POLL_INTERVAL = 0.02  # seconds between checks for a finished task
_GRACE = 20  # seconds until a stopped worker is killed; it may have to wait for a kernel to compile


def run_batch(
    tasks: Sequence[Task], options: BatchOptions, listener: Listener
) -> Generator[Outcome, None, None]:
    """Each task's outcome, as it ends. Closing the generator stops the tasks under way."""
    if options.scheduler:
        yield from run_on_cluster(tasks, options.scheduler, options.threads)
    elif len(tasks) == 1:  # a crash has no other task to take down
        yield attempt(tasks[0], options.threads, listener)
    elif tasks:
        jobs = min(options.jobs, len(tasks), options.threads or options.jobs)
        yield from _run_in_processes(tasks, jobs, cores_each(options.threads, jobs), listener)


def _run_in_processes(
    tasks: Sequence[Task], jobs: int, threads: int, listener: Listener
) -> Iterator[Outcome]:
    """pebble replaces a worker that dies, and fails only the task that it was running."""
    import pebble

    pebble.CONSTS.sleep_unit = _POLL_INTERVAL  # its own 0.1 s would delay the end of every batch
    pebble.CONSTS.term_timeout = _GRACE
    context: Any = multiprocessing.get_context("spawn")
    reports, far_end = context.Pipe(duplex=False)
    pool = pebble.ProcessPool(jobs, initializer=_Relay.connect, initargs=[far_end], context=context)
    ended: collections.deque[Any] = collections.deque()
    try:
        # The workers inherit this, so Ctrl-C reaches only the parent, which stops them.
        with signal_handler(signal.SIG_IGN, signal.SIGINT):
            futures = {pool.schedule(_work, (n, t, threads)): t for n, t in enumerate(tasks)}
        for future in futures:
            future.add_done_callback(ended.append)
        for _ in tasks:
            while not ended or reports.poll():
                if reports.poll(_POLL_INTERVAL):
                    number, *counts = reports.recv()
                    if counts:
                        listener.progress(tasks[number], *counts)
                    else:
                        listener.compiling()
            future = ended.popleft()
            task, error = futures[future], future.exception()
            yield _died(task, error) if error else Outcome(task, *future.result())
    finally:
        reports.close()
        pool.stop()
        pool.join()


def _died(task: Task, error: BaseException) -> Outcome:
    code = getattr(error, "exitcode", 0)
    how = signal.strsignal(-code) if code < 0 else f"exit code {code}" if code else error
    return failure(task, f"the process that worked on it died ({how})")


def _work(number: int, task: Task, threads: int) -> tuple[Any, str | None]:
    """Run one task in a worker. SIGTERM unwinds it, so that unfinished files are removed."""
    with unwinding_on(signal.SIGTERM):
        outcome = attempt(task, threads, _Relay(number))
    return outcome.value, outcome.error


class _Relay(Listener):
    """Sends a worker's reports to the parent process, and ends the task if the parent is gone."""

    _pipe: ClassVar[Any]  # shared by all workers: messages this short are written atomically

    @classmethod
    def connect(cls, pipe: Any) -> None:
        cls._pipe = pipe

    def __init__(self, number: int) -> None:
        self._number, self._next_report = number, 0.0

    def progress(self, task: Task, done: int, expected: int | None) -> None:
        if time.monotonic() >= self._next_report:
            self._next_report = time.monotonic() + _REPORT_INTERVAL
            self._send(done, expected)

    def compiling(self) -> None:
        self._send()

    def _send(self, *counts: int | None) -> None:
        try:
            self._pipe.send((self._number, *counts))
        except OSError:
            sys.exit("the parent process is gone")
