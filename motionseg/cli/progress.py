"""Running a batch in the terminal: a progress bar, a line for each input, and the exit code."""

from __future__ import annotations

import argparse
import contextlib
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TextIO

from motionseg.batch.inputs import result_folders
from motionseg.batch.runner import run_batch
from motionseg.batch.tasks import Listener, Task, plan_task
from motionseg.cli.common import DONE, FAILED, shown
from motionseg.cli.flags import read_flags
from motionseg.options.base import Options
from motionseg.options.batch import BatchOptions
from motionseg.results.result_folder import owner_of


def run_into_folders(
    arguments: argparse.Namespace,
    options: Options,
    *,
    find: Callable[[list[str], Path], list[Path]],
    work: Callable[..., Any],
    say: Callable[[Any], str],
    after_compiling: Callable[[], None] | None = None,
) -> int:
    """Run `work` on each input that `find` gives, into OUT/<its name>. Returns the exit code."""
    output, batch = Path(arguments.output), read_flags(arguments, BatchOptions())
    sources = find(arguments.inputs, output)
    pairs = zip(sources, result_folders(sources, output, owner_of), strict=True)
    tasks = [plan_task(work, source, folder, batch, options=options) for source, folder in pairs]
    return report_batch(tasks, batch, say, after_compiling)


def report_batch(
    tasks: Sequence[Task],
    options: BatchOptions,
    describe: Callable[[Any], str],
    after_compiling: Callable[[], None] | None = None,
) -> int:
    """Run the tasks and return the exit code.

    `describe` sums up a task's value, which has `skipped` and may have `warnings`.
    `after_compiling` is called at the end if a task had to compile kernels.
    """
    failed, skipped = [], 0
    with (
        contextlib.closing(Bar(tasks)) as bar,
        contextlib.closing(run_batch(tasks, options, bar)) as outcomes,
    ):
        for outcome in outcomes:
            source = outcome.task.source
            bar.finish(outcome.task)
            if outcome.error:
                failed.append(shown(source))
                bar.say(f"motionseg: {outcome.error}", sys.stderr)
                continue
            skipped += outcome.value.skipped
            for warning in getattr(outcome.value, "warnings", ()):
                bar.say(f"motionseg: warning: {source}: {warning}", sys.stderr)
            summary = describe(outcome.value) + " (done before)" * outcome.value.skipped
            bar.say(f"{source}: {summary} -> {outcome.task.target}", sys.stdout)
    if after_compiling and bar.has_compiled:
        after_compiling()
    if len(tasks) > 1:
        done = len(tasks) - skipped - len(failed)
        total = f"{len(tasks)} inputs: {done} done, {skipped} done before, {len(failed)} failed"
        print(total + ":" * bool(failed), *sorted(failed), sep="\n  ", flush=True)
    return FAILED if failed else DONE


class Bar(Listener):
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
            self.say("motionseg: compiling the solver; later runs start at once", sys.stderr)

    def finish(self, task: Task) -> None:
        self._finished += 1
        if self._bar is not None and self._tasks > 1:
            self._bar.set_postfix_str(f"{self._finished} of {self._tasks} done", refresh=False)
            self.progress(task, 1, 1)

    def say(self, line: str, stream: TextIO) -> None:
        if self._bar is not None:
            self._bar.clear()
        print(shown(line), file=stream, flush=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
