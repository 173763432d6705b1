"""A pixel belongs to whichever explains it better: the camera's motion or its object's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from motionseg.motion.cues.interface import Cue, FrameState
from motionseg.motion.geometry.grids import capped_log


class Tuning(NamedTuple):
    noise: float = 2.0  # grey levels added to both errors, so that tiny ones tell nothing
    better: float = 0.5  # log odds for each log ratio of errors by which the object's motion wins
    worse: float = 2.5  # and by which the camera's does


TUNING = Tuning()


class TwoMotions(Cue):
    """Compares how well the two motions predict the neighbouring frame."""

    def judge(self, frame: FrameState) -> None:
        objects, residual = frame.objects, frame.residual
        if frame.motions and objects.count > 1:
            ratio = (residual.errors[0] + TUNING.noise) / (objects.error + TUNING.noise)
            gain = capped_log(ratio, -1, 1)
            frame.evidence.objects = np.where(gain > 0, TUNING.better * gain, TUNING.worse * gain)
