"""Following each object's centre, to sum up its track and to count it at lines and zones."""

from __future__ import annotations

import dataclasses
import datetime
import math
import statistics
from collections.abc import Sequence

import numpy as np

from motionseg.motion.frames import TIME_TOLERANCE, MovingObject, StoredFrame
from motionseg.results.gates import GONE, Crossing, Gate, Point

# A centre trembles as the outline changes. Both are shares of the object's size.
_MARGIN = 0.15  # by which it must be past a line to have crossed
_STRIDE = 0.25  # by which it must move to lengthen its path
_MOST_SAMPLES = 512  # of a track's sizes; beyond this, every other one is dropped
_BRISK = 1.0  # pixels a frame, from which the direction of an object's flow is believed


@dataclasses.dataclass(frozen=True, kw_only=True)
class Track:
    """A confirmed object, once it has gone. The fields are the columns of tracks.csv."""

    id: int
    first_time: float
    last_time: float
    first_frame: int
    last_frame: int
    path_length: float
    mean_speed: float
    width: float
    height: float
    area: float
    first_x: float
    first_y: float
    last_x: float
    last_y: float
    confidence: float
    label: int
    origin: datetime.datetime | None  # the wall-clock time of time 0, in a live run


@dataclasses.dataclass(frozen=True)
class _Sighting:
    time: float
    frame: int
    centre: Point


class Counter:
    """Takes each frame, and returns the crossings that it shows and the tracks that it ends."""

    def __init__(self, gates: Sequence[Gate], patience: float) -> None:
        self.tracks = 0  # confirmed so far
        self._gates, self._patience = gates, patience
        self._trips: dict[int, _Trip] = {}

    def push(self, frame: StoredFrame, origin: datetime.datetime | None) -> list[Crossing | Track]:
        """Take a frame that has a time."""
        assert frame.time is not None
        news = self.interrupt(origin) if frame.new_scene else []
        for trip in self._trips.values():
            trip.carry(frame.homography)
        for found in frame.objects:
            here = _Sighting(frame.time, frame.index, found.centre)
            if found.id not in self._trips:
                self._trips[found.id] = _Trip(found.id, here, self._gates)
            trip = self._trips[found.id]
            trip.add(found, here)
            if found.confirmed and not trip.label:
                trip.label = self.tracks = self.tracks + 1
            news += trip.take_crossings(origin)
        for number, trip in list(self._trips.items()):
            # The log's times are rounded, so this waits a little longer than the tracker.
            if frame.time - trip.last.time > self._patience + 2 * TIME_TOLERANCE:
                news += self._trips.pop(number).end(origin)
        return news

    def interrupt(self, origin: datetime.datetime | None) -> list[Crossing | Track]:
        """End every track, because the scene or the footage stops."""
        trips, self._trips = self._trips.values(), {}
        return [item for trip in trips for item in trip.end(origin)]


