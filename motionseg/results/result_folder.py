"""Writing a result folder safely: locking it, skipping or refusing a run, and marking it complete.

run.json is written first, marked incomplete and naming every file that the run may make. So an
interrupted run is never taken for complete, and a later run knows which files it may delete.
A complete result is never written over: its successor is made beside it, and then swapped in.
"""

from __future__ import annotations

import contextlib
import dataclasses
import json
import os
import re
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import filelock

from motionseg.errors import InputError, OutputError
from motionseg.media.unfinished import unfinished_name
from motionseg.options.base import Options
from motionseg.results import file_names
from motionseg.results.fingerprints import has_grown
from motionseg.results.run_file import Run, find_run, read_run, write_run

Begin = Callable[[], Path]  # returns the folder to write to

_LOCK = ".lock"
_SUCCESSOR, _MOVING_IN = ".redo", ".redone"  # a new result's folder: while it is made, and after
_LABEL_IMAGE = re.compile(r"\.?[0-9]{5,}\.png(\.partial)?")
_OURS_IN_SUBFOLDER = {
    file_names.MASKS: re.compile(r"[0-9]{5,}\.png"),
    file_names.LABELS: _LABEL_IMAGE,
    file_names.DAVIS: _LABEL_IMAGE,
    file_names.MOTS: re.compile(rf"{_LABEL_IMAGE.pattern}|labels\.txt"),
    file_names.CLIPS: re.compile(r"\.?event-[0-9]{4,}(-[0-9]+)?\.mp4(\.partial)?"),
    file_names.SNAPSHOTS: re.compile(r"\.?(event|frame)-[0-9]{4,}\.jpg(\.partial)?"),
}


@dataclasses.dataclass(frozen=True)
class Written:
    """The run that a folder holds, and whether it was already there."""

    run: Run
    skipped: bool

    @property
    def warnings(self) -> list[str]:
        """What was wrong with the input."""
        return self.run.warnings


