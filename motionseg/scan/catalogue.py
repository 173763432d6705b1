"""The list of a scan's files, which lasts from run to run as footage arrives, moves and goes."""

from __future__ import annotations

import collections
import dataclasses
import hashlib
import json
import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from motionseg.errors import InputError
from motionseg.options.base import rules
from motionseg.options.scan import ReviewOptions, ScanOptions
from motionseg.results.fingerprints import describe_source, fingerprint, has_grown, recorded_options

_FREE = {*rules(ReviewOptions), "event_padding"}  # options that may change without a new search


@dataclasses.dataclass
class Entry:
    """A file that was given to a scan. docs/scan.md describes how run.json keeps it."""

    path: str  # absolute
    key: str = ""  # of its record
    content: dict[str, Any] = dataclasses.field(default_factory=dict)  # by which it is recognised
    is_frames: bool = False
    clock: str | None = None  # as the user gave it
    error: str | None = None  # why it could not be searched
    replaced: bool = False  # by a different video at the same path

    @classmethod
    def of(cls, source: Path, folder: Path, options_key: str) -> Entry:
        """The entry for an input. One that cannot be read has no key; its search will say why."""
        entry = cls(os.path.abspath(source), is_frames=os.path.isdir(source))  # noqa: PTH100, PTH112
        try:
            if entry.is_frames or source.is_file():
                described = describe_source(source, folder)
                entry.content = {key: described[key] for key in ("fingerprint", "bytes", "body")}
                entry.key = digest([entry.content, int(described["modified"])], 16) + options_key
                entry.content["opening"] = "" if entry.is_frames else _opening(source)
        except (InputError, OSError):
            pass
        return entry

    @property
    def camera(self) -> Path:
        """The folder that stands for its camera."""
        return Path(self.path) if self.is_frames else Path(self.path).parent

    def carries_on(self, old: Entry) -> bool:
        """Whether this is the footage of `old`, perhaps with a new header or more at its end."""
        if all(self.content[name] == old.content[name] for name in ("bytes", "body")):
            return True
        try:
            return has_grown(Path(self.path), old.content)
        except (InputError, OSError):
            return False

    def is_there(self) -> bool:
        """Whether the path still holds this video, perhaps with more at its end."""
        path = Path(self.path)
        try:
            is_same = fingerprint(path) == self.content.get("fingerprint")
            return is_same or has_grown(path, self.content)
        except (InputError, OSError):
            return False


def search_options(options: ScanOptions) -> dict[str, Any]:
    """The options that decide what a search finds."""
    return {name: value for name, value in recorded_options(options).items() if name not in _FREE}


def options_key(options: ScanOptions) -> str:
    """The end of each key. Defaults are left out, so that a new option changes no key."""
    usual, wanted = search_options(ScanOptions()), search_options(options)
    return digest(
        [(name, wanted[name]) for name in sorted(wanted) if wanted[name] != usual[name]], 8
    )


def digest(value: object, length: int) -> str:
    """A short hash of anything that JSON holds."""
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:length]


def merged(
    earlier: Sequence[Entry], given: Sequence[Entry], searched: Collection[str]
) -> list[Entry]:
    """This run's entries, after those of earlier runs that they do not take the place of.

    `searched` holds the keys that have a record. An earlier entry whose path now holds a different
    video is kept, and marked as replaced.
    """
    by_path = {os.path.realpath(entry.path): entry for entry in given}
    known = {(entry.path, entry.key) for entry in earlier}
    arrivals = collections.defaultdict(list)
    for entry in given:
        if entry.key in searched and (entry.path, entry.key) not in known:
            arrivals[entry.content["opening"]].append(entry)
    by_key = {entry.key: entry for entry in given if entry.key in searched}

    def successor(old: Entry, new: Entry | None) -> Entry | None:
        if new and new.key in searched and (new.key == old.key or new.carries_on(old)):
            return new
        if old.is_there():
            return None
        moved = (entry for entry in arrivals[old.content["opening"]] if entry.carries_on(old))
        return by_key.get(old.key) or next(moved, None)

    kept = []
    for old in earlier:
        new = by_path.get(os.path.realpath(old.path))
        if old.error or old.key not in searched:
            if old.error and not new and os.path.lexists(old.path):
                kept.append(old)
        elif heir := successor(old, new):
            heir.clock = heir.clock or old.clock
        else:
            old.replaced |= bool(new and new.key and not old.is_there())
            kept.append(old)
    return [*kept, *given]


def _opening(file: Path) -> str:
    """A hash of some bytes after the header. It picks the files that another may have become."""
    with file.open("rb") as content:
        return hashlib.sha256(content.read(4096)[2048:]).hexdigest()[:8]
