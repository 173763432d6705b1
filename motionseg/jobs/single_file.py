"""The work of `motionseg text` and `motionseg signal`: one file in, one result folder out."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from motionseg.batch.tasks import Progress
from motionseg.errors import InputError
from motionseg.results.output import Output
from motionseg.results.result_folder import Written, write_result
from motionseg.results.run_file import Run
from motionseg.threads import SerialLibraries, available_cores


@dataclasses.dataclass(frozen=True)
class Job:
    """One file's work, with the arguments that a batch gives it."""

    source: Path
    folder: Path
    options: Any
    overwrite: bool
    threads: int
    progress: Progress

    def write(
        self, command: str, files: Iterable[str], separate: Callable[[Job, Output, Run], None]
    ) -> Written:
        """`separate` writes the `files`, and sets the run's counts and warnings."""
        if self.source.is_dir():
            raise InputError(f"{self.source}: holds no file that 'motionseg {command}' reads")
        if not self.source.is_file():
            cause = "not a regular file" if self.source.exists() else "no such file"
            raise InputError(f"{self.source}: {cause}")
        job = dataclasses.replace(self, threads=self.threads or available_cores())
        run = Run(command=command, source={}, options=vars(job.options), files=dict.fromkeys(files))
        with SerialLibraries():
            output = Output(job.folder, overwrite=job.overwrite)
            return write_result(output, job.source, run, functools.partial(separate, job))
