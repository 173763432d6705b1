"""Laying each camera's files end to end, and finding the events on that timeline."""

import bisect
import collections
import dataclasses
import datetime
import difflib
import itertools
import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from motionseg.analysis.events import Activity, EventDetector
from motionseg.options.analysis import EventOptions
from motionseg.scan.archive import Archive
from motionseg.scan.catalogue import Entry, FileRecord
from motionseg.scan.clocks import Zone, clock_at, instants
from motionseg.scan.lead import CLOCK_SLACK, SAME_VIEW, differences


@dataclasses.dataclass
class ScannedFile:
    """A searched file in its recording: a run of one camera's files with no break between them."""

    entry: Entry
    record: FileRecord
    camera: str = ""
    zone: Zone = None  # in which its clocks are shown
    began: float = 0.0  # the instant of its first frame in Unix seconds, or 0 without a clock
    offset: float = 0.0  # seconds from the start of the recording
    position: float = 0.0  # seconds of this camera's footage without a clock that come before it

    def clock_at(self, time: float) -> datetime.datetime | None:
        """The clock at so many seconds into the file."""
        return clock_at(self.began + time, self.zone) if self.began else None


_Fit = Callable[[list[ScannedFile], ScannedFile], float]  # of a recording that a file could join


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
        return self.parts[0].file


def recordings(
    archive: Archive, records: Mapping[str, FileRecord], gap: float
) -> list[list[ScannedFile]]:
    """Every camera's recordings. A pause of up to `gap` seconds between two files is no break."""
    found = []
    for name, own in archive.cameras.items():
        files = [
            None if one.error else ScannedFile(one, records[one.key], name, archive.zone)
            for one in own
        ]
        _set_clocks([file for file in files if file], archive, gap)
        found += _by_clock([file for file in files if file and file.began], gap, _likeness)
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
        activity = event.activity.shifted(-origin)
        found.append(TimelineEvent(activity, start - origin, end - origin, parts))
    return found


def in_order(events: Sequence[TimelineEvent]) -> list[TimelineEvent]:
    """By the clock; those without one come last, camera by camera as they were given."""
    return sorted(events, key=lambda event: (event.file.began or math.inf) + event.start)


def _set_clocks(files: Sequence[ScannedFile], archive: Archive, gap: float) -> None:
    pieces = collections.defaultdict[object, list[ScannedFile]](list)  # each video's last
    ways: list[ScannedFile] = []
    for file in files:
        clock, is_own = archive.clock_of(file.entry, file.record.tagged_clock)
        starts = instants(clock, file.zone) if clock else []
        if clock and not is_own:  # the pieces of a video that was split share its tag or its folder
            alike = pieces[clock]
            if before := [one for one in alike if _has_same_view(one, file)]:
                starts = [before[-1].began + before[-1].record.duration]
                alike.remove(before[-1])
            alike.append(file)
        file.began = starts[0] + file.record.lost_start if starts else 0.0
        ways += [dataclasses.replace(file, began=one + file.record.lost_start) for one in starts]
    # An hour comes twice when summer time ends. A file lies in the one where more files join it.
    joined, likeliest = _by_clock(ways, gap, lambda one, _: len(one)), dict[int, float]()
    for way in itertools.chain(*sorted(joined, key=len, reverse=True)):
        likeliest.setdefault(id(way.entry), way.began)
    for file in files:
        file.began = likeliest.get(id(file.entry), 0.0)


def _by_clock(files: Sequence[ScannedFile], gap: float, fit: _Fit) -> list[list[ScannedFile]]:
    """Files that overlap, as from a dashcam's two lenses, go into recordings of their own."""
    found: list[list[ScannedFile]] = []
    under_way: list[list[ScannedFile]] = []
    for file in sorted(files, key=lambda file: file.began):
        under_way = [one for one in under_way if _pause(one[-1], file) <= max(gap, CLOCK_SLACK)]
        alike = (one for one in under_way if _match(one[-1], file))
        fitting = [one for one in alike if _pause(one[-1], file) >= -CLOCK_SLACK]
        if fitting:
            recording = max(fitting, key=lambda one: fit(one, file))
            pause = _pause(recording[-1], file)
            _append(recording, file, pause if pause > CLOCK_SLACK else file.record.lost_start)
        else:
            found.append([file])
            under_way.append(found[-1])
    return found


def _by_name(files: Sequence[ScannedFile | None]) -> list[list[ScannedFile]]:
    """The files without a clock. None stands for one that failed."""
    found: list[list[ScannedFile]] = []
    position = 0.0
    for last, file in itertools.pairwise([None, *files]):
        if file and not file.began:
            file.position, position = position, position + file.record.duration
            is_known = last and not (last.began or last.entry.replaced or file.entry.replaced)
            if last and is_known and _goes_on(last, file):
                _append(found[-1], file, file.record.lost_start)
            else:
                found.append([file])
    return found


def _append(recording: list[ScannedFile], file: ScannedFile, pause: float) -> None:
    file.offset = recording[-1].offset + recording[-1].record.duration + pause
    recording.append(file)


def _pause(last: ScannedFile, file: ScannedFile) -> float:
    return file.began - last.began - last.record.duration


def _match(last: ScannedFile, file: ScannedFile) -> bool:
    return (last.record.width, last.record.height) == (file.record.width, file.record.height)


def _has_same_view(last: ScannedFile, file: ScannedFile) -> bool:
    change = statistics.median(differences(last.record.views[-1], file.record.views[0]))
    return _match(last, file) and change <= SAME_VIEW


def _goes_on(last: ScannedFile, file: ScannedFile) -> bool:
    """Without clocks, only motion across the seam tells one recording from triggered clips."""
    before, after = last.record.seams, file.record.seams
    return _has_same_view(last, file) and bool(before[1] & after[0] if before and after else True)


def _likeness(recording: list[ScannedFile], file: ScannedFile) -> float:
    names = Path(recording[-1].entry.path).name, Path(file.entry.path).name
    return difflib.SequenceMatcher(None, *names).ratio()
