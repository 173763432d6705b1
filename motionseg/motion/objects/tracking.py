"""The tracker: from the cells of each frame's mask to objects whose IDs last."""

import itertools
from typing import Any

import numpy as np

from motionseg.motion.frames import TIME_TOLERANCE, MovingObject
from motionseg.motion.objects import tracks
from motionseg.motion.objects.bodies import find_bodies
from motionseg.motion.objects.cells import middles, objects_of, regions_of
from motionseg.motion.objects.claims import areas_in, claim, divide, wholes
from motionseg.motion.objects.tracks import LEAST_CHANGE, TRACK, TimeStep, Tuning
from motionseg.options.motion import TrackOptions

_BLINK = 0.3  # seconds for which an object that is not yet confirmed is waited for
_OUTWARDS = np.array([-1, -1, 1, 1])


class Tracker:
    """Takes the frames in order."""

    def __init__(self, tuning: Tuning | None = None) -> None:
        self._tracks: np.ndarray = np.zeros(0, TRACK)
        self._tuning, self._ids = tuning or Tuning(), itertools.count(1)

    def forget(self) -> None:
        """End every track, because the scene has ended."""
        self._tracks = self._tracks[:0]

    def follow(
        self,
        cells: np.ndarray,
        camera: np.ndarray,
        step: TimeStep,
        options: TrackOptions,
        min_area: int,
    ) -> tuple[tuple[MovingObject, ...], np.ndarray]:
        """The frame's objects, largest first, and each cell's index among them."""
        if len(self._tracks):
            tracks.predict(self._tracks, camera, step, self._tuning)
        objects: tuple[MovingObject, ...] = ()
        owners = np.zeros(0, np.intp)
        if len(cells):
            owners, found = self._observe(cells, step, min_area)
            objects, owners = objects_of(found, owners, lambda i: self._report(i, found, options))
        else:
            self._tracks["present"] = False
        if len(self._tracks) > len(objects):
            self._tracks = self._tracks[self._lasting(step, options)]
        return objects, owners

    def _observe(
        self, cells: np.ndarray, step: TimeStep, min_area: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Correct the tracks by this frame. Returns each cell's track, and each track's region."""
        body_of, tuning = find_bodies(cells, step.size, step.grid, min_area), self._tuning
        bodies = regions_of(cells, body_of, body_of.max() + 1)
        kept, whole_of = np.unique(wholes(bodies, step.pitch, tuning), return_inverse=True)
        if len(kept) < len(bodies):
            bodies = regions_of(cells, body_of := whole_of[body_of], len(kept))

        boxes = self._tracks["edges"] + step.pitch * _OUTWARDS
        covered = areas_in(boxes, cells, body_of, len(bodies))
        self._tracks, claims = now, _ = claim(self._tracks, bodies, covered, step, tuning)
        owners = divide(now, cells, body_of, claims, step.pitch, min_area, tuning)
        found, groups = regions_of(cells, owners, len(now)), claims & (claims.sum(axis=0) > 1)

        known = (found["area"][:, None] > 0) & [True, True, True, True, *[step.has_flow] * 2]
        tracks.learn(now, found, groups.any(axis=1), step, tuning)
        for track, body in zip(*groups.nonzero(), strict=True):
            edges = bodies["edges"][body]
            if found["area"][track]:  # of its edges, only those that are the group's own show
                known[track, :4] &= _OUTWARDS * (found["edges"][track] - edges) >= 0
            else:  # it is hidden, and so lies within them
                known[track, :4] = _OUTWARDS * (now["edges"][track] - edges) > 0
                found["edges"][track] = edges
        tracks.correct(now, found, known, step.pitch, tuning)
        now["present"] = claims.any(axis=1)
        return owners, found

    def _report(self, index: int, found: np.ndarray, options: TrackOptions) -> dict[str, Any]:
        """What the track says of its object. A track gets its ID when it is first reported."""
        track, region = self._tracks[index], found[index]
        track["id"] = track["id"] or next(self._ids)
        track["confirmed"] |= track["age"] > options.confirm_after - TIME_TOLERANCE
        own = {name: track[name].item() for name in ("id", "confirmed", "confidence")}
        is_moving = bool(region["changed"] > LEAST_CHANGE)
        return own | {"velocity": tuple(region["flow"].tolist()), "moving": is_moving}

    def _lasting(self, step: TimeStep, options: TrackOptions) -> np.ndarray:
        """Which tracks are kept. One that has left the frame is not waited for."""
        now = self._tracks
        is_outside = ((middles(now) < 0) | (middles(now) > step.size)).any(axis=1)
        is_fast = now["tick"] > 2 * step.frames * step.period  # so it has not just stopped
        has_left = (now["at_border"] | is_fast) & is_outside & ~now["present"]
        patience = np.where(now["confirmed"], options.patience, min(options.patience, _BLINK))
        return ~has_left & (step.time - now["last_seen"] <= patience + TIME_TOLERANCE)
