"""The work of `motionseg text` and `motionseg signal`: one file in, one result folder out."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from motionseg.batch.tasks import Progress
from motionseg.errors import InputError
from motionseg.options.base import Options
from motionseg.results.fingerprints import describe_source
from motionseg.results.result_folder import Begin, Written, write_result
from motionseg.results.run_file import Run
from motionseg.threads import available_cores


@dataclasses.dataclass(frozen=True)
class Job:
    """One file's work."""

    source: Path
    options: Any
    threads: int
    progress: Progress
    warnings: list[str]  # to add to


@dataclasses.dataclass(frozen=True)
class Mode:
    """A command that separates whole files."""

    command: str
    files: tuple[str, ...]  # what it writes
    # Takes a `Job` and `Begin`, writes the files, and returns the counts.
    separate: Callable[[Job, Begin], dict[str, int]]

    def process(
        self,
        source: Path,
        folder: Path,
        options: Options,
        *,
        overwrite: bool,
        threads: int | None,
        progress: Progress,
    ) -> Written:
        """Separate `source` and write the result into `folder`."""
        if source.is_dir():
            raise InputError(f"{source}: holds no file that 'motionseg {self.command}' reads")
        if not source.is_file():
            cause = "not a regular file" if source.exists() else "no such file"
            raise InputError(f"{source}: {cause}")
        if source.resolve() in [folder.resolve() / name for name in self.files]:
            raise InputError(
                f"{source}: its own result would replace it; choose another folder with -o"
            )
        run = Run(
            command=self.command,
            source=describe_source(source, folder),
            options=dataclasses.asdict(options),
            files=dict.fromkeys(self.files),
        )
        job = Job(source, options, threads or available_cores(), progress, run.warnings)
        work = functools.partial(self.separate, job)
        return write_result(folder, run, work, type(options)(), overwrite=overwrite)
