"""Writing into a folder: the lock, the drafts, and the rule for replacing and deleting.

Only a file that the record lists, and that is still as it was written, is ever replaced or deleted
without `overwrite`. Every command changes its files through this class, and so keeps that rule.
"""

from __future__ import annotations

import contextlib
import dataclasses
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any, Self

from motionseg.errors import OutputError
from motionseg.results import file_names, upgrade
from motionseg.results.record import GROWING, SUFFIX, Record, Stamp
from motionseg.results.run_file import Run, find_run, write_run

_NEW, _READY = ".motionseg-new", ".motionseg-ready"  # a successor: while it is made, and after
_HIDDEN = re.compile(r"[/\\](\.[^/\\]*)?\.motionseg-(drafts|new)")  # left out of messages
_MOST_HASHED = 2**24  # bytes of a file that grew; a live run cannot wait for a day's video


class Output:
    """The files of a folder's run or, given its name, of one rendering in the folder."""

    def __init__(self, folder: Path, file: str = "", *, overwrite: bool = False) -> None:
        self.folder, self.overwrite, self.record = folder, overwrite, Record(folder, file)
        self._file, prefix = file, self.record.path.name.removesuffix(SUFFIX)
        self.drafts = folder / f"{prefix}.motionseg-drafts"
        self._lock_file = folder / f"{prefix}.motionseg-lock"

    @contextlib.contextmanager
    def locked(self) -> Iterator[Self]:
        """Create the folder and keep other runs out. The lock ends with its process."""
        import filelock  # kept out of --help

        # A run that wrote nothing leaves no folder, and nor does one that has been removed.
        self._is_transient = not (self._file or os.path.lexists(self.folder))
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OutputError(
                f"{self.folder}: cannot create the folder ({error.strerror})"
            ) from None
        try:
            with contextlib.ExitStack() as stack:
                stack.callback(lambda: _drop_if_empty(self.folder) if self._is_transient else None)
                stack.enter_context(filelock.FileLock(self._lock_file, timeout=0))
                stack.callback(_discard, self._lock_file)  # first, or it could be another run's
                stack.callback(_discard, self.drafts)
                _discard(self.drafts)
                self.record.read()
                if not self._file:
                    self._swap_in()
                yield self
        except filelock.Timeout:
            raise OutputError(f"{self.folder / self._file}: another run is writing it") from None
        except OSError as error:
            cause = f"{error.filename or self.folder}: {error.strerror or error}"
            raise OutputError(_HIDDEN.sub("", cause)) from error
        except OutputError as error:
            raise OutputError(_HIDDEN.sub("", str(error))) from error

    def refusal(self, problem: str) -> OutputError:
        return OutputError(f"{self.folder}: holds {problem}; add --overwrite, or choose another -o")

    def check_replaceable(self, names: Iterable[str]) -> None:
        """Refuse to go on if one of these files is there, and is not ours to replace."""
        for name in () if self.overwrite else names:
            if os.path.lexists(self.folder / name) and not self.record.is_intact(name):
                if name in self.record.stamps:
                    raise self.refusal(f"{name}, which has been changed; rename it to keep it")
                raise self.refusal(f"{name}, which no record lists as written by motionseg")

    def draft(self, name: str) -> Path:
        """Where to write a file until it is whole."""
        self.drafts.mkdir(exist_ok=True)
        (self.drafts / name).parent.mkdir(exist_ok=True)
        return self.drafts / name

    def add(self, draft: Path, name: str) -> None:
        """Move a whole file into place. If the user has changed an earlier one, that stays."""
        path, is_kept = self.folder / name, False
        if os.path.lexists(path) and name in self.record.stamps:
            is_kept = not (self.overwrite or self.record.is_intact(name))
        else:
            self.check_replaceable([name])
        self.record.note(name, Stamp.of(draft))
        path.parent.mkdir(exist_ok=True)
        draft.unlink() if is_kept else shutil.move(draft, path)

    @contextlib.contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """A draft that takes its place if the block raises no error."""
        draft = self.draft(name)
        try:
            yield draft
            self.add(draft, name)
        except BaseException:
            _discard(draft)
            raise

    @contextlib.contextmanager
    def open(self, name: str, mode: str = "w") -> Iterator[IO[Any]]:
        """The same as an open file. Text is UTF-8."""
        text = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
        with self.writing(name) as draft, draft.open(mode, **text) as file:  # type: ignore[call-overload]
            yield file

    def write(self, name: str, content: bytes) -> None:
        with self.writing(name) as draft:
            draft.write_bytes(content)

    @contextlib.contextmanager
    def growing(self, name: str) -> Iterator[Path]:
        """A file that has its name from the start, so that it survives a kill."""
        self.check_replaceable([name])
        self.record.note(name, GROWING)
        (path := self.folder / name).parent.mkdir(exist_ok=True)
        try:
            yield path
        finally:
            with contextlib.suppress(OSError):
                self.record.note(name, Stamp.of(path, hashed=path.stat().st_size <= _MOST_HASHED))

    def remove(self, names: Iterable[str]) -> None:
        """Delete those of these files that may be, and the subfolders that this empties."""
        paths = [self.folder / n for n in names if self.overwrite or self.record.is_intact(n)]
        for path in paths:
            path.unlink(missing_ok=True)
        for subfolder in {path.parent for path in paths} - {self.folder}:
            _drop_if_empty(subfolder)

    def remove_run(self) -> None:
        """Delete all of the run's files that may be, and then run.json and the record."""
        self.remove(self.record.stamps)
        for name in (*file_names.PER_FRAME, file_names.CLIPS):
            _drop_if_empty(self.folder / name)
        (self.folder / file_names.RUN).unlink()
        self.record.path.unlink(missing_ok=True)
        self._is_transient = True

    def files(self) -> Iterator[Path]:
        """Those of the run, with its drafts. They are not all held in memory."""
        others = {file_names.RUN}
        for name, _ in self.record.lines():
            if name.partition("/")[0] in file_names.PER_FRAME:
                yield self.folder / name
            else:
                others.add(name)
        yield from [*map(self.folder.joinpath, others), *self.drafts.glob("*.*")]

    def forget_missing(self) -> None:
        kept = [name for name in self.record.stamps if os.path.lexists(self.folder / name)]
        self.record.keep_only(kept)

    def finish(self, run: Run) -> None:
        """Mark the folder as complete. Call it when every file is closed."""
        sizes = dict.fromkeys(run.files)
        for name in sizes:
            with contextlib.suppress(FileNotFoundError):
                members = upgrade.likely_members(self.folder, name)
                sizes[name] = sum(file.stat().st_size for file in members)
        write_run(self.folder, dataclasses.replace(run, complete=True, files=sizes))

    @contextlib.contextmanager
    def successor(self) -> Iterator[Output]:
        """An empty folder, whose files take the place of the present ones once it is finished.

        Those that its run.json names, and that it has not written, stay.
        """
        (self.folder / _NEW).mkdir()
        try:
            yield Output(self.folder / _NEW)
        finally:
            self._swap_in()

    def _swap_in(self) -> None:
        """Move a finished successor in, or drop an unfinished one. It goes on after a kill."""
        new, ready = self.folder / _NEW, self.folder / _READY
        try:
            if (run := find_run(new)) and run.complete:
                self.check_replaceable(Record(new).read().stamps.keys() - self.record.stamps)
                self.forget_missing()  # an older format's record is in the run.json that goes next
                write_run(self.folder, dataclasses.replace(run, complete=False))
                staying = {name for name in run.files if not (new / name).exists()}
                self.remove([n for n in self.record.stamps if n.partition("/")[0] not in staying])
                for name in run.files.keys() - staying if self.overwrite else ():
                    for file in upgrade.likely_members(self.folder, name):
                        file.unlink(missing_ok=True)
                self.forget_missing()
                new.rename(ready)
        finally:
            _discard(new)
        if run := find_run(ready):
            for name in filter(lambda name: (ready / name).is_dir(), run.files):
                (self.folder / name).mkdir(exist_ok=True)
            for name in filter(lambda name: (ready / name).exists(), Record(ready).read().stamps):
                self.add(ready / name, name)
            self.finish(run)
            self.record.read()
        _discard(ready)


def _drop_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


def _discard(path: Path) -> None:
    with contextlib.suppress(OSError):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
