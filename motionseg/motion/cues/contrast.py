"""On water and in smoke, objects are what stands out from their surroundings.

There the whole picture moves, so neither the flow nor a per-pixel background can tell an object.
The minimum barrier distance can: it is the least range of colours that a path from the frame's
border must cross to reach a pixel (Zhang et al., "Minimum Barrier Salient Object Detection at
80 FPS"). It replaces the motion evidence as far as the scene is restless.
"""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from motionseg.motion.cues.interface import Cue, FrameState
from motionseg.motion.geometry.grids import capped_log, quantiles
from motionseg.motion.plan import Plan, strictness
from motionseg.solver.compiled import kernel


class Tuning(NamedTuple):
    """Unrest is the median residual in working pixels a frame, less what a fast camera causes."""

    per_travel: float = 0.03  # unrest that each pixel a frame of the camera's speed causes
    rate: float = 0.2  # at which the unrest follows the frames
    calm: float = 0.15  # unrest up to which a scene is rigid
    restless: float = 0.6  # and from which it is wholly restless
    discount: float = 0.5  # share of the evidence of stillness that is then lost
    level: float = 0.8  # the quantile of the barrier that stands for the surroundings
    factor: float = 1.5  # the threshold, in that quantile
    floor: float = 10.0  # grey levels added to the threshold, for the sake of blank scenes
    slope: float = 4.0  # log odds for each log of the barrier over the threshold
    cap: float = 3.0  # the most log odds for an object
    # And against, by the flow's effort. Objects need not stand out, but fine flow follows smoke.
    against: tuple[float, ...] = (1.5, 1.5, 2.5)


TUNING = Tuning()


class Contrast(Cue):
    """Is silent in a rigid scene, where what stands out is most often just scenery."""

    def __init__(self, shape: tuple[int, ...], plan: Plan) -> None:
        self._against = TUNING.against[plan.flow_effort]
        self._unrest: float | None = None

    def weigh(self, frame: FrameState) -> None:
        unrest = frame.residual.median - TUNING.per_travel * frame.residual.travel
        if self._unrest is not None:
            unrest = self._unrest + TUNING.rate * (unrest - self._unrest)
        self._unrest = unrest
        share = min((unrest - TUNING.calm) / (TUNING.restless - TUNING.calm), 1)
        if share <= 0:
            return
        luma, red, blue, _ = cv2.split(cv2.pyrDown(frame.view.colour))
        barrier = _barrier(luma) + _barrier(red) + _barrier(blue)
        (usual,) = quantiles(barrier, frame.residual.seen, TUNING.level)
        strict = strictness(frame.view.options.sensitivity) ** 0.5
        ratio = barrier / ((TUNING.factor * usual + TUNING.floor) * strict)
        caps = -self._against / TUNING.slope, TUNING.cap / TUNING.slope
        frame.evidence.contrast = share * TUNING.slope * capped_log(ratio, *caps)
        frame.evidence.restless = share * TUNING.discount


@kernel
def _barrier(levels: np.ndarray) -> np.ndarray:
    """The minimum barrier distance by three raster scans. Objects often reach the bottom edge,
    so paths start from the other three.
    """
    height, width = levels.shape
    highest, lowest = levels.copy(), levels.copy()
    barrier = np.zeros((height, width), np.float32)
    barrier[1:, 1:-1] = 256
    for step in (1, -1, 1):
        for row in range(1, height):
            y = row if step > 0 else height - row
            for column in range(1, width - 1):
                x = column if step > 0 else width - 1 - column
                for from_y, from_x in ((min(y - step, height - 1), x), (y, x - step)):
                    high = max(highest[from_y, from_x], levels[y, x])
                    low = min(lowest[from_y, from_x], levels[y, x])
                    if high - low < barrier[y, x]:
                        barrier[y, x], highest[y, x], lowest[y, x] = high - low, high, low
    return barrier
