"""The cheap test that decides whether a view needs the full model.

A grid of coarse cells is compared with a reference that follows the daylight. A cell that leaves
its reference takes its new value, so one change is reported once. A burnt-in clock or a key frame
changes cells in one step and then rests. Whatever moves changes them again, or by degrees.
Each cell also learns its own median change, so that leaves and shimmer come to count as noise.
"""

from typing import NamedTuple

import cv2
import numpy as np
from numpy import float32 as f32

from motionseg.motion.geometry.regions import Watched
from motionseg.motion.plan import strictness
from motionseg.solver.compiled import kernel


class Tuning(NamedTuple):
    """Changes are in grey levels. A pair holds the value for a cell, and for the mean of nine."""

    least: tuple[float, float] = (3.5, 2.0)  # the change that counts in footage with no noise
    most: tuple[float, float] = (12.0, 6.0)  # and in any, or a moving camera would pass for noise
    restless: tuple[float, float] = (24.0, 12.0)  # the most that a cell's own past may ask for
    per_noise: float = 8.0  # times the median change, over the picture or over a cell's past
    learning: float = 0.03  # the least share by which a cell's median moves with each picture
    per_detail: float = 0.03  # of the local range of levels, because edges shimmer
    follow: float = 3.0  # seconds in which the reference follows a slow change
    again: float = 0.7  # seconds within which a second change nearby is motion
    nearby: int = 5  # cells across
    sudden: float = 0.5  # share of a change that came with the latest picture, if it is a step
    large: float = 0.03  # share of the cells; a larger step may be the camera moving
    shaken: float = 0.2  # share of the cells; so much change is not learnt as noise


TUNING = Tuning()
_CHANNELS = 6  # a cell's luma and chromas, and then the same of the nine cells round it
_STEADY, _STEPPED, _CREPT = range(3)  # how a cell has changed


class IdleTest:
    """Takes a few pictures a second of one view."""

    def __init__(self, watched: Watched, sensitivity: float) -> None:
        self._watched, self._strictness = watched, f32(min(strictness(sensitivity), 1))
        self._grid = tuple(-(-side // 2) for side in watched.working.shape[::-1])
        seen = self._shrunk(watched.working) > 0.5
        self._cells = int(seen.sum())
        self._sampled = np.flatnonzero(seen)[:: self._cells // 1000 + 1]
        self._usual = np.zeros((*seen.shape, _CHANNELS), f32)  # each cell's median change
        self._changed_at = np.full(seen.shape, -np.inf)
        self._time, self._count, self._is_shaken = 0.0, 0, False

    def has_changed(self, picture: np.ndarray, time: float) -> bool:
        """Whether something may have moved. `picture` is RGB at the working size."""
        now, elapsed = self._levels(picture), time - self._time
        self._time, self._count = time, self._count + 1
        if self._count == 1 or not self._cells:
            self._reference, self._previous = now.copy(), now
            return False
        kinds = self._compare(now, elapsed)
        changed = kinds != _STEADY
        lately = time - self._changed_at <= max(TUNING.again, 1.5 * elapsed)
        share = np.count_nonzero(changed) / self._cells
        is_again = lately[changed].any()
        if share:
            # The cells nearby hold the fringe of this change, which must not count a second time.
            near = cv2.dilate(kinds, np.ones((TUNING.nearby,) * 2, np.uint8)) > 0
            self._reference[near], self._changed_at[near] = now[near], time
        self._previous = now
        self._is_shaken = bool(share > TUNING.shaken)
        return bool(share > TUNING.large or is_again or (kinds == _CREPT).any())

    def _shrunk(self, field: np.ndarray) -> np.ndarray:
        return cv2.resize(field.astype(f32), self._grid, interpolation=cv2.INTER_AREA)

    def _levels(self, picture: np.ndarray) -> np.ndarray:
        watched = cv2.copyTo(self._watched.crop.cut(picture), self._watched.working.view(np.uint8))
        cells = cv2.cvtColor(self._shrunk(watched), cv2.COLOR_RGB2YCrCb)
        return cv2.merge([cells, cv2.blur(cells, (3, 3))])

    def _compare(self, now: np.ndarray, elapsed: float) -> np.ndarray:
        """Fit the exposure and the noise on a sample of the cells, and then go through them all."""
        new, old = (one.reshape(-1, _CHANNELS)[self._sampled] for one in (now, self._reference))
        gain = np.median((new[:, 3] + 1) / (old[:, 3] + 1))
        noise = TUNING.per_noise * np.median(np.abs(new - gain * old), axis=0)
        pairs = np.array([TUNING.least, TUNING.most, TUNING.restless], f32)
        least, most, restless = pairs.repeat(3, axis=1)
        plain = np.minimum(np.hypot(noise, self._strictness * least), most)
        luma = cv2.extractChannel(self._reference, 0)
        detail = cv2.morphologyEx(luma, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        step = 1 + max(1 / (self._count + 1), TUNING.learning)
        return _advance(
            (now, self._previous, self._reference, self._usual),
            (plain, restless),
            gain,
            self._strictness * TUNING.per_detail * detail,
            (f32(1 if self._is_shaken else step), f32(1 / step)),
            f32(min(elapsed / TUNING.follow, 0.5)),
            self._strictness,
        )


@kernel
def _advance(
    grids: tuple[np.ndarray, ...],
    by_channel: tuple[np.ndarray, ...],
    gain: f32,
    shimmer: np.ndarray,
    steps: tuple[f32, f32],
    rate: f32,
    strict: f32,
) -> np.ndarray:
    """How each cell has changed. Its reference, and its median change, take the picture in."""
    (now, previous, reference, usual), (plain, restless) = grids, by_channel
    kinds = np.zeros(shimmer.shape, np.uint8)
    for cell in range(kinds.size):
        y, x = divmod(cell, len(shimmer[0]))
        for channel in range(_CHANNELS):
            at = y, x, channel
            change = now[at] - gain * reference[at]
            if abs(change) > max(
                plain[channel] + shimmer[y, x], strict * TUNING.per_noise * usual[at]
            ):
                is_sudden = abs(now[at] - gain * previous[at]) > TUNING.sudden * abs(change)
                kinds[y, x] = max(kinds[y, x], _STEPPED if is_sudden else _CREPT)
            reference[at] = gain * reference[at] + rate * change
            median = usual[at] * (steps[0] if abs(change) > usual[at] else steps[1])
            usual[at] = min(max(median, 0.25), restless[channel] / TUNING.per_noise)
    return kinds
