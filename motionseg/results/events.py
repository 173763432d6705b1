"""Events: the stretches of time in which something moves."""

from __future__ import annotations

import dataclasses
import datetime
import math

from motionseg.motion.frames import TIME_TOLERANCE, StoredFrame
from motionseg.options.events import EventOptions
from motionseg.results.frame_log import json_line

_FIRST_PERIOD, _LONGEST_PERIOD = 1 / 30, 1.0  # seconds that a live frame is taken to last


@dataclasses.dataclass(frozen=True)
class Event:
    """A stretch of motion. Times are in seconds; `start` and `end` include the padding."""

    number: int  # from 1
    start: float
    end: float = 0.0
    peak: float = 0.0  # when the moving area was largest
    peak_area: int = 0  # in pixels
    first_frame: int = 0  # the first and last frames with motion
    last_frame: int = 0
    # `start` and `end` without the padding.
    motion: tuple[float, float] = dataclasses.field(default=(0.0, 0.0), compare=False)


@dataclasses.dataclass(frozen=True)
class Notice:
    """The present state of an event that has begun, grown or ended."""

    event: Event
    is_new: bool
    is_over: bool
    origin: datetime.datetime | None  # the wall-clock time of time 0, in a live run

    def clock(self, time: float) -> str:
        """One of a live event's times on the wall clock."""
        assert self.origin is not None
        return clock_at(self.origin, time)

    def lines(self) -> list[str]:
        """A line of JSON for the event's start if it is new, and one for its end if it is over."""
        event = self.event
        start = {"start": round(event.start, 3), "start_clock": self.clock(event.start)}
        start["first_frame"] = event.first_frame
        end = {
            "end": round(event.end, 3),
            "end_clock": self.clock(event.end),
            "last_frame": event.last_frame,
            "peak": round(event.peak, 3),
            "peak_area": event.peak_area,
        }
        states = [("started", start)] * self.is_new + [("ended", start | end)] * self.is_over
        return [
            json_line({"event": event.number, "state": state, **fields}) for state, fields in states
        ]


class EventDetector:
    """Takes each frame's result, and returns a notice of each event that it starts or changes."""

    def __init__(self, options: EventOptions, longest: float | None = None) -> None:
        self._longest = longest or math.inf  # seconds of motion after which a new event begins
        self.count = 0  # of the events that have started
        self.origin: datetime.datetime | None = None  # a live run sets it, for the notices
        self._options = options
        self._open: Event | None = None  # not padded yet
        self._waiting: list[Event] = []  # over, but their padding reaches past the last frame
        self._earliest: float | None = None
        self._latest = 0.0

    @property
    def peak(self) -> float | None:
        """The time of the open event's peak so far, though it may be too short to be told of."""
        return self._open.peak if self._open else None

    def push(self, result: StoredFrame, duration: float) -> list[Notice]:
        """Take a frame that has a time and lasts for `duration` seconds."""
        time, area = result.time, sum(found.area for found in result.objects if found.moving)
        assert time is not None
        if self._earliest is None:
            self._earliest = time
        # Only frames without motion count as a pause, not the wait between time-lapse frames.
        was_still = self._open is not None and self._open.end < self._latest
        if self._open and (was_still or not area):
            pause = time - self._open.end + (0 if area else duration)
            if pause > self._options.event_gap + TIME_TOLERANCE:
                self._end_open_event()
        cut: list[Notice] = []
        if self._open and area and time - self._open.start >= self._longest:
            self._latest = time
            cut, self._earliest = self.interrupt(), time  # so that no padding lies between the two
        self._latest = max(self._latest, time + duration)  # a live frame's duration is a guess
        if area:
            event = self._open or Event(self.count + 1, start=time, first_frame=result.index)
            if area > event.peak_area:
                event = dataclasses.replace(event, peak=time, peak_area=int(area))
            self._open = dataclasses.replace(event, end=self._latest, last_frame=result.index)
        ready = [event for event in self._waiting if event.end <= self._latest]
        del self._waiting[: len(ready)]
        notices = cut + [self._notice(event, is_over=True) for event in ready]
        if self._open and self._is_long_enough(self._open):
            notices.append(self._notice(self._padded(self._open), is_over=False))
        return notices

    def interrupt(self) -> list[Notice]:
        """End the events under way, because the footage stops."""
        self._end_open_event()
        rest, self._waiting = self._waiting, []
        cut = [dataclasses.replace(event, end=min(event.end, self._latest)) for event in rest]
        return [self._notice(event, is_over=True) for event in cut]

    def _notice(self, event: Event, *, is_over: bool) -> Notice:
        is_new, self.count = event.number > self.count, max(event.number, self.count)
        return Notice(event, is_new, is_over, self.origin)

    def _end_open_event(self) -> None:
        if self._open and self._is_long_enough(self._open):
            self._waiting.append(self._padded(self._open))
        self._open = None

    def _is_long_enough(self, event: Event) -> bool:
        return event.end - event.start >= self._options.min_event - TIME_TOLERANCE

    def _padded(self, event: Event) -> Event:
        padding = self._options.event_padding
        start = max(self._earliest or 0.0, event.start - padding)
        start, end = round(start, 6), round(event.end + padding, 6)
        return dataclasses.replace(event, start=start, end=end, motion=(event.start, event.end))


def clock_text(clock: datetime.datetime) -> str:
    """ISO 8601, with milliseconds and the offset from UTC."""
    return clock.isoformat(timespec="milliseconds")


def clock_at(origin: datetime.datetime, time: float) -> str:
    """A live run's time on the wall clock."""
    return clock_text(origin + datetime.timedelta(seconds=time))


def live_duration(time: float, last_time: float | None) -> float:
    """How long a live frame lasts is guessed from the one before."""
    return _FIRST_PERIOD if last_time is None else min(time - last_time, _LONGEST_PERIOD)
