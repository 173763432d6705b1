"""The cheap test that decides where a view needs the full model.

A grid of coarse cells is compared with a reference that follows the daylight. A cell that leaves
its reference takes its new value, so one change is reported once. A burnt-in clock or a key frame
changes cells in one step and then rests. Whatever moves changes them again, or by degrees.
Each cell also learns its own median change, so that leaves and shimmer come to count as noise.
"""

import cv2
import numpy as np
from numpy import float32 as f32

from motionseg.motion.geometry.grids import halved
from motionseg.motion.geometry.regions import Watched
from motionseg.motion.presets import strictness
from motionseg.solver.compiled import kernel

# Changes are in grey levels. A pair holds the value for a cell, and for the mean of nine.
_LEAST_CHANGE = (3.5, 2.0)  # the change that counts in footage with no noise
_MOST_CHANGE = (12.0, 6.0)  # and in any, or a moving camera would pass for noise
_RESTLESS = (24.0, 12.0)  # the most that a cell's own past may ask for
_PER_NOISE = 8.0  # times the median change, over the picture or over a cell's past
_LEARNING = 0.03  # the least share by which a cell's median moves with each picture
_PER_DETAIL = 0.03  # of the local range of levels, because edges shimmer
_FOLLOW = 3.0  # seconds in which the reference follows a slow change
_AGAIN = 0.7  # seconds within which a second change nearby is motion
_NEARBY = 5  # cells across
_SUDDEN = 0.5  # share of a change that came with the latest picture, if it is a step
_LARGE = 0.03  # share of the cells; a larger step may be the camera moving
_SHAKEN = 0.2  # share of the cells; so much change is not learnt as noise
_HOLD = 0.2  # seconds in which the model looks where something may have moved
_PAUSE = 0.2  # seconds from one test to the next while it lasts
_SETTLING = 1.5  # seconds in which the model sees all of a new view, to learn it
_BEAT = 1.0  # seconds from one such look to the next, for what this test misses
_CHANNELS = 6  # a cell's luma and chromas, and then the same of the nine cells round it
_STEADY, _STEPPED, _CREPT = range(3)  # how a cell has changed


class IdleTest:
    """Takes the pictures of one view, or a few of them a second."""

    def __init__(self, watched: Watched, sensitivity: float) -> None:
        self.watched, self._strictness = watched, f32(min(strictness(sensitivity), 1))
        seen = halved(watched.working.astype(f32)) > 0.5
        self._cells = int(seen.sum())
        self._sampled = np.flatnonzero(seen)[:: self._cells // 1000 + 1]
        self._usual = np.zeros((_CHANNELS, *seen.shape), f32)  # each cell's median change
        self._changed_at, self._stirred_until = np.full((2, *seen.shape), -np.inf)
        self._time, self._count, self._is_shaken = 0.0, 0, False
        self._all, self._settled_at, self._beat = np.ones(seen.shape, bool), np.inf, -np.inf

    def stirred(self, picture: np.ndarray, time: float) -> np.ndarray:
        """Coarse bool: the cells in which the model must look for new motion in this picture."""
        self._settled_at = min(self._settled_at, time + _SETTLING)
        if self._is_shaken and time < self._time + _PAUSE:
            return self._all
        self.has_changed(picture, time)
        if self._is_shaken or not self._settled_at <= time < self._beat:
            self._beat = time + _BEAT
            return self._all
        return self._stirred_until >= time

    def has_changed(self, picture: np.ndarray, time: float) -> bool:
        """Whether something may have moved. `picture` is RGB on the working grid."""
        now, elapsed = self._levels(picture), time - self._time
        self._time, self._count = time, self._count + 1
        if self._count == 1 or not self._cells:
            self._reference, self._previous = now.copy(), now
            return False
        kinds, self._previous = self._compare(now, elapsed), now
        share = cv2.countNonZero(kinds) / self._cells
        self._is_shaken = share > _SHAKEN
        if not share:
            return False
        lately = time - self._changed_at[kinds != _STEADY] <= max(_AGAIN, 1.5 * elapsed)
        moves = bool(share > _LARGE or lately.any() or kinds.max() == _CREPT)
        # The cells nearby hold the fringe of this change, which must not count a second time.
        near = cv2.dilate(kinds, np.ones((_NEARBY,) * 2, np.uint8)) > 0
        np.copyto(self._reference, now, where=near)
        self._changed_at[near], self._stirred_until[near] = time, time + moves * _HOLD
        return moves

    def _levels(self, picture: np.ndarray) -> np.ndarray:
        watched = cv2.copyTo(picture, self.watched.working.view(np.uint8))
        cells = cv2.split(cv2.cvtColor(halved(watched.astype(f32)), cv2.COLOR_RGB2YCrCb))
        return np.stack([*cells, *(cv2.blur(plane, (3, 3)) for plane in cells)])

    def _compare(self, now: np.ndarray, elapsed: float) -> np.ndarray:
        """Fit the exposure and the noise on a sample of the cells, and then go through them all."""
        new, old = (one.reshape(_CHANNELS, -1)[:, self._sampled] for one in (now, self._reference))
        middle = len(self._sampled) // 2
        gain = np.sort((new[3] + 1) / (old[3] + 1))[middle]
        noise = _PER_NOISE * np.sort(np.abs(new - gain * old))[:, middle]
        pairs = np.array([_LEAST_CHANGE, _MOST_CHANGE, _RESTLESS], f32)
        least, most, restless = pairs.repeat(3, axis=1)
        plain = np.minimum(np.hypot(noise, self._strictness * least), most)
        detail = cv2.morphologyEx(self._reference[0], cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        step = 1 + max(1 / (self._count + 1), _LEARNING)
        factors = gain, min(elapsed / _FOLLOW, 0.5), self._strictness * _PER_NOISE
        steps = 1 if self._is_shaken else step, 1 / step
        grids = now, self._previous, self._reference, self._usual
        levels, before, references, medians = (grid.reshape(_CHANNELS, -1) for grid in grids)
        kinds = _advance(
            *(levels, before, references, medians),
            np.array([plain, restless / _PER_NOISE], f32),
            self._strictness * f32(_PER_DETAIL) * detail.ravel(),
            np.array([*factors, *steps], f32),
        )
        return kinds.reshape(detail.shape)


@kernel
def _advance(
    levels: np.ndarray,
    before: np.ndarray,
    references: np.ndarray,
    medians: np.ndarray,
    limits: np.ndarray,
    shimmer: np.ndarray,
    factors: np.ndarray,
) -> np.ndarray:
    """How each cell has changed. Its reference and its median change take the picture in."""
    kinds, (gain, rate, per_usual, up, down) = np.zeros(shimmer.size, np.uint8), factors
    for c in range(_CHANNELS):
        now, previous, reference, usual = levels[c], before[c], references[c], medians[c]
        plain, least, most = limits[0, c], f32(0.25), limits[1, c]
        for i in range(kinds.size):
            change = now[i] - gain * reference[i]
            is_sudden = abs(now[i] - gain * previous[i]) > f32(_SUDDEN) * abs(change)
            has_changed = abs(change) > max(plain + shimmer[i], per_usual * usual[i])
            kinds[i] = max(kinds[i], np.uint8(has_changed * (_STEPPED if is_sudden else _CREPT)))
            reference[i] = gain * reference[i] + rate * change
            usual[i] = min(max(usual[i] * (up if abs(change) > usual[i] else down), least), most)
    return kinds
