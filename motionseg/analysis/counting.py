"""Following each object's centre, to sum up its track and to count it at lines and zones."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from motionseg.analysis.boundaries import GONE, Boundary, Crossing, Point
from motionseg.analysis.camera_path import CameraPath
from motionseg.analysis.paths import AROUND, SIGHTING, Columns, path_of, plane_of, speed_at
from motionseg.motion.frames import TIME_TOLERANCE, MovingObject, StoredFrame
from motionseg.options.video import AnalysisOptions

_MARGIN = 0.15  # of its size, by which a centre must be past a line to have crossed; it trembles
_STRETCH = 2048  # frames of a track that are smoothed together, so that memory does not grow
_CLEAR_SPEED = 1.0  # pixels a frame, from which the direction of an object's flow is believed
_NEGLIGIBLE = 0.1  # of an object's area; a smaller one that touches it hides little of it


class Track(NamedTuple):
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
    distance_m: float | None
    speed_m_s: float | None


class _Position(NamedTuple):
    time: float
    frame: int
    centre: Point


@dataclasses.dataclass(frozen=True)
class Counted:
    """What has become certain."""

    crossings: list[Crossing] = dataclasses.field(default_factory=list)
    tracks: list[Track] = dataclasses.field(default_factory=list)  # that have ended
    paths: list[Columns] = dataclasses.field(default_factory=list)  # a long one comes in stretches


class Counter:
    """Takes each frame, and returns the crossings that it shows and the tracks that it ends."""

    def __init__(self, boundaries: Sequence[Boundary], options: AnalysisOptions) -> None:
        self.tracks, self.camera = 0, CameraPath()  # the tracks confirmed so far
        self.boundaries, self._patience = boundaries, options.patience
        self.path_of = functools.partial(path_of, plane_of(options), bool(options.scale))
        # A crossing's speed is truer with the frames that follow it, but its notice is late.
        self._wait = AROUND if options.ground or options.scale else 0
        self._open: dict[int, _OpenTrack] = {}

    def labels(self) -> dict[int, int]:
        """Each confirmed track's place in the order of confirmation, by its ID."""
        return {number: track.label for number, track in self._open.items() if track.label}

    def push(self, frame: StoredFrame, *, is_live: bool = False) -> Counted:
        assert frame.time is not None
        counted = self.interrupt() if frame.new_scene else Counted()
        view = frame.index, frame.time, frame.size, self.camera.follow(frame, is_live=is_live)
        for number in self._open.keys() - {found.id for found in frame.objects}:
            self._open[number].sightings.append((*view, 0, 0, 0, 0, False, False))
        for found in frame.objects:
            if found.id not in self._open:
                here = _Position(frame.time, frame.index, found.centre)
                self._open[found.id] = _OpenTrack(found.id, here, self)
            track, is_apart = self._open[found.id], _is_apart(found, frame.objects)
            own = found.box, found.centre, found.area, found.confidence, found.moving, is_apart
            track.sightings.append((*view, *own))
            if found.confirmed and not track.label:
                track.label = self.tracks = self.tracks + 1
            track.add(found, frame, self._wait, counted)
        # The log's times are rounded, so this waits a little longer than the tracker.
        return self.interrupt(frame.time - self._patience - 2 * TIME_TOLERANCE, counted)

    def interrupt(self, unseen_since: float = math.inf, counted: Counted | None = None) -> Counted:
        """End the tracks that were last seen before this time: by default, all."""
        counted = counted or Counted()
        for number in [n for n, one in self._open.items() if one.last.time < unseen_since]:
            if (track := self._open.pop(number)).label:
                track.end(counted)
        return counted


def _is_apart(found: MovingObject, objects: Sequence[MovingObject]) -> bool:
    left, top, width, height = found.box
    boxes = (one.box for one in objects if one is not found and one.area > _NEGLIGIBLE * found.area)
    return not any(-w <= x - left <= width and -h <= y - top <= height for x, y, w, h in boxes)


