"""Parallax reaches the frame's border, and objects mostly do not.

Ground, walls and foliage run out of the frame, and move along the line of the camera's travel. So
the part of the residual that can be flooded from the border, by morphological reconstruction, is
discounted.
"""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from motionseg.motion.cues.interface import Cue, FrameState
from motionseg.solver.compiled import kernel


class Tuning(NamedTuple):
    """The limits are on the parallax at the border. Travel is the camera's steady speed."""

    rate: float = 0.2  # at which the travel follows the camera; a hand's jitter averages out
    zoom: float = 0.15  # share of the corners' speed that counts as travel, for a forward move
    noise_limit: float = 40.0  # in median residuals: a scene that fits the camera has none
    travel_limit: float = 5.0  # in travels: a still camera sees none either
    any_way: float = 0.25  # in travels, whatever its direction
    nearer: float = 1.2  # in its own part along the travel, since near things pass faster
    fade: float = 0.3  # share of the flood that is left after a way as long as the frame's side
    kept: float = 0.3  # share of the residual that always stays, so that entering objects show


TUNING = Tuning()


class Parallax(Cue):
    """Lowers the residual's lengths, before they are weighed."""

    _heading: np.ndarray | None = None  # (1, 2): the mean motion of the frame's centre

    def weigh(self, frame: FrameState) -> None:
        residual, speed = frame.residual, frame.residual.speed
        if not frame.motions or min(speed.shape) < 8:
            return
        centre = np.array([[speed.shape[::-1]]], float)
        heading = (cv2.perspectiveTransform(centre, frame.cameras[0]) - centre)[0]
        heading /= frame.motions[0].frames
        if self._heading is not None:
            heading = self._heading + TUNING.rate * (heading - self._heading)
        self._heading, pace = heading, float(np.hypot(*heading[0]))
        if not frame.camera_moved:
            return
        travel = pace + TUNING.zoom * residual.travel
        along = cv2.transform(residual.vectors, TUNING.nearer * heading / (pace + 1e-3))
        most = min(TUNING.noise_limit * residual.median, TUNING.travel_limit * travel)
        inner = cv2.erode(residual.seen.view(np.uint8), np.ones((5, 5), np.uint8), borderValue=(0,))
        level = cv2.min(speed, (along.clip(0, None) + TUNING.any_way * travel).clip(0, most))
        level *= inner == 0
        _flood(level, speed, np.float32(TUNING.fade ** (speed.size**-0.5)))
        beyond_noise = cv2.max(speed - residual.noise, 0.3 * speed) + 1e-3
        residual.parallax = ((level - residual.noise) / beyond_noise).clip(0, 1)
        residual.speed = cv2.scaleAdd(level, TUNING.kept - 1, speed)


@kernel
def _flood(level: np.ndarray, ceiling: np.ndarray, leak: np.float32) -> None:
    """Spread `level` under `ceiling`, in place: morphological reconstruction by sweeps."""
    height, width = level.shape
    for sweep in range(4):
        for row in range(1, height):
            y, before = (height - 1 - row, height - row) if sweep % 2 else (row, row - 1)
            line, last, top = level[y], level[before], ceiling[y]
            for x in range(width):
                line[x] = min(top[x], max(line[x], leak * last[x]))
            running = np.float32(0)
            for column in range(width):
                at = np.uint32(width - 1 - column if sweep % 2 else column)
                running = line[at] = min(top[at], max(line[at], leak * running))
