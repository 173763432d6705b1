"""Flow counts only where it predicts the picture better than the camera's motion does.

This keeps sensor noise, blank walls and changes of light from being marked.
"""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from motionseg.motion.cues.interface import Cue, FrameState
from motionseg.motion.geometry.grids import capped_log, quantiles, shrunk
from motionseg.motion.plan import strictness


class Tuning(NamedTuple):
    """The gain is the log ratio of the grey-level errors that the camera and the flow leave."""

    noise: float = 1.6  # grey levels added to both errors, so that tiny ones tell nothing
    handicap: float = 0.7  # times the flow's median error; interpolation hides noise in its favour
    unconfirmed: float = 0.8  # the most log odds at a pixel with no gain
    per_gain: float = 7.0  # log odds by which that limit rises with the gain
    some_gain: float = 0.1  # the best gain nearby at which the limit is zero
    clear_gain: float = 0.3  # the best gain nearby at which the limit is `cap`
    cap: float = 3.0  # log odds
    cell: int = 2  # coarse cells; the side of the blocks on which the best gain nearby is found


TUNING = Tuning()


class Photometry(Cue):
    """Limits the motion evidence."""

    def weigh(self, frame: FrameState) -> None:
        if frame.motions:
            gain = _gain(frame) / strictness(frame.view.options.sensitivity)
            frame.evidence.motion = cv2.min(frame.evidence.motion, _limit(gain))


def _gain(frame: FrameState) -> np.ndarray:
    gain = np.zeros(frame.residual.speed.shape, np.float32)
    for motion, error in zip(frame.motions, frame.residual.errors, strict=True):
        noise = TUNING.noise + motion.relit / 2  # a change of light is never undone exactly
        handicap = TUNING.handicap * quantiles(motion.flow_error, motion.coarse_seen, 0.5)[0]
        ratio = (error + noise) / (motion.flow_error + (noise + handicap))
        cv2.accumulate(capped_log(ratio, -1, 1), gain, motion.coarse_seen.view(np.uint8))
    return gain / len(frame.motions)


def _limit(gain: np.ndarray) -> np.ndarray:
    """A plain patch has no gain. It stays neutral if there is one nearby, as inside an object."""
    local = cv2.blur(gain, (3, 3))
    nearby = cv2.dilate(cv2.blur(shrunk(local, TUNING.cell), (2, 2)), np.ones((9, 9), np.uint8))
    share = (nearby - TUNING.some_gain) / (TUNING.clear_gain - TUNING.some_gain)
    allowed = cv2.resize(TUNING.cap * share.clip(-1, 1), gain.shape[::-1])
    return cv2.min(allowed, TUNING.unconfirmed + TUNING.per_gain * local)
