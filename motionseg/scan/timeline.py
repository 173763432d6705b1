"""Laying each camera's files end to end, and finding the events on that timeline."""

from __future__ import annotations

import bisect
import collections
import dataclasses
import datetime
import difflib
import itertools
import re
import statistics
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from motionseg.media.clocks import clock_in_name
from motionseg.options.events import EventOptions
from motionseg.scan.catalogue import Entry
from motionseg.scan.records import Burst, Record, joined

_CLOCK_SLACK = 2.0  # seconds; clocks are stated to a second, and many cameras overlap their files
_SAME_VIEW = 8  # grey levels by which most of two frames differ at most


@dataclasses.dataclass
class Reel:
    """A searched file in its recording: a run of one camera's files with no break between them."""

    entry: Entry
    record: Record
    camera: str = ""
    clock: datetime.datetime | None = None  # of its first frame
    offset: float = 0.0  # seconds from the start of the recording
    position: float = 0.0  # seconds of this camera's footage without a clock that come before it

    def clock_at(self, time: float) -> datetime.datetime | None:
        """The clock at so many seconds into the file."""
        return self.clock and self.clock + datetime.timedelta(seconds=time)


class Part(NamedTuple):
    """The seconds of one file that belong to an event."""

    reel: Reel
    start: float
    end: float


@dataclasses.dataclass(frozen=True)
class Sighting:
    """An event. Its times count from the start of its first file, and may pass that file's end."""

    burst: Burst
    start: float  # padded, as is the end
    end: float
    parts: list[Part]

    @property
    def reel(self) -> Reel:
        """The file in which it starts."""
        return self.parts[0].reel


def recordings(
    entries: Sequence[Entry], records: Mapping[str, Record], gap: float
) -> list[list[Reel]]:
    """Every camera's recordings. A pause of up to `gap` seconds between two files is no break."""
    cameras = collections.defaultdict(list)
    for entry in in_name_order(entries):
        cameras[entry.camera].append(entry)
    found = []
    for files, name in zip(cameras.values(), _camera_names(cameras), strict=True):
        reels = [None if one.error else Reel(one, records[one.key], name) for one in files]
        _set_clocks([reel for reel in reels if reel])
        found += _by_clock([reel for reel in reels if reel and reel.clock], gap)
        found += _by_name(reels)
    return found


def sightings(recording: Sequence[Reel], options: EventOptions) -> Iterator[Sighting]:
    """The recording's events. Padding does not reach back into an earlier file."""
    bursts = (burst.shifted(reel.offset) for reel in recording for burst in reel.record.bursts)
    offsets = [reel.offset for reel in recording]
    length = offsets[-1] + recording[-1].record.duration
    for burst in joined(bursts, options.event_gap):
        if burst.lasts(options.min_event):
            first = bisect.bisect_right(offsets, burst.start) - 1
            start = max(burst.start - options.event_padding, offsets[first])
            end = min(burst.end + options.event_padding, length)
            parts = [
                Part(
                    reel,
                    round(max(start - reel.offset, 0), 5) + 0.0,
                    round(min(end - reel.offset, reel.record.duration), 5),
                )
                for reel in recording[first : bisect.bisect_left(offsets, end - 1e-3, first + 1)]
            ]
            origin = offsets[first]
            yield Sighting(burst.shifted(-origin), start - origin, end - origin, parts)


def in_order(events: Sequence[Sighting]) -> list[Sighting]:
    """By the clock; those without one come last, camera by camera as they were given."""

    def moment(event: Sighting) -> float:
        clock = event.reel.clock_at(event.start)
        return clock.timestamp() if clock else float("inf")

    return sorted(events, key=moment)


def in_name_order(entries: Sequence[Entry]) -> list[Entry]:
    """By folder and name, with numbers in numeric order."""

    def natural(name: str) -> list[str | int]:
        words = re.split("([0-9]+)", name.casefold())
        return [int(word) if place % 2 else word for place, word in enumerate(words)]

    return sorted(entries, key=lambda one: (natural(str(one.camera)), natural(Path(one.path).stem)))


