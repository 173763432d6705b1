"""One input's task: planning it, running it, and reporting why it failed."""

import dataclasses
import functools
import os
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from motionseg.errors import cause_of
from motionseg.options.batch import BatchOptions
from motionseg.options.refine import RefineOptions
from motionseg.options.video import RegionOptions

Progress = Callable[[int, int | None], None]  # the frames done, and the frames expected if known


@dataclasses.dataclass(frozen=True)
class Task:
    """One input's work: a picklable function of the keywords `threads` and `progress`."""

    source: Path
    work: Callable[..., Any]
    target: Path | None = None  # the file or folder that it writes
    weight: float = 1  # how long it takes, next to the other tasks of its batch


@dataclasses.dataclass(frozen=True)
class Outcome:
    """What a task returned, or one line that names its source and says why it failed."""

    value: Any = None
    error: str | None = None
    traceback: str = ""  # as text, since it may come from another process


class Listener:
    """Receives the tasks' progress. This base class ignores it."""

    def progress(self, task: Task, done: int, expected: int | None) -> None:
        """`done` of the task's frames are done."""

    def compiling(self) -> None:
        """A task has to wait for kernels to be compiled."""


def plan_task(
    work: Callable[..., Any], source: Path, target: Path, batch: BatchOptions, **keywords: Any
) -> Task:
    """The task that calls `work(source, target, **keywords)` with the batch's `overwrite`."""
    if batch.scheduler:  # a cluster's workers have other working directories
        source, target = source.absolute(), target.absolute()
        keywords = {name: with_absolute_paths(value) for name, value in keywords.items()}
    call = functools.partial(work, source, target, overwrite=batch.overwrite, **keywords)
    return Task(source, call, target)


def with_absolute_paths(value: Any) -> Any:
    """An argument of a task, as a worker in another directory needs it."""
    if isinstance(value, RegionOptions):
        images = {"include_mask": value.include_mask, "ignore_mask": value.ignore_mask}
        paths = {name: str(Path(image).absolute()) for name, image in images.items() if image}
        if isinstance(value, RefineOptions) and Path(value.refine_model).is_dir():
            paths["refine_model"] = str(Path(value.refine_model).absolute())
        return dataclasses.replace(value, **paths)
    return value.absolute() if isinstance(value, Path) else value


def attempt(task: Task, threads: int | None, listener: Listener) -> Outcome:
    from motionseg.solver.compiled import on_first_compilation

    try:
        with on_first_compilation(listener.compiling):
            value = task.work(threads=threads, progress=functools.partial(listener.progress, task))
    except Exception as error:
        return failure(task, cause_of(error), traceback.format_exc())
    return Outcome(value)


def failure(task: Task, cause: str, trace: str = "") -> Outcome:
    cause = cause.removeprefix(f"{os.path.abspath(task.source)}: ")  # noqa: PTH100
    is_named = cause.startswith((f"{task.source}:", f"{task.source}{os.sep}"))
    named = cause if is_named else f"{task.source}: {cause}"
    return Outcome(error=" ".join(named.splitlines()), traceback=trace)
