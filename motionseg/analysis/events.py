"""Events: the stretches of time in which something moves."""

import dataclasses
import math
from typing import Any, Self

from motionseg.motion.frames import TIME_TOLERANCE, StoredFrame
from motionseg.options.analysis import EventOptions

GRID = 32, 18  # the columns and rows in which the place of motion is kept


@dataclasses.dataclass(frozen=True)
class Activity:
    """What moves in a span of seconds, be it one frame or a whole event. A pause has no area."""

    start: float
    end: float
    peak: float = 0.0  # when the moving area was largest
    peak_area: int = 0  # in pixels
    objects: int = 0  # the most that moved at once
    size: int = 0  # the largest object's area
    cells: int = 0  # a bit for each cell of `GRID` that an object's box has touched, row by row
    picture: Any = None  # the frame at the peak, or the name of a file that shows it
    first_frame: int = 0
    last_frame: int = 0

    @classmethod
    def of(cls, frame: StoredFrame, duration: float, picture: Any = None) -> Self:
        assert frame.time is not None
        span = frame.time, round(frame.time + duration, 6)
        if not (moving := [found for found in frame.objects if found.moving]):
            return cls(*span)
        cells, (columns, rows), (down, across) = 0, GRID, frame.mask.shape
        for left, top, width, height in (found.box for found in moving):
            first, stop = left * columns // across, math.ceil((left + width) * columns / across)
            for row in range(top * rows // down, math.ceil((top + height) * rows / down)):
                cells |= (2**stop - 2**first) << (row * columns)
        areas, count = [found.area for found in moving], sum(found.confirmed for found in moving)
        sizes = sum(areas), max(1, count), max(areas)
        return cls(*span, frame.time, *sizes, cells, picture, frame.index, frame.index)

    def shifted(self, seconds: float) -> Self:
        """The same on a timeline that begins so much earlier."""
        start, end, peak = (time + seconds for time in (self.start, self.end, self.peak))
        return dataclasses.replace(self, start=start, end=end, peak=peak)

    def joined(self, later: Self) -> Self:
        return dataclasses.replace(
            later if later.peak_area > self.peak_area else self,
            start=self.start,
            end=max(self.end, later.end),  # a live frame's duration is a guess
            objects=max(self.objects, later.objects),
            size=max(self.size, later.size),
            cells=self.cells | later.cells,
            first_frame=self.first_frame,
            last_frame=later.last_frame,
        )

    def lasts(self, seconds: float) -> bool:
        """Whether it is at least so long."""
        return self.end - self.start >= seconds - TIME_TOLERANCE


@dataclasses.dataclass(frozen=True)
class Event:
    """The present state of an event. `start` and `end` include the padding."""

    number: int  # from 1
    start: float
    end: float
    activity: Activity
    is_new: bool = False  # it has just become long enough to count
    is_over: bool = False  # with its padding


class EventDetector:
    """Takes activity and pauses in order, and returns each event that they start or change."""

    def __init__(self, options: EventOptions, longest: float | None = None) -> None:
        self.count = 0  # of the events that have started
        self._options, self._longest = options, longest or math.inf
        self._open: Activity | None = None
        self._is_counted = False  # whether that has lasted long enough to be an event
        self._waiting: list[Event] = []  # over, but their padding reaches past the last frame
        self._earliest, self._latest = math.inf, 0.0

    def push(self, span: Activity) -> list[Event]:
        """Only what is pushed as a pause counts as one, not the wait between time-lapse frames."""
        self._earliest, moves, cut = min(self._earliest, span.start), bool(span.peak_area), []
        if self._open and (not moves or self._open.end < self._latest):
            pause = (span.start if moves else span.end) - self._open.end
            if pause > self._options.event_gap + TIME_TOLERANCE:
                self._end_open_event()
        if self._open and moves and span.start - self._open.start >= self._longest:
            self._latest = span.start
            cut, self._earliest = self.interrupt(), span.start  # no padding lies between the two
        self._latest = max(self._latest, span.end)
        if moves:
            self._open = self._open.joined(span) if self._open else span
        ready = [event for event in self._waiting if event.end <= self._latest]
        del self._waiting[: len(ready)]
        events = cut + [dataclasses.replace(event, is_over=True) for event in ready]
        if self._open and self._open.lasts(self._options.min_event):
            is_new, self._is_counted = not self._is_counted, True
            self.count += is_new
            events.append(dataclasses.replace(self._padded(self._open), is_new=is_new))
        return events

    def interrupt(self) -> list[Event]:
        """End the events under way, because the footage stops."""
        self._end_open_event()
        rest, self._waiting = self._waiting, []
        return [dataclasses.replace(e, end=min(e.end, self._latest), is_over=True) for e in rest]

    def _end_open_event(self) -> None:
        if self._open and self._is_counted:
            self._waiting.append(self._padded(self._open))
        self._open, self._is_counted = None, False

    def _padded(self, activity: Activity) -> Event:
        start = max(self._earliest, activity.start - self._options.event_padding)
        end = activity.end + self._options.event_padding
        return Event(self.count, round(start, 6), round(end, 6), activity)
