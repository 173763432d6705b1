"""The cheap test that decides whether a view needs the full model.

A grid of coarse cells is compared with a reference that follows the daylight. A cell that leaves
its reference takes its new value, so one change is reported once. A burnt-in clock or a key frame
changes cells in one step and then rests. Whatever moves changes them again, or by degrees.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import cv2
import numpy as np

from motionseg.motion.geometry.grids import sample
from motionseg.motion.geometry.regions import Watched
from motionseg.motion.plan import strictness


class Tuning(NamedTuple):
    """Changes are in grey levels. A pair holds the value for a cell, and for the mean of nine."""

    least: tuple[float, float] = (3.5, 2.0)  # the change that counts in footage with no noise
    most: tuple[float, float] = (12.0, 6.0)  # and in any, or a moving camera would pass for noise
    restless: tuple[float, float] = (24.0, 12.0)  # the most that a cell's own past may ask for
    per_noise: float = 8.0  # times the median change, over the picture or over a cell's past
    learning: float = 0.03  # the least share by which a cell's median moves with each picture
    per_detail: float = 0.06  # of the local range of levels, because edges shimmer
    follow: float = 3.0  # seconds in which the reference follows a slow change
    again: float = 0.7  # seconds within which a second change nearby is motion
    nearby: int = 5  # cells across
    sudden: float = 0.5  # share of a change that came with the latest picture, if it is a step
    large: float = 0.03  # share of the cells; a larger step may be the camera moving
    shaken: float = 0.2  # share of the cells; so much change is not learnt as noise


TUNING = Tuning()
_LUMAS = np.s_[..., ::3]


class IdleTest:
    """Takes a few pictures a second of one view."""

    def __init__(self, watched: Watched, sensitivity: float) -> None:
        self._watched, self._strictness = watched, min(strictness(sensitivity), 1)
        self._grid = tuple(-(-side // 2) for side in watched.working.shape[::-1])
        self._seen = self._shrunk(watched.working) > 0.5
        self._changed_at = np.full(self._seen.shape, -np.inf)
        self._time, self._count = -math.inf, 0
        self._usual = np.full((*self._seen.shape, 6), 0.25, np.float32)  # each cell's median change

    def stirs(self, picture: np.ndarray, time: float) -> bool:
        """Whether something may have moved. `picture` is RGB at the working size."""
        now, elapsed = self._levels(picture), time - self._time
        if math.isinf(elapsed) or not self._seen.any():
            self._reference, self._previous, self._time = now.copy(), now, time
            return False
        self._match_exposure(now)
        change = now - self._reference
        size = np.abs(change)
        excess = size > self._threshold(size)
        is_gradual = np.abs(now - self._previous) < TUNING.sudden * size
        changed = excess.any(axis=2)
        lately = time - self._changed_at <= max(TUNING.again, 1.5 * elapsed)
        near = cv2.dilate(lately.view(np.uint8), np.ones((TUNING.nearby,) * 2, np.uint8))
        is_large = changed.sum() > TUNING.large * self._seen.sum()

        self._learn(size, is_shaken=changed.sum() > TUNING.shaken * self._seen.sum())
        self._reference += min(elapsed / TUNING.follow, 0.5) * change
        self._reference[changed], self._changed_at[changed] = now[changed], time
        self._previous, self._time = now, time
        return bool(is_large or near[changed].any() or (excess & is_gradual).any())

    def _learn(self, size: np.ndarray, *, is_shaken: bool) -> None:
        """Step each cell's median towards its change, so that leaves and shimmer come to rest."""
        self._count += 1
        step = np.float32(1 + max(1 / (self._count + 2), TUNING.learning))
        self._usual *= np.where((size > self._usual) & (not is_shaken), step, 1 / step)
        np.clip(self._usual, 0.25, _by_channel(TUNING.restless) / TUNING.per_noise, self._usual)

    def _shrunk(self, field: np.ndarray) -> np.ndarray:
        return cv2.resize(field.astype(np.float32), self._grid, interpolation=cv2.INTER_AREA)

    def _levels(self, picture: np.ndarray) -> np.ndarray:
        """Each cell's luma and chromas, and then the same of the nine cells round it."""
        watched = self._watched.crop.cut(picture) * self._watched.working[..., None]
        cells = cv2.cvtColor(self._shrunk(watched), cv2.COLOR_RGB2YCrCb)
        return np.dstack([cells, cv2.blur(cells, (3, 3))])

    def _match_exposure(self, now: np.ndarray) -> None:
        new, old = (self._sample(levels)[:, 3] + 1 for levels in (now, self._reference))
        gain = np.median(new / old)
        self._reference[_LUMAS] *= gain
        self._previous[_LUMAS] *= gain

    def _threshold(self, size: np.ndarray) -> np.ndarray:
        noise = TUNING.per_noise * np.median(self._sample(size), axis=0)
        least = self._strictness * _by_channel(TUNING.least)
        plain = np.minimum(np.hypot(noise, least), _by_channel(TUNING.most))
        luma = np.ascontiguousarray(self._reference[..., 0])
        detail = cv2.morphologyEx(luma, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        plain = plain + self._strictness * TUNING.per_detail * detail[..., None]
        return np.maximum(plain, self._strictness * TUNING.per_noise * self._usual)

    def _sample(self, levels: np.ndarray) -> np.ndarray:
        """The levels of about a thousand watched cells."""
        seen = sample(self._seen, 1000)
        return sample(levels, 1000)[seen] if seen.any() else levels[self._seen]


def _by_channel(pair: tuple[float, float]) -> np.ndarray:
    return np.array(pair, np.float32).repeat(3)
