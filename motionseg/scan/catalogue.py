"""The list of a scan's files, which lasts from run to run as footage arrives, moves and goes."""

import collections
import contextlib
import dataclasses
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from motionseg.analysis.events import Activity
from motionseg.errors import InputError
from motionseg.results.file_names import SCANNED
from motionseg.results.identity import Content, Match
from motionseg.results.upgrade import stored_identity, upgraded_scan_record


@dataclasses.dataclass(frozen=True)
class FileRecord:
    """One file's findings. Times are in seconds from its first frame."""

    key: str
    content: dict[str, Any] | None  # its identity as it was searched
    width: int
    height: int
    duration: float
    awake: float  # seconds that the full model looked at
    lost_start: float  # seconds before the first frame that could be decoded
    tagged_clock: str | None
    views: list[str]  # the first and last frames as a few grey levels, in hexadecimal
    warnings: list[str]
    activity: list[Activity]  # joined, not padded, and at the file's ends perhaps too short
    seams: list[int] | None = None  # the cells with motion in its first moments, and in its last


def record_name(key: str) -> str:
    return f"{SCANNED}/{key}.json"


def find_record(folder: Path, key: str) -> FileRecord | None:
    """The record with this key, or None if it is missing or damaged."""
    with contextlib.suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        stored = upgraded_scan_record(json.loads((folder / record_name(key)).read_bytes()))
        stored["activity"] = [Activity(**one) for one in stored["activity"]]
        return FileRecord(**stored)
    return None


@dataclasses.dataclass
class Entry:
    """A file that was given to a scan. docs/scan.md describes how run.json keeps it."""

    path: str  # absolute
    key: str = ""  # of its record
    content: dict[str, Any] = dataclasses.field(default_factory=dict)  # its identity, once searched
    is_frames: bool = False
    clock: str | None = None  # as the user gave it
    error: str | None = None  # why it could not be searched
    replaced: bool = False  # by a different video at the same path

    def match(self, path: str | None = None) -> Match:
        """How this footage compares with what is now at `path`, or else at its own."""
        return stored_identity(self.content).match(Path(path or self.path))

    def is_there(self) -> bool:
        """Whether its path still holds this video, perhaps with more at its end."""
        return self.match() is not Match.DIFFERENT


class Catalogue:
    """The entries of earlier runs. `records` has those that have been searched, by key."""

    def __init__(self, earlier: Sequence[Entry], records: Mapping[str, FileRecord]) -> None:
        self._earlier, self._records = earlier, records
        self._alike = collections.defaultdict(list)  # by real path, and by their opening bytes
        for entry in (entry for entry in earlier if entry.key in records and not entry.error):
            entry.content = entry.content or records[entry.key].content or {}  # after a kill
            self._alike[os.path.realpath(entry.path)].append(entry)
            self._alike[entry.content["opening"]].append(entry)

    def entry_for(self, source: Path) -> Entry:
        """With the key of the same footage, if it was searched before, and else with a new one."""
        entry = Entry(os.path.abspath(source), is_frames=os.path.isdir(source))  # noqa: PTH100, PTH112
        with contextlib.suppress(InputError, OSError):  # its search will say why
            content = Content(source)
            entry.key = content.stamp()[:24] if content.files else ""
            for old in self._alike[os.path.realpath(source)] + self._alike[content.opening()]:
                if old.match(entry.path) is Match.SAME:
                    entry.key = old.key
                    entry.content = vars(stored_identity(old.content).restamped(source))
                    break
        return entry

    def merged(self, given: Sequence[Entry]) -> list[Entry]:
        """This run's entries, after those of earlier runs that they do not take the place of.

        An earlier entry whose path now holds a different video is kept, and marked as replaced.
        """
        by_path = {os.path.realpath(entry.path): entry for entry in given}
        known, kept = {(entry.path, entry.key) for entry in self._earlier}, []
        by_key, arrivals = {one.key: one for one in given}, collections.defaultdict(list)
        for entry in given:
            if not entry.error and (entry.path, entry.key) not in known:
                arrivals[entry.content["opening"]].append(entry)

        def successor(old: Entry, new: Entry | None) -> Entry | None:
            if new and not new.error and (new.key == old.key or old.is_there()):
                return new
            alike = arrivals[old.content["opening"]]
            moved = (entry for entry in alike if old.match(entry.path) is not Match.DIFFERENT)
            heir = by_key.get(old.key) or next(moved, None)
            return heir if heir and not heir.error and not old.is_there() else None

        for old in self._earlier:
            new = by_path.get(os.path.realpath(old.path))
            if old.error or not old.content or old.key not in self._records:
                if old.error and not new and os.path.lexists(old.path):
                    kept.append(old)
            elif heir := successor(old, new):
                heir.clock = heir.clock or old.clock
            else:
                old.replaced |= bool(new and new.key and not old.is_there())
                kept.append(old)
        return [*kept, *given]
