"""Running a batch in the terminal: a progress bar, a line for each input, and the exit code."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from motionseg.batch.inputs import result_folders
from motionseg.batch.runner import run_batch
from motionseg.batch.tasks import Listener, Outcome, Task, plan_task
from motionseg.cli.arguments import OUT, Settings, options_from
from motionseg.cli.terminal import COMPILING, DONE, FAILED, log, say
from motionseg.options.base import Options
from motionseg.options.batch import BatchOptions
from motionseg.results.result_folder import owner_of


def tasks_into_folders(
    settings: Settings, options: Options, find: Callable[..., list[Path]], work: Callable[..., Any]
) -> list[Task]:
    """A task of `work` for each input that `find` gives, into OUT/<its name>."""
    output, batch = Path(settings.get("output", OUT)), options_from(settings, BatchOptions())
    sources = find(settings["inputs"], output)
    pairs = zip(sources, result_folders(sources, output, owner_of), strict=True)
    return [plan_task(work, source, folder, batch, options=options) for source, folder in pairs]


def run_in_terminal(tasks: Sequence[Task], settings: Settings) -> Iterator[tuple[Task, Outcome]]:
    with (
        contextlib.closing(_Bar(tasks)) as bar,
        contextlib.closing(run_batch(tasks, options_from(settings, BatchOptions()), bar)) as ended,
    ):
        for task, outcome in ended:
            bar.finish(task)
            if outcome.error:
                log.debug(outcome.traceback)
                log.error(outcome.error)
            yield task, outcome


def report_batch(tasks: Sequence[Task], settings: Settings, describe: Callable[[Any], str]) -> int:
    """Run the tasks, whose values have `skipped` and `warnings`, and return the exit code."""
    failed, skipped = [], 0
    for task, outcome in run_in_terminal(tasks, settings):
        if outcome.error:
            failed.append(task.source)
            continue
        skipped += outcome.value.skipped
        for warning in outcome.value.warnings:
            log.warning("%s: %s", task.source, warning)
        remark = " (done before)" if outcome.value.skipped else ""
        say(f"{task.source}: {describe(outcome.value)}{remark} -> {task.target}")
    if len(tasks) > 1:
        sum_up(f"{len(tasks)} inputs: {len(tasks) - skipped - len(failed)} done", skipped, failed)
    return FAILED if failed else DONE


def sum_up(done: str, skipped: int, failed: Sequence[Path]) -> None:
    """The totals of a batch, with the inputs that failed."""
    say(f"{done}, {skipped} done before, {len(failed)} failed{':' if failed else ''}")
    for source in sorted(failed):
        say(f"  {source}")


class _Bar(Listener):
    """Counts the frames of a single task, or the share of a batch. Shown only on a terminal."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self._tasks, self._finished = len(tasks), 0
        self._done: dict[Task, float] = {}  # frames of a single task, or each task's weight so far
        self.has_compiled = False
        self._bar: Any = None
        if tasks and sys.stderr.isatty():
            from tqdm import tqdm

            settings: dict[str, Any] = {"unit": " frames"}
            if self._tasks > 1:
                layout = "{l_bar}{bar}| {elapsed} so far, {remaining} left{postfix}"
                total = sum(task.weight for task in tasks) or 1
                settings = {"total": total, "bar_format": layout, "miniters": 0}
            # The time left goes by the mean speed, since a scan is by turns quick and slow.
            self._bar = tqdm(leave=False, dynamic_ncols=True, smoothing=0, **settings)

    def progress(self, task: Task, done: int, expected: int | None) -> None:
        if self._bar is None:
            return
        before = self._done.get(task, 0)
        if self._tasks > 1:
            self._done[task] = task.weight * min(1, done / expected) if expected else 0
        else:
            self._done[task], self._bar.total = done, expected and max(done, expected)
        self._bar.update(self._done[task] - before)

    def compiling(self) -> None:
        if not self.has_compiled:
            self.has_compiled = True
            log.info(COMPILING)

    def finish(self, task: Task) -> None:
        self._finished += 1
        if self._bar is not None and self._tasks > 1:
            self._bar.set_postfix_str(f"{self._finished} of {self._tasks} done", refresh=False)
            self.progress(task, 1, 1)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