def write_result(
    folder: Path,
    run: Run,
    work: Callable[[Begin], dict[str, int]],
    defaults: Options,
    *,
    overwrite: bool,
) -> Written:
    """Lock the folder and call `work(begin)`, unless it already holds the planned `run`.

    `work` calls `begin()` once it has something to write. It then writes `run.files` and returns
    the counts. `defaults` stand in for the options that an earlier release did not record.
    """
    try:
        with locked(folder):
            _settle(folder)
            previous = find_run(folder)
            changed = changed_options(previous.options, run.options, defaults) if previous else []
            if not overwrite and previous and not changed and _is_finished(folder, previous, run):
                places = {key: run.source[key] for key in ("path", "relative_path")}
                if (moved := previous.source | places) != previous.source:
                    write_run(folder, dataclasses.replace(previous, source=moved))
                return Written(previous, skipped=True)
            if not overwrite:
                _check_nothing_is_lost(folder, previous, run, changed)
            _check_input_is_spared(folder, previous, run)
            if previous and previous.complete:
                _redo(folder, run, work)
            else:
                run.counts = work(lambda: _begin(folder, previous, run))
                finish(folder, run)
    except OSError as error:
        raise OutputError(f"{error.filename or folder}: {error.strerror or error}") from None
    return Written(run, skipped=False)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create the folder and keep other runs out of it. The lock ends with its process."""
    is_new = not os.path.lexists(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"{folder}: cannot create the folder ({error.strerror})") from None
    lock = filelock.FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise OutputError(f"{folder}: another run is writing this result") from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):  # before the release, or it could be another run's lock
            (folder / _LOCK).unlink()
        lock.release()
        if is_new:
            with contextlib.suppress(OSError):  # a run that wrote nothing leaves no folder
                folder.rmdir()


def owner_of(folder: Path) -> Path | None:
    """The source whose result the folder holds, if that source is still there."""
    try:
        source = Path(read_run(folder).source["path"])
        return source if source.exists() else None
    except (InputError, OSError, KeyError, TypeError):
        return None


def _is_finished(folder: Path, previous: Run, planned: Run) -> bool:
    """Whether the previous run is of the planned source, and its own files are all there."""
    return (
        previous.complete
        and previous.command == planned.command
        and all(previous.source.get(k) == planned.source[k] for k in ("fingerprint", "modified"))
        and previous.files == _sizes(folder, previous)
    )


def _redo(folder: Path, planned: Run, work: Callable[[Begin], dict[str, int]]) -> None:
    successor = folder / _SUCCESSOR
    successor.mkdir()
    try:
        planned.counts = work(lambda: successor)
        finish(successor, planned)
    finally:
        _settle(folder)


def _settle(folder: Path) -> None:
    """Swap in a complete successor, or drop an incomplete one. After a kill it can be repeated."""
    successor, moving_in = folder / _SUCCESSOR, folder / _MOVING_IN
    if run := find_run(successor):
        _begin(folder, find_run(folder), dataclasses.replace(run, complete=False))
        successor.rename(moving_in)
    if run := find_run(moving_in):
        for name in run.files:
            if (moving_in / name).is_dir():
                (folder / name).mkdir(exist_ok=True)
            for file in filter(Path.exists, members(moving_in, name)):
                shutil.move(file, folder / file.relative_to(moving_in))
        (moving_in / file_names.RUN).replace(folder / file_names.RUN)
    for leftover in (successor, moving_in):
        shutil.rmtree(leftover, ignore_errors=True)


def _replaced_names(previous: Run | None, planned: Run) -> list[str]:
    replaced = list(planned.files)
    if stale := previous and previous.files.keys() - planned.files:
        from motionseg.results.sinks.all_sinks import SINKS  # loads FFmpeg, so only if needed

        # run.json may have been edited, so only names that a sink writes are deleted.
        replaced += [name for name in stale if any(name == sink.name for sink in SINKS.values())]
    return replaced


def _check_input_is_spared(folder: Path, previous: Run | None, planned: Run) -> None:
    source, replaced = Path(planned.source["path"]), _replaced_names(previous, planned)
    if any(source.is_relative_to(folder.resolve() / name) for name in replaced):
        raise OutputError(
            f"{folder}: the result would replace its own input; choose another folder"
        )


def _begin(folder: Path, previous: Run | None, planned: Run) -> Path:
    """Mark the folder as incomplete, remove what an earlier run left in it, and return it."""
    replaced = _replaced_names(previous, planned)
    write_run(folder, dataclasses.replace(planned, files=dict.fromkeys(replaced)))
    for name in replaced:
        for file in members(folder, name):
            file.unlink(missing_ok=True)
        unfinished_name(folder / name).unlink(missing_ok=True)
        if name in _OURS_IN_SUBFOLDER and name not in planned.files:
            with contextlib.suppress(OSError):  # it stays if the user has put something in it
                (folder / name).rmdir()
    write_run(folder, planned)
    return folder


def finish(folder: Path, run: Run) -> None:
    """Mark the folder as complete. Call it when every file is closed."""
    write_run(folder, dataclasses.replace(run, complete=True, files=_sizes(folder, run)))


def _check_nothing_is_lost(
    folder: Path, previous: Run | None, planned: Run, changed: list[str]
) -> None:
    """Refuse a run that would replace files that are not ours, or a different complete result."""
    ours, problem = previous.files if previous else {}, None
    foreign = [] if previous or not os.path.lexists(folder / file_names.RUN) else [file_names.RUN]
    foreign += [
        name
        for name in planned.files
        if name not in ours and any(map(os.path.lexists, members(folder, name, every=True)))
    ]
    if foreign:
        problem = f"holds {foreign[0]}, which is not from a run that this release knows"
    elif previous and previous.complete:
        old, new = previous.source, planned.source
        is_other = old.get("fingerprint") != new["fingerprint"]
        if previous.command != planned.command:
            problem = f"holds a result of 'motionseg {previous.command}'"
        elif is_other and old.get("path") != new["path"]:
            problem = f"holds the result of another video, {old.get('path')}"
        elif is_other and planned.command == "video" and not has_grown(Path(new["path"]), old):
            problem = "holds the result of a different video that had the same name"
        elif changed:
            problem = f"holds a result made with other options ({', '.join(changed)})"
    if problem:
        raise OutputError(f"{folder}: {problem}; add --overwrite or choose another folder with -o")


def changed_options(stored: dict[str, Any], wanted: dict[str, Any], defaults: Options) -> list[str]:
    """A phrase for each option that differs. `defaults` stand in for those that were not stored."""
    wanted, usual = json.loads(json.dumps([wanted, dataclasses.asdict(defaults)]))
    stored = usual | stored
    return [
        f"{name} was {json.dumps(stored[name])}"
        for name, value in wanted.items()
        if stored.get(name, value) != value
    ]


def members(folder: Path, name: str, *, every: bool = False) -> Iterator[Path]:
    """The files that a name in run.json stands for; with `every`, also the user's own there."""
    path = folder / name
    if name not in _OURS_IN_SUBFOLDER or not path.is_dir():
        yield path
        return
    with os.scandir(path) as entries:
        for entry in entries:
            if every or _OURS_IN_SUBFOLDER[name].fullmatch(entry.name):
                yield Path(entry.path)


def _sizes(folder: Path, run: Run) -> dict[str, int | None]:
    sizes: dict[str, int | None] = dict.fromkeys(run.files)
    for name in sizes:
        with contextlib.suppress(FileNotFoundError):
            sizes[name] = sum(file.stat().st_size for file in members(folder, name))
    return sizes
