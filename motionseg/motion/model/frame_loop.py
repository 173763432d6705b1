"""The loop that solves each frame as it arrives: Minaee & Wang's steps, with our cues."""

from __future__ import annotations

import copy

import numpy as np

from motionseg.motion.cues import CUES
from motionseg.motion.cues.evidence import Evidence
from motionseg.motion.cues.interface import FrameState
from motionseg.motion.geometry.frame_pairs import Motion, View
from motionseg.motion.geometry.grids import coarse_shape, halved, pull
from motionseg.motion.model.camera import fit_camera
from motionseg.motion.model.mask import solve_frame
from motionseg.motion.model.object_motion import fit_objects
from motionseg.motion.plan import Plan


class FrameLoop:
    """Takes the frames of one scene in order."""

    def __init__(self, shape: tuple[int, ...], plan: Plan) -> None:
        self.cues = [cue(shape, plan) for cue in CUES]
        self._iterations = plan.iterations
        self._none = Evidence.none(shape)
        self._last_mask = np.zeros(coarse_shape(shape), np.float32)

    def step(self, view: View, backward: Motion | None, forward: Motion | None) -> FrameState:
        """Solve `b = (1 - w) P a + w s` (Eq. 18) for one frame."""
        evidence = copy.copy(self._none)
        frame = FrameState(view=view, backward=backward, forward=forward, evidence=evidence)
        expected = pull(self._last_mask, backward.coarse_sources) if backward else self._last_mask

        fit_camera(frame, expected)  # a, on the background that the last mask predicts
        for cue in self.cues:
            cue.observe(frame)
        for cue in self.cues:
            cue.weigh(frame)
        solve_frame(frame, self._iterations)  # w: where the camera fails

        fit_objects(frame)  # s, on each part of that mask
        for cue in self.cues:
            cue.judge(frame)
        solve_frame(frame, self._iterations // 2)  # w: where the objects' motions do better

        for cue in self.cues:
            cue.learn(frame)
        self._last_mask = halved(frame.mask)
        return frame