def follow_on(
    given: Sequence[Entry], records: Mapping[str, Record], clock: str, kept: Sequence[Entry] = ()
) -> None:
    """Give each camera's first file the clock, and each later file the end of the one before.

    If that clock went to a file which is now only `kept`, new files follow the latest known one.
    """

    def end(entry: Entry) -> datetime.datetime:
        record = records[entry.key]
        length = datetime.timedelta(seconds=record.lost_start + record.duration)
        return datetime.datetime.fromisoformat(entry.clock or clock) + length

    start = datetime.datetime.fromisoformat(clock)
    begun = {entry.camera for entry in kept if entry.clock == start.isoformat()}
    for camera, group in itertools.groupby(in_name_order(given), lambda entry: entry.camera):
        files, now = list(group), start
        if camera in begun:
            timed = [one for one in [*kept, *files] if one.clock and one.camera == camera]
            now = max(map(end, timed), key=datetime.datetime.timestamp)
            files = [entry for entry in files if not entry.clock]
        for entry in itertools.takewhile(lambda entry: not entry.error, files):
            entry.clock = now.isoformat()
            now = end(entry)


def _camera_names(folders: Collection[Path]) -> list[str]:
    """Each folder's name, with as many of its parents as tell it from the others."""
    endings = collections.Counter(
        folder.parts[-depth:] for folder in folders for depth in range(1, len(folder.parts) + 1)
    )
    names = []
    for folder in folders:
        tails = (folder.parts[-depth:] for depth in range(1, len(folder.parts) + 1))
        names.append(Path(*next(tail for tail in tails if endings[tail] == 1)).as_posix())
    return names


def _set_clocks(reels: Sequence[Reel]) -> None:
    """A name is trusted before a tag, which a converter may have set to the time of converting."""
    pieces: dict[str, list[Reel]] = collections.defaultdict(list)  # each video's last, by tag
    for reel in reels:
        entry, record = reel.entry, reel.record
        clock = datetime.datetime.fromisoformat(entry.clock) if entry.clock else None
        clock = clock or clock_in_name(Path(entry.path).name)
        if not clock and record.tagged_clock:
            clock = datetime.datetime.fromisoformat(record.tagged_clock)
            # The pieces of a video that was split all carry the tag of the whole.
            alike = pieces[record.tagged_clock]
            if before := [one for one in alike if _match(one, reel) and _has_same_view(one, reel)]:
                clock = before[-1].clock_at(before[-1].record.duration)
                alike.remove(before[-1])
            alike.append(reel)
        reel.clock = clock
        reel.clock = reel.clock_at(record.lost_start)


def _by_clock(reels: Sequence[Reel], gap: float) -> list[list[Reel]]:
    """Files that overlap, as from a dashcam's two lenses, go into recordings of their own."""
    found: list[list[Reel]] = []
    under_way: list[list[Reel]] = []
    for reel in sorted(reels, key=_began):
        under_way = [one for one in under_way if _pause(one[-1], reel) <= max(gap, _CLOCK_SLACK)]
        fitting = [
            one
            for one in under_way
            if _pause(one[-1], reel) >= -_CLOCK_SLACK and _match(one[-1], reel)
        ]
        if fitting:
            recording = max(fitting, key=lambda one: _likeness(one[-1], reel))
            pause = _pause(recording[-1], reel)
            _append(recording, reel, pause if pause > _CLOCK_SLACK else reel.record.lost_start)
        else:
            found.append([reel])
            under_way.append(found[-1])
    return found


def _by_name(reels: Sequence[Reel | None]) -> list[list[Reel]]:
    """The files without a clock. None stands for one that failed."""
    found: list[list[Reel]] = []
    position = 0.0
    for last, reel in itertools.pairwise([None, *reels]):
        if reel and not reel.clock:
            reel.position, position = position, position + reel.record.duration
            is_known = last and not (last.clock or last.entry.replaced or reel.entry.replaced)
            if last and is_known and _match(last, reel) and _has_same_view(last, reel):
                _append(found[-1], reel, reel.record.lost_start)
            else:
                found.append([reel])
    return found


def _append(recording: list[Reel], reel: Reel, pause: float) -> None:
    reel.offset = recording[-1].offset + recording[-1].record.duration + pause
    recording.append(reel)


def _began(reel: Reel) -> float:
    assert reel.clock
    return reel.clock.timestamp()


def _pause(last: Reel, reel: Reel) -> float:
    return _began(reel) - _began(last) - last.record.duration


def _match(last: Reel, reel: Reel) -> bool:
    return (last.record.width, last.record.height) == (reel.record.width, reel.record.height)


def _has_same_view(last: Reel, reel: Reel) -> bool:
    """Without a clock, only this tells one recording from a folder of unrelated videos."""
    before, after = bytes.fromhex(last.record.views[-1]), bytes.fromhex(reel.record.views[0])
    return statistics.median(abs(a - b) for a, b in zip(before, after, strict=True)) <= _SAME_VIEW


def _likeness(last: Reel, reel: Reel) -> float:
    names = Path(last.entry.path).name, Path(reel.entry.path).name
    return difflib.SequenceMatcher(None, *names).ratio()
