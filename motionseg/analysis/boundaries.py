"""Lines and zones, what passes them, and the totals."""

import collections
import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any

import cv2
import numpy as np

from motionseg.motion.frames import Size
from motionseg.options.analysis import CountOptions
from motionseg.options.motion import Polygon, scaled

Point = tuple[float, float]

IN, OUT, GONE = "in", "out", "gone"  # GONE: the track ended inside the zone


@dataclasses.dataclass
class Boundary:
    """A line or the outline of a zone: something with a positive and a negative side."""

    name: str
    points: Polygon

    def __post_init__(self) -> None:
        (x0, y0), (x1, y1) = self.points[:2]
        self._is_level = abs(x1 - x0) >= abs(y1 - y0)  # as it was drawn, so that its names stay

    def rescale(self, old: Size, new: Size) -> None:
        """Keep its place in frames of another size."""
        self.points = scaled(self.points, old, new)

    @property
    def is_zone(self) -> bool:
        return len(self.points) > 2

    @property
    def directions(self) -> tuple[str, str]:
        """The names of the way to the positive side, and of the way back."""
        if self.is_zone:
            return IN, OUT
        return ("down", "up") if self._is_level else ("right", "left")

    def distance(self, point: Point) -> float:
        """From the outline, positive inside; or from the endless line, positive below or right."""
        if self.is_zone:
            return cv2.pointPolygonTest(np.array(self.points, np.float32), point, True)
        (x0, y0), (x1, y1) = self.points
        across, down = y0 - y1, x1 - x0
        sign = math.copysign(1, down if self._is_level else across)
        return sign * ((point[0] - x0) * across + (point[1] - y0) * down) / math.hypot(across, down)

    def spans(self, point: Point) -> bool:
        """Whether a point of the endless line lies between its ends. True for any zone."""
        if self.is_zone:
            return True
        first, last = np.array(self.points)
        return bool((point - first) @ (last - first) >= 0 >= (point - last) @ (last - first))

    def misses(self, size: Size) -> bool:
        """Whether it lies plainly outside a frame of this size."""
        corners = np.array(self.points)
        return bool((corners.max(axis=0) < 0).any() or (corners.min(axis=0) >= size).any())


def boundaries_of(options: CountOptions) -> list[Boundary]:
    """The lines, and then the zones."""
    return [Boundary(*named) for named in (*options.line, *options.zone)]


def as_options(boundaries: Sequence[Boundary]) -> dict[str, Any]:
    return {
        kind: tuple((one.name, one.points) for one in boundaries if one.is_zone == (kind == "zone"))
        for kind in ("line", "zone")
    }


@dataclasses.dataclass(frozen=True)
class Crossing:
    """A confirmed object has crossed a line, or entered or left a zone."""

    time: float
    frame: int
    name: str
    direction: str
    id: int
    seconds: float | None = None  # inside the zone, as it leaves or is gone
    speed_px_s: float | None = None
    speed_m_s: float | None = None


class CrossingCounts:
    """The sums of the crossings so far."""

    def __init__(self, boundaries: Sequence[Boundary]) -> None:
        self.boundaries = boundaries
        self._counts: collections.Counter[tuple[str, str]] = collections.Counter()
        self._seconds: dict[str, float] = collections.defaultdict(float)

    def add(self, crossings: Sequence[Crossing]) -> None:
        for crossing in crossings:
            self._counts[crossing.name, crossing.direction] += 1
            self._seconds[crossing.name] += crossing.seconds or 0

    def of(self, boundary: Boundary) -> dict[str, int]:
        return {way: self._counts[boundary.name, way] for way in boundary.directions}

    def rows(self) -> Iterator[tuple[str, str, str, int, str]]:
        """Each name, kind, direction and count, and for the way into a zone the time inside."""
        for boundary in self.boundaries:
            for way, count in self.of(boundary).items():
                seconds = f"{self._seconds[boundary.name]:.3f}" if way == IN else ""
                yield boundary.name, "zone" if boundary.is_zone else "line", way, count, seconds

    def captions(self) -> tuple[tuple[Polygon, str], ...]:
        """Each boundary's points, with its name and counts in words."""
        return tuple((one.points, caption(one.name, self.of(one))) for one in self.boundaries)


def caption(name: str, counts: dict[str, int]) -> str:
    """Such as 'gate: 12 down, 3 up'."""
    return f"{name}: {', '.join(f'{count} {way}' for way, count in counts.items())}"
