"""Evidence from how far each pixel's flow is from the camera's, on the frame's own noise scale.

A heavy-tailed error for the background and a flat price on any object motion give the log odds
`2 log(|r| / threshold)` for a residual `r`.
"""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from motionseg.motion.cues.interface import Cue, FrameState
from motionseg.motion.geometry.grids import capped_log, quantiles, shrunk
from motionseg.motion.plan import strictness


class Tuning(NamedTuple):
    cap: float = 3.0  # log odds, so that no single pixel decides a region
    peak: float = 0.985  # the quantile of the residual that stands for the objects' speed
    peak_share: float = 0.28  # flow blurs an outline; it lies at about this share of the peak
    plain_motion: float = 4.5  # times the noise: enough for an object far from the fastest one
    cell: int = 4  # coarse cells; the side of a block, in the search for the fastest motion nearby
    clarity: tuple[float, float] = (0.5, 8.0)  # limits on a frame's weight, the peak over the noise
    flowless_clarity: float = 0.02  # so small that any neighbour overrules a frame with no flow


TUNING = Tuning()


class ResidualLength(Cue):
    """Pixels that do not move with the camera are objects."""

    def weigh(self, frame: FrameState) -> None:
        evidence, residual = frame.evidence, frame.residual
        if not frame.motions:
            evidence.motion = np.full_like(residual.speed, -TUNING.cap)
            evidence.clarity = TUNING.flowless_clarity
            return
        evidence.motion, peak = log_odds(
            residual.speed,
            residual.seen,
            residual.noise,
            strictness(frame.view.options.sensitivity),
        )
        evidence.clarity = min(max(peak / residual.noise, TUNING.clarity[0]), TUNING.clarity[1])


def log_odds(
    speed: np.ndarray, seen: np.ndarray, noise: float, strict: float, cell: int = TUNING.cell
) -> tuple[np.ndarray, float]:
    """The capped evidence of the residual's lengths, and their near-maximum.

    The threshold follows the fastest motion nearby, so a fast object does not hide a distant one.
    """
    (peak,) = quantiles(speed, seen, TUNING.peak)
    share, least = strict**0.5 * TUNING.peak_share, strict * noise
    highest = max(share * peak, least)
    nearby = cv2.dilate(shrunk(speed, cell), np.ones((7, 7), np.uint8))
    threshold = (share * nearby).clip(min(TUNING.plain_motion * least, highest), highest)
    ratio = speed / cv2.resize(cv2.blur(threshold, (3, 3)), speed.shape[::-1])
    return 2 * capped_log(ratio, -TUNING.cap / 2, TUNING.cap / 2), peak
