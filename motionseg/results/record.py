"""The record of what a run wrote: a hidden file with a line for each file, as it was written."""

import contextlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath
from typing import NamedTuple, Self

from motionseg.results import file_names, upgrade
from motionseg.results.identity import file_digest
from motionseg.results.run_file import find_run, replace_text

SUFFIX = ".motionseg-record"


class Stamp(NamedTuple):
    """A file as it was written. Where there is no hash, its size and its time must do."""

    size: int | None = None
    digest: str | None = None
    until: float | None = None  # the latest time at which it may have been modified
    unsure: list[list[float]] | None = None  # of a rendering that hides: the times to check

    @classmethod
    def of(cls, path: Path, *, hashed: bool = True) -> Self:
        facts = path.lstat()
        if hashed:
            return cls(facts.st_size, file_digest(path))
        return cls(facts.st_size, until=facts.st_mtime)

    def fits(self, path: Path) -> bool:
        return (
            path.is_file()
            and not path.is_symlink()
            and self.size in (None, path.stat().st_size)
            and (self.until is None or path.stat().st_mtime <= self.until)
            and (self.digest is None or self.digest == file_digest(path))
        )


GROWING, UNKNOWN = Stamp(), Stamp(size=-1)  # every file fits the one, and none the other


class Record:
    """That of a folder's run or, given its name, that of one rendering in the folder."""

    def __init__(self, folder: Path, file: str = "") -> None:
        self.folder, self._file = folder, file
        self.path = folder / (f".{file}{SUFFIX}" if file else SUFFIX)
        # A file is noted before it takes its place, so the stamp before the last counts too.
        self.stamps: dict[str, tuple[Stamp, ...]] = {}

    def read(self) -> Self:
        """Fill in the `stamps`. A run that was killed left this file as its last sign of life."""
        self.stamps = {}
        for name, stamp in self.lines():
            self._remember(name, stamp)
        for name in [name for name, stamps in self.stamps.items() if GROWING in stamps]:
            self.stamps[name] = (Stamp(until=self.path.stat().st_mtime + upgrade.SLACK),)
        return self

    def lines(self) -> Iterator[tuple[str, Stamp]]:
        """Each name with its stamp, in the order of writing. No name leads out of the folder."""
        lines = self._stored_lines() if self.path.exists() else self._lines_of_run_file()
        for name, stamp in lines:
            if not PurePath(name).anchor and ".." not in PurePath(name).parts:
                yield name, stamp

    def is_intact(self, name: str) -> bool:
        """Whether the record lists the file, and it is still as it was written."""
        return any(stamp.fits(self.folder / name) for stamp in self.stamps.get(name, ()))

    def corrections(self) -> dict[str, str]:
        """The hash of each mask that has been changed."""
        masks = (name for name in self.stamps if name.startswith(f"{file_names.MASKS}/"))
        changed = (self.folder / name for name in masks if not self.is_intact(name))
        return {f"{file_names.MASKS}/{f.name}": file_digest(f) for f in changed if f.is_file()}

    def note(self, name: str, stamp: Stamp) -> None:
        """Add a line. Those of frames are not kept in memory, which would grow with the footage."""
        if not self.path.exists():
            self.keep_only(list(self.stamps))
        with self.path.open("ab") as file:
            file.write(_line(name, stamp).encode())
        if name.partition("/")[0] not in file_names.PER_FRAME:
            self._remember(name, stamp)

    def keep_only(self, names: Iterable[str]) -> None:
        self.stamps = {name: self.stamps[name] for name in names}
        lines = (_line(name, stamp) for name, stamps in self.stamps.items() for stamp in stamps)
        replace_text(self.path, "".join(lines))

    def _remember(self, name: str, stamp: Stamp) -> None:
        before = self.stamps.get(name, (GROWING,))[-1]
        self.stamps[name] = (stamp,) if before == GROWING else (before, stamp)

    def _stored_lines(self) -> Iterator[tuple[str, Stamp]]:
        with self.path.open("rb") as file:
            for line in file:
                with contextlib.suppress(ValueError, TypeError):  # a full disk has cut it short
                    name, *fields = json.loads(line)
                    yield str(name), Stamp(*fields)

    def _lines_of_run_file(self) -> Iterator[tuple[str, Stamp]]:
        """For a result of an earlier release, or a copy that lacks the hidden files."""
        run = None if self._file else find_run(self.folder)
        for name, is_intact in upgrade.listed_files(self.folder, vars(run)) if run else ():
            yield name, Stamp.of(self.folder / name, hashed=False) if is_intact else UNKNOWN


def rendering_records(folder: Path) -> dict[str, Record]:
    names = (path.name[1:].removesuffix(SUFFIX) for path in folder.glob(f".*{SUFFIX}"))
    return {name: Record(folder, name) for name in names}


def _line(name: str, stamp: Stamp) -> str:
    """It starts with its line break, so that one that was cut short does not spoil the next."""
    return "\n" + json.dumps([name, *stamp[: 3 if stamp.unsure is None else 4]])
