"""A batch on a Dask cluster. Dask moves the tasks of a lost worker to another."""

import contextlib
import pickle
import time
from collections.abc import Iterator, Sequence

from motionseg.batch.tasks import Listener, Outcome, Task, attempt, failure
from motionseg.errors import InputError, OptionError
from motionseg.interrupts import check_for_stop
from motionseg.threads import cores_each
from motionseg.version import __version__

_CONNECT_TIMEOUT, _POLL_INTERVAL = 10, 0.05  # seconds


def run_on_cluster(
    tasks: Sequence[Task], address: str, threads: int | None
) -> Iterator[tuple[Task, Outcome]]:
    """Each task with its outcome, as it ends. The tasks' paths must be absolute."""
    try:
        import distributed
    except ImportError:
        raise OptionError("scheduler: this needs Dask: pip install 'motionseg[dask]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None

    # A nested function is sent whole, and so runs whatever the worker has installed.
    def checked(wanted: str, call: bytes) -> Outcome:
        from motionseg import __version__ as found

        if found != wanted:
            raise RuntimeError(
                f"the Dask worker {distributed.get_worker().name} has motionseg {found}, but this "
                f"machine has {wanted}; install the same version on both"
            )
        work, *arguments = pickle.loads(call)
        return work(*arguments)

    def run(together: Sequence[Task]) -> Iterator[tuple[Task, Outcome]]:
        calls = [pickle.dumps((_on_worker, task, threads)) for task in together]
        futures = (client.submit(checked, __version__, call, pure=False) for call in calls)
        task_of = dict(zip(futures, together, strict=True))
        ended = distributed.as_completed(task_of, loop=client.loop)
        while not ended.is_empty():
            check_for_stop()
            time.sleep(_POLL_INTERVAL)
            for future in ended.next_batch(block=False):
                task = task_of[future]
                try:
                    yield task, future.result()
                except distributed.KilledWorker:
                    if len(together) > 1:
                        suspects.append(task)
                    else:
                        yield task, failure(task, "every worker that took it died")
                except Exception as error:  # the scheduler is gone, or a worker lacks motionseg
                    yield task, failure(task, f"the cluster did not run it: {error!r}")
                future.release()  # or Dask would do the task again if its worker is lost

    with contextlib.closing(client):
        suspects: list[Task] = []
        yield from run(tasks)
        # Dask fails every task of a worker that keeps dying. Run alone, only the cause fails.
        for suspect in suspects:
            yield from run([suspect])


def _on_worker(task: Task, threads: int | None) -> Outcome:
    import distributed

    share = cores_each(None, distributed.get_worker().state.nthreads)
    return attempt(task, threads or share, Listener())
