"""A batch on a Dask cluster. Dask moves the tasks of a lost worker to another."""

from __future__ import annotations

import contextlib
import pickle
from collections.abc import Iterator, Sequence
from typing import Any

from motionseg.batch.tasks import Listener, Outcome, Task, attempt, failure
from motionseg.errors import InputError, OptionError
from motionseg.threads import cores_each
from motionseg.version import __version__

_CONNECT_TIMEOUT = 10  # seconds


def run_on_cluster(tasks: Sequence[Task], address: str, threads: int | None) -> Iterator[Outcome]:
    """Each task's outcome, as it ends. The tasks' paths must be absolute."""
    try:
        import distributed
    except ImportError:
        raise OptionError("scheduler: this needs Dask: pip install 'motionseg[dask]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None

    # A nested function is sent whole, and so runs whatever the worker has installed.
    def checked(wanted: str, call: bytes) -> tuple[Any, str | None]:
        from motionseg import __version__ as found

        if found != wanted:
            name = distributed.get_worker().name
            return None, (
                f"the Dask worker {name} has motionseg {found}, but this machine has {wanted}, "
                "and their results would differ; install the same version on both"
            )
        work, *arguments = pickle.loads(call)
        return work(*arguments)

    def run(together: Sequence[Task]) -> Iterator[tuple[Task, distributed.Future]]:
        futures = {
            client.submit(
                checked, __version__, pickle.dumps((_on_worker, task, threads)), pure=False
            ): task
            for task in together
        }
        for future in distributed.as_completed(futures, loop=client.loop):
            yield futures[future], future

    with contextlib.closing(client):
        suspects = []
        for task, future in run(tasks):
            if future.status == "error" and isinstance(
                future.exception(), distributed.KilledWorker
            ):
                suspects.append(task)
            else:
                yield _outcome(task, future)
        # Dask fails every task of a worker that keeps dying. Run alone, only the cause fails.
        for suspect in suspects:
            for task, future in run([suspect]):
                yield _outcome(task, future)


def _on_worker(task: Task, threads: int | None) -> tuple[Any, str | None]:
    import distributed

    share = cores_each(None, distributed.get_worker().state.nthreads)
    outcome = attempt(task, threads or share, Listener())
    return outcome.value, outcome.error


def _outcome(task: Task, future: Any) -> Outcome:
    import distributed

    try:
        value, cause = future.result()
        return failure(task, cause) if cause else Outcome(task, value)
    except distributed.KilledWorker:
        return failure(task, "every worker that took it died")
    except Exception as error:  # the scheduler is gone, or a worker lacks motionseg
        return failure(task, f"the cluster did not run it ({type(error).__name__}: {error})")
