"""Laying each camera's files end to end, and finding the events on that timeline."""

import bisect
import collections
import dataclasses
import datetime
import difflib
import itertools
import re
import statistics
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from motionseg.analysis.events import Activity, EventDetector
from motionseg.media.clocks import clock_in_name
from motionseg.options.analysis import EventOptions
from motionseg.scan.catalogue import Entry
from motionseg.scan.records import FileRecord

_CLOCK_SLACK = 2.0  # seconds; clocks are stated to a second, and many cameras overlap their files
_SAME_VIEW = 8  # grey levels by which most of two frames differ at most


@dataclasses.dataclass
class ScannedFile:
    """A searched file in its recording: a run of one camera's files with no break between them."""

    entry: Entry
    record: FileRecord
    camera: str = ""
    clock: datetime.datetime | None = None  # of its first frame
    offset: float = 0.0  # seconds from the start of the recording
    position: float = 0.0  # seconds of this camera's footage without a clock that come before it

    def clock_at(self, time: float) -> datetime.datetime | None:
        """The clock at so many seconds into the file."""
        return self.clock and self.clock + datetime.timedelta(seconds=time)


class Part(NamedTuple):
    """The seconds of one file that belong to an event."""

    file: ScannedFile
    start: float
    end: float


@dataclasses.dataclass(frozen=True)
class TimelineEvent:
    """An event. Its times count from the start of its first file, and may pass that file's end."""

    activity: Activity
    start: float  # padded, as is the end
    end: float
    parts: list[Part]

    @property
    def file(self) -> ScannedFile:
        """The file in which it starts."""
        return self.parts[0].file


def recordings(
    entries: Sequence[Entry], records: Mapping[str, FileRecord], gap: float
) -> list[list[ScannedFile]]:
    """Every camera's recordings. A pause of up to `gap` seconds between two files is no break."""
    cameras = collections.defaultdict(list)
    for entry in in_name_order(entries):
        cameras[entry.camera].append(entry)
    found = []
    for own, name in zip(cameras.values(), _camera_names(cameras), strict=True):
        files = [None if one.error else ScannedFile(one, records[one.key], name) for one in own]
        _set_clocks([file for file in files if file])
        found += _by_clock([file for file in files if file and file.clock], gap)
        found += _by_name(files)
    return found


def events_in(recording: Sequence[ScannedFile], options: EventOptions) -> list[TimelineEvent]:
    """The recording's events. Padding does not reach back into an earlier file."""
    offsets, detector = [file.offset for file in recording], EventDetector(options)
    spans = [Activity(0, 0)]
    for activity in (one.shifted(f.offset) for f in recording for one in f.record.activity):
        spans += [Activity(spans[-1].end, activity.start), activity]
    spans.append(Activity(spans[-1].end, offsets[-1] + recording[-1].record.duration))
    events = [*(event for span in spans for event in detector.push(span)), *detector.interrupt()]
    found = []
    for event in (event for event in events if event.is_over):
        first = bisect.bisect_right(offsets, event.activity.start) - 1
        origin, start, end, parts = offsets[first], max(event.start, offsets[first]), event.end, []
        for file in recording[first : bisect.bisect_left(offsets, end - 1e-3, first + 1)]:
            own = max(start - file.offset, 0), min(end - file.offset, file.record.duration)
            parts.append(Part(file, round(own[0], 5) + 0.0, round(own[1], 5)))
        found.append(
            TimelineEvent(event.activity.shifted(-origin), start - origin, end - origin, parts)
        )
    return found


def in_order(events: Sequence[TimelineEvent]) -> list[TimelineEvent]:
    """By the clock; those without one come last, camera by camera as they were given."""

    def moment(event: TimelineEvent) -> float:
        clock = event.file.clock_at(event.start)
        return clock.timestamp() if clock else float("inf")

    return sorted(events, key=moment)