class _Trip:
    """One ID so far. Its crossings wait here until it is confirmed."""

    def __init__(self, number: int, first: _Sighting, gates: Sequence[Gate]) -> None:
        self.label = 0  # its place in the order of confirmation
        self.last = self._first = first
        self._id, self._crossings = number, list[Crossing]()
        self._passages = [_Passage(gate, number, first, self._crossings) for gate in gates]
        # Both stay on the scene as the camera moves.
        self._waypoint = self._last_place = first.centre
        self._length, self._seen, self._every = 0.0, 0, 1
        self._samples: list[tuple[float, ...]] = []

    def carry(self, homography: np.ndarray) -> None:
        rows = homography.tolist()
        self._waypoint, self._last_place = (
            _mapped(rows, self._waypoint),
            _mapped(rows, self._last_place),
        )

    def add(self, found: MovingObject, here: _Sighting) -> None:
        size, (x, y), (across, down) = math.sqrt(found.area), here.centre, found.velocity
        # A leap against the object's own motion is the tracker correcting itself.
        progress = (x - self._last_place[0]) * across + (y - self._last_place[1]) * down
        speed = math.hypot(across, down)
        is_leap = speed > _BRISK and progress < -_MARGIN * size * speed
        for passage in self._passages:
            passage.step(self.last, here, _MARGIN * size, is_leap=is_leap)
        if (stride := math.dist(self._waypoint, here.centre)) > _STRIDE * size:
            self._waypoint, self._length = here.centre, self._length + stride
        if self._seen % self._every == 0:
            self._samples.append((*found.box[2:], found.area, found.confidence))
            if len(self._samples) > _MOST_SAMPLES:
                self._samples, self._every = self._samples[::2], 2 * self._every
        self.last, self._last_place, self._seen = here, here.centre, self._seen + 1

    def take_crossings(self, origin: datetime.datetime | None) -> list[Crossing | Track]:
        if not self.label:
            return []
        ready, self._crossings[:] = self._crossings[:], []
        return [dataclasses.replace(crossing, origin=origin) for crossing in ready]

    def end(self, origin: datetime.datetime | None) -> list[Crossing | Track]:
        if not self.label:
            return []
        first, last = self._first, self.last
        for passage in self._passages:
            passage.end(last)
        length = self._length + math.dist(self._waypoint, self._last_place)
        width, height, area, confidence = map(statistics.median, zip(*self._samples, strict=True))
        track = Track(
            id=self._id,
            first_time=first.time,
            last_time=last.time,
            first_frame=first.frame,
            last_frame=last.frame,
            path_length=length,
            mean_speed=length / (last.time - first.time) if last.time > first.time else 0.0,
            width=width,
            height=height,
            area=area,
            first_x=first.centre[0],
            first_y=first.centre[1],
            last_x=last.centre[0],
            last_y=last.centre[1],
            confidence=confidence,
            label=self.label,
            origin=origin,
        )
        return [*self.take_crossings(origin), track]


class _Passage:
    """On which side of one gate one object is. It appends its crossings to `crossings`."""

    def __init__(
        self, gate: Gate, number: int, first: _Sighting, crossings: list[Crossing]
    ) -> None:
        self._gate, self._id, self._crossings = gate, number, crossings
        self._distance = gate.distance(first.centre)
        self._is_positive = self._distance > 0  # the side on which it was last settled
        self._touch: _Sighting | None = first  # where it last changed sides, if through the gate
        self._entered = first.time
        if gate.is_zone and self._is_positive:
            self._note(first, gate.directions[0])

    def step(self, last: _Sighting, here: _Sighting, margin: float, *, is_leap: bool) -> None:
        before, self._distance = self._distance, self._gate.distance(here.centre)
        if (before > 0) != (self._distance > 0):
            share = before / (before - self._distance)
            x, y = (a + share * (b - a) for a, b in zip(last.centre, here.centre, strict=True))
            touch = _Sighting(last.time + share * (here.time - last.time), here.frame, (x, y))
            counts = self._gate.is_zone or (self._gate.spans((x, y)) and not is_leap)
            self._touch = touch if counts else None
        if abs(self._distance) > margin:
            self._settle()

    def end(self, last: _Sighting) -> None:
        self._settle()
        if self._gate.is_zone and self._is_positive:
            self._note(last, GONE, last.time - self._entered)

    def _settle(self) -> None:
        if self._is_positive == (self._distance > 0):
            return
        self._is_positive = self._distance > 0
        if touch := self._touch:
            has_left = self._gate.is_zone and not self._is_positive
            stay, self._entered = touch.time - self._entered, touch.time
            self._note(
                touch, self._gate.directions[not self._is_positive], stay if has_left else None
            )

    def _note(self, at: _Sighting, direction: str, seconds: float | None = None) -> None:
        self._crossings.append(
            Crossing(at.time, at.frame, self._gate.name, direction, self._id, seconds)
        )


def _mapped(homography: list[list[float]], point: Point) -> Point:
    x, y, scale = (row[0] * point[0] + row[1] * point[1] + row[2] for row in homography)
    return (x / scale, y / scale) if scale > 0.05 else point
