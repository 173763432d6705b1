"""What is kept of each file that has been searched. It says nothing of the file's name or place."""

from __future__ import annotations

import contextlib
import dataclasses
import json
from collections.abc import Iterable
from pathlib import Path

from motionseg.motion.frames import TIME_TOLERANCE
from motionseg.results.file_names import SCANNED
from motionseg.results.run_file import whole_file

RECORDS, MEDIA = SCANNED, "events"  # the subfolders for records, and for pictures and clips
GRID = 32, 18  # the columns and rows in which the place of motion is kept


@dataclasses.dataclass(frozen=True)
class Burst:
    """Motion with no long pause in it. It is not padded, and may be too short for an event."""

    start: float
    end: float
    peak: float  # when the moving area was largest
    peak_area: int
    objects: int  # the most that moved at once
    size: int  # the largest object's area in pixels
    cells: int  # a bit for each cell of `GRID` that an object's box has touched, row by row
    picture: str  # of the peak, in the folder `MEDIA`

    def shifted(self, seconds: float) -> Burst:
        """The same burst on a timeline that begins so much earlier."""
        start, end, peak = (time + seconds for time in (self.start, self.end, self.peak))
        return dataclasses.replace(self, start=start, end=end, peak=peak)

    def with_later(self, other: Burst) -> Burst:
        """Both as one."""
        return dataclasses.replace(
            max(self, other, key=lambda burst: burst.peak_area),
            start=self.start,
            end=other.end,
            objects=max(self.objects, other.objects),
            size=max(self.size, other.size),
            cells=self.cells | other.cells,
        )

    def lasts(self, seconds: float) -> bool:
        """Whether it is at least so long."""
        return self.end - self.start >= seconds - TIME_TOLERANCE


def joined(bursts: Iterable[Burst], gap: float) -> list[Burst]:
    """The bursts, which are in order, joined across pauses of up to `gap` seconds."""
    merged: list[Burst] = []
    for burst in bursts:
        is_near = merged and burst.start - merged[-1].end <= gap + TIME_TOLERANCE
        merged.append(merged.pop().with_later(burst) if is_near else burst)
    return merged


@dataclasses.dataclass(frozen=True)
class Record:
    """One file's findings. Times are in seconds from its first frame."""

    key: str  # stands for the file's content and the options
    width: int
    height: int
    duration: float
    awake: float  # seconds that the full model looked at
    lost_start: float  # seconds before the first frame that could be decoded
    tagged_clock: str | None
    views: list[str]  # the first and last frames as a few grey levels, in hexadecimal
    warnings: list[str]
    bursts: list[Burst]


def write_record(folder: Path, record: Record) -> None:
    """Mark the file as searched. Its pictures must be written first."""
    with whole_file(folder / RECORDS / f"{record.key}.json", "w") as file:
        json.dump(dataclasses.asdict(record), file)


def find_record(folder: Path, key: str) -> Record | None:
    """The record with this key, or None if it is missing or damaged."""
    with contextlib.suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        stored = json.loads((folder / RECORDS / f"{key}.json").read_bytes())
        return Record(**stored | {"bursts": [Burst(**burst) for burst in stored["bursts"]]})
    return None