class _OpenTrack:
    """One ID so far. Its crossings wait here until it is confirmed."""

    def __init__(self, number: int, first: _Position, counter: Counter) -> None:
        self.label = 0  # its place in the order of confirmation
        self.last = self._first = first
        self.sightings: list[tuple] = []  # since the last stretch
        self._id, self._crossings, self._path_of = number, list[Crossing](), counter.path_of
        self._sides = [_Side(one, number, first, self._crossings) for one in counter.boundaries]
        self._stretches: list[list[float]] = []  # what `end` needs of each
        self._distances = {"distance_px": 0.0, "distance_m": 0.0}

    def add(self, found: MovingObject, frame: StoredFrame, wait: float, counted: Counted) -> None:
        here, homography = _Position(frame.time or 0, frame.index, found.centre), frame.homography
        for side in self._sides:
            # A leap against the object's own motion is the tracker correcting itself.
            margin, speed = _MARGIN * math.sqrt(found.area), math.hypot(*found.velocity)
            *before, scale = homography @ (*self.last.centre, 1)
            progress = np.subtract(here.centre, np.divide(before, scale)) @ found.velocity
            is_leap = speed > _CLEAR_SPEED and progress < -margin * speed
            side.step(self.last, here, margin, is_leap=is_leap)
        self.last = here
        self._hand_over_crossings(counted, here.time - wait)
        if len(self.sightings) > 1.1 * _STRETCH:
            self._hand_over_path(counted, _STRETCH)

    def end(self, counted: Counted) -> None:
        first, last = self._first, self.last
        while self.sightings[-1][0] > last.frame:
            self.sightings.pop()
        for side in self._sides:
            side.end(last)
        self._hand_over_crossings(counted, math.inf)
        self._hand_over_path(counted, len(self.sightings))
        stretches, (pixels, metres) = np.array(self._stretches), self._distances.values()
        speeds, measured = stretches[:, 4:].sum(axis=0).tolist()
        fields = [self._id, first.time, last.time, first.frame, last.frame, pixels]
        fields += [pixels / (last.time - first.time) if last.time > first.time else 0.0]
        *sizes, confidence = np.median(stretches[:, :4], axis=0).tolist()
        fields += [*sizes, *first.centre, *last.centre, confidence, self.label]
        in_metres = (metres, speeds / measured) if measured else (None, None)
        counted.tracks.append(Track._make([*fields, *in_metres]))

    def _hand_over_crossings(self, counted: Counted, until: float) -> None:
        while self.label and self._crossings and self._crossings[0].time <= until:
            path = self._path_of(np.array(self.sightings, SIGHTING))
            px, m = (speed_at(path, self._crossings[0].time, unit) for unit in ("px", "m"))
            crossing = dataclasses.replace(self._crossings.pop(0), speed_px_s=px, speed_m_s=m)
            counted.crossings.append(crossing)

    def _hand_over_path(self, counted: Counted, count: int) -> None:
        """Of the first `count` sightings. The later ones help to smooth it."""
        sightings = np.array(self.sightings, SIGHTING)
        path, seen = self._path_of(sightings), sightings[sightings["area"] > 0]
        for name, before in self._distances.items():
            path[name] += before
            self._distances[name] = float(np.fmax.reduce(path[name][: count + 1], initial=before))
        del self.sightings[:count]
        sizes = np.median(np.c_[seen["box"][:, 2:], seen["area"], seen["confidence"]], axis=0)
        speeds = path["speed_m_s"][:count]
        self._stretches.append([*sizes, np.nansum(speeds), np.isfinite(speeds).sum()])
        if self.label:
            rows = {name: column[:count] for name, column in path.items()}
            counted.paths.append({"id": np.full(count, self._id)} | rows)


class _Side:
    """On which side of one boundary one object is. It appends its crossings to `crossings`."""

    def __init__(
        self, boundary: Boundary, number: int, first: _Position, crossings: list[Crossing]
    ) -> None:
        self._boundary, self._id, self._crossings = boundary, number, crossings
        self._distance = boundary.distance(first.centre)
        self._is_positive = self._distance > 0  # the side on which it was last settled
        self._touch: _Position | None = first  # where it last passed through the boundary
        self._entered = first.time
        if boundary.is_zone and self._is_positive:
            self._note(first, boundary.directions[0])

    def step(self, last: _Position, here: _Position, margin: float, *, is_leap: bool) -> None:
        before, self._distance = self._distance, self._boundary.distance(here.centre)
        if (before > 0) != (self._distance > 0):
            share = before / (before - self._distance)
            x, y = (a + share * (b - a) for a, b in zip(last.centre, here.centre, strict=True))
            touch = _Position(last.time + share * (here.time - last.time), here.frame, (x, y))
            counts = self._boundary.is_zone or (self._boundary.spans((x, y)) and not is_leap)
            self._touch = touch if counts else None
        if abs(self._distance) > margin:
            self._settle()

    def end(self, last: _Position) -> None:
        self._settle()
        if self._boundary.is_zone and self._is_positive:
            self._note(last, GONE, last.time - self._entered)

    def _settle(self) -> None:
        if self._is_positive == (self._distance > 0):
            return
        self._is_positive = self._distance > 0
        if touch := self._touch:
            has_left = self._boundary.is_zone and not self._is_positive
            stay, self._entered = touch.time - self._entered, touch.time
            direction = self._boundary.directions[not self._is_positive]
            self._note(touch, direction, stay if has_left else None)

    def _note(self, at: _Position, direction: str, seconds: float | None = None) -> None:
        name = self._boundary.name
        self._crossings.append(Crossing(at.time, at.frame, name, direction, self._id, seconds))
