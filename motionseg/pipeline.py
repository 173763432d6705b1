"""The one pipeline: frames with their objects go in, and events, tracks and counts reach the sinks.

A file, a recount, a scan, a live camera and a rendering's counts differ only in source and sinks.
"""

import dataclasses
import datetime
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Unpack

from motionseg.analysis.boundaries import Crossing, CrossingCounts, boundaries_of
from motionseg.analysis.counting import Counted, Counter
from motionseg.analysis.events import Activity, Event, EventDetector
from motionseg.analysis.step import OutputFrame, Step
from motionseg.interrupts import until_stopped
from motionseg.motion.frames import Clock, Size, StoredFrame
from motionseg.options.base import with_keywords
from motionseg.options.keywords import AnalysisKeywords
from motionseg.options.video import AnalysisOptions
from motionseg.results.sinks.all_sinks import open_sinks
from motionseg.results.sinks.sink import Destination, Sink

_FIRST_PERIOD, _LONGEST_PERIOD = 1 / 30, 1.0  # seconds that a live frame is taken to last


class Pipeline:
    """Takes the frames in order, and calls `write` with a step for each."""

    def __init__(
        self,
        options: AnalysisOptions,
        write: Callable[[Step], None],
        max_event: float | None = None,
    ) -> None:
        self.totals, self._write = CrossingCounts(boundaries_of(options)), write
        self._events = EventDetector(options, max_event)
        self._counter = Counter(self.totals.boundaries, options)
        self._has_metres = bool(options.ground or options.scale)
        self._frames = self._moving_frames = 0
        self._last_time: float | None = None  # None while the footage has stopped
        self._origin: datetime.datetime | None = None
        self._size: Size | None = None

    def push(self, frame: OutputFrame) -> None:
        if frame.extra.get("after_outage"):
            self.interrupt()
        if self._size and self._size != frame.result.size:
            for boundary in self.totals.boundaries:
                boundary.rescale(self._size, frame.result.size)
        self._size = frame.result.size
        if clock := frame.extra.get("clock"):
            elapsed = datetime.timedelta(seconds=frame.time)
            self._origin = datetime.datetime.fromisoformat(clock) - elapsed
        period = _FIRST_PERIOD if self._last_time is None else frame.time - self._last_time
        activity = Activity.of(frame.result, frame.duration or min(period, _LONGEST_PERIOD), frame)
        self._frames, self._last_time = self._frames + 1, frame.time
        self._moving_frames += bool(frame.result.objects)
        counted = self._counter.push(frame.result, is_live="clock" in frame.extra)
        self._send(frame, self._events.push(activity), counted)

    def skip_to(self, time: float) -> None:
        """Nothing has moved from the last frame until this time."""
        self._send(None, self._events.push(Activity(time, time)), Counted())

    def interrupt(self) -> None:
        """End what is under way, because the footage stops."""
        if self._last_time is not None:
            self._last_time = None
            self._send(None, self._events.interrupt(), self._counter.interrupt())

    def counts(self) -> dict[str, int]:
        frames = {"frames": self._frames, "moving_frames": self._moving_frames}
        return frames | {"events": self._events.count, "tracks": self._counter.tracks}

    def warnings(self, size: Size) -> list[str]:
        """Of lines and zones that nothing can reach, and of metres that are not known."""
        missed = (one.name for one in self.totals.boundaries if one.misses(size))
        said = [f"{name} lies outside the frame, which is {size[0]}x{size[1]}" for name in missed]
        if self._has_metres and (cut := self._counter.camera.lost_at):
            said.append(f"the view changes at {cut:.2f} s, so later tracks have no metres")
        return said

    def _send(self, frame: OutputFrame | None, events: list[Event], counted: Counted) -> None:
        self.totals.add(counted.crossings)
        state: dict[str, Any] = {"labels": self._counter.labels(), "origin": self._origin}
        self._write(Step(frame=frame, events=events, **vars(counted), **state))


def run_pipeline(
    frames: Iterator[OutputFrame],
    sinks: Sequence[type[Sink]],
    destination: Destination,
    progress: Callable[[int], None],
    max_event: float | None = None,
) -> dict[str, int]:
    """Send footage that has an end into its files. Returns the counts for run.json."""
    first, ids = next(frames), set[int]()  # a source with no frames fails before a file is opened
    with open_sinks(sinks, destination, first) as write:
        pipeline = Pipeline(destination.options, write, max_event)
        for done, frame in enumerate(until_stopped(itertools.chain([first], frames)), 1):
            pipeline.push(frame)
            ids.update(found.id for found in frame.result.objects)
            progress(done)
        pipeline.interrupt()
    destination.warnings.extend(pipeline.warnings(first.result.size))
    return pipeline.counts() | {"objects": len(ids)}


class CrossingCounter:
    """Counts the objects of the results that it is given. Nothing is written.

    It goes by the options `line`, `zone`, `ground`, `scale` and `patience`. Results with no time
    are taken to come at 25 frames a second.

    Example:
        >>> CrossingCounter(line="gate=320,0 320,360").counts
        {'gate': {'right': 0, 'left': 0}}
    """

    def __init__(self, **keywords: Unpack[AnalysisKeywords]) -> None:
        options = with_keywords(AnalysisOptions(), keywords)
        self._totals, self._clock = CrossingCounts(boundaries_of(options)), Clock()
        self._counter = Counter(self._totals.boundaries, options)

    @property
    def counts(self) -> dict[str, dict[str, int]]:
        """So far, by name and direction."""
        return {one.name: self._totals.of(one) for one in self._totals.boundaries}

    def push(self, result: StoredFrame | None) -> list[Crossing]:
        """Take the next frame's result, or None at the end. Returns the crossings now certain."""
        if result and result.time is None:
            result = dataclasses.replace(result, time=self._clock.advance(None, 1))
        counted = self._counter.push(result) if result else self._counter.interrupt()
        self._totals.add(counted.crossings)
        return counted.crossings