def in_name_order(entries: Sequence[Entry]) -> list[Entry]:
    """By folder and name, with numbers in numeric order."""

    def natural(name: str) -> list[str | int]:
        words = re.split("([0-9]+)", name.casefold())
        return [int(word) if place % 2 else word for place, word in enumerate(words)]

    return sorted(entries, key=lambda one: (natural(str(one.camera)), natural(Path(one.path).stem)))


def follow_on(
    given: Sequence[Entry],
    records: Mapping[str, FileRecord],
    clock: str,
    kept: Sequence[Entry] = (),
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


def _set_clocks(files: Sequence[ScannedFile]) -> None:
    """A name is trusted before a tag, which a converter may have set to the time of converting."""
    pieces = collections.defaultdict[str, list[ScannedFile]](list)  # each video's last, by tag
    for file in files:
        entry, record = file.entry, file.record
        clock = datetime.datetime.fromisoformat(entry.clock) if entry.clock else None
        clock = clock or clock_in_name(Path(entry.path).name)
        if not clock and record.tagged_clock:
            clock = datetime.datetime.fromisoformat(record.tagged_clock)
            # The pieces of a video that was split all carry the tag of the whole.
            alike = pieces[record.tagged_clock]
            if before := [one for one in alike if _match(one, file) and _has_same_view(one, file)]:
                clock = before[-1].clock_at(before[-1].record.duration)
                alike.remove(before[-1])
            alike.append(file)
        file.clock = clock
        file.clock = file.clock_at(record.lost_start)


def _by_clock(files: Sequence[ScannedFile], gap: float) -> list[list[ScannedFile]]:
    """Files that overlap, as from a dashcam's two lenses, go into recordings of their own."""
    found: list[list[ScannedFile]] = []
    under_way: list[list[ScannedFile]] = []
    for file in sorted(files, key=_began):
        under_way = [one for one in under_way if _pause(one[-1], file) <= max(gap, _CLOCK_SLACK)]
        fitting = [
            one
            for one in under_way
            if _pause(one[-1], file) >= -_CLOCK_SLACK and _match(one[-1], file)
        ]
        if fitting:
            recording = max(fitting, key=lambda one: _likeness(one[-1], file))
            pause = _pause(recording[-1], file)
            _append(recording, file, pause if pause > _CLOCK_SLACK else file.record.lost_start)
        else:
            found.append([file])
            under_way.append(found[-1])
    return found


def _by_name(files: Sequence[ScannedFile | None]) -> list[list[ScannedFile]]:
    """The files without a clock. None stands for one that failed."""
    found: list[list[ScannedFile]] = []
    position = 0.0
    for last, file in itertools.pairwise([None, *files]):
        if file and not file.clock:
            file.position, position = position, position + file.record.duration
            is_known = last and not (last.clock or last.entry.replaced or file.entry.replaced)
            if last and is_known and _match(last, file) and _has_same_view(last, file):
                _append(found[-1], file, file.record.lost_start)
            else:
                found.append([file])
    return found


def _append(recording: list[ScannedFile], file: ScannedFile, pause: float) -> None:
    file.offset = recording[-1].offset + recording[-1].record.duration + pause
    recording.append(file)


def _began(file: ScannedFile) -> float:
    assert file.clock
    return file.clock.timestamp()


def _pause(last: ScannedFile, file: ScannedFile) -> float:
    return _began(file) - _began(last) - last.record.duration


def _match(last: ScannedFile, file: ScannedFile) -> bool:
    return (last.record.width, last.record.height) == (file.record.width, file.record.height)


def _has_same_view(last: ScannedFile, file: ScannedFile) -> bool:
    """Without a clock, only this tells one recording from a folder of unrelated videos."""
    before, after = bytes.fromhex(last.record.views[-1]), bytes.fromhex(file.record.views[0])
    return statistics.median(abs(a - b) for a, b in zip(before, after, strict=True)) <= _SAME_VIEW


def _likeness(last: ScannedFile, file: ScannedFile) -> float:
    names = Path(last.entry.path).name, Path(file.entry.path).name
    return difflib.SequenceMatcher(None, *names).ratio()
