"""What the pipeline hands to the sinks."""

import dataclasses
import datetime
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

from motionseg.analysis.counting import Counted
from motionseg.analysis.events import Event
from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import StoredFrame


@dataclasses.dataclass(frozen=True)
class OutputFrame:
    result: StoredFrame
    duration: float  # seconds; 0 for a live frame, where it is not known
    read_picture: Callable[[], Picture] | None = None  # a recount has no pictures
    extra: Mapping[str, Any] = dataclasses.field(default_factory=dict)  # what a live run logs too

    @classmethod
    def showing(cls, result: StoredFrame, picture: Picture, **extra: Any) -> Self:
        return cls(result, picture.duration, lambda: picture, extra)

    @functools.cached_property
    def picture(self) -> Picture:
        """The source's picture. It may be decoded on demand, so use it on every frame or none."""
        assert self.read_picture is not None
        return self.read_picture()

    @property
    def time(self) -> float:
        return self.result.time or 0.0


@dataclasses.dataclass(frozen=True, kw_only=True)
class Step(Counted):
    """A frame, or None where the footage stops, with what has come of it."""

    frame: OutputFrame | None
    events: Sequence[Event]  # that it starts, continues or ends
    labels: Mapping[int, int]  # of the confirmed tracks under way, by their IDs
    origin: datetime.datetime | None  # the wall-clock time of time 0, in a live run

    def clock(self, time: float) -> str:
        assert self.origin is not None
        return clock_text(self.origin + datetime.timedelta(seconds=time))


def clock_text(clock: datetime.datetime) -> str:
    """ISO 8601, with milliseconds and the offset from UTC."""
    return clock.isoformat(timespec="milliseconds")
