"""What a cue is, and what it may read and write.

Colours are judged on the working grid. Flow has less detail, so motion is judged on the coarse
grid, which has half the width and height. Distances are in working pixels on both.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from motionseg.motion.cues.evidence import Evidence, Totals
from motionseg.motion.geometry.frame_pairs import Motion, View
from motionseg.motion.plan import Plan
from motionseg.solver.admm import MaskProblem, MaskSolution


@dataclasses.dataclass(kw_only=True)
class Residual:
    """The flow less the camera's, on the coarse grid, in pixels a frame and forward in time."""

    vectors: np.ndarray
    speed: np.ndarray  # their lengths
    seen: np.ndarray  # bool: where they are known
    parallax: np.ndarray  # the share of each that the depth of the scene explains
    errors: list[np.ndarray]  # grey levels that each camera leaves unexplained
    median: float = 0.0  # of the speed
    travel: float = 0.0  # the camera's own speed
    noise: float = 0.0  # the speed to be expected where nothing moves


@dataclasses.dataclass(kw_only=True)
class Objects:
    """The connected parts of a mask and their motions, on the coarse grid."""

    count: int  # of labels, with the background's
    cover: np.ndarray  # the share of each cell that is marked
    labels: np.ndarray  # int32: each cell's object, from 1; 0 on the background
    nearest: np.ndarray  # the same, spread to the cells round each object
    affine: np.ndarray  # the nearest object's affine motion, less the camera's
    error: np.ndarray  # grey levels that this motion leaves unexplained, as the first camera's


@dataclasses.dataclass(kw_only=True)
class FrameState:
    """All that is known of a frame until its mask is final. Each step fills in its own part."""

    view: View
    backward: Motion | None
    forward: Motion | None
    evidence: Evidence
    camera_moved: bool = True
    notes: dict[Cue, Any] = dataclasses.field(default_factory=dict)  # each cue's own
    # The step for `a`.
    cameras: list[np.ndarray] = dataclasses.field(init=False)  # one for each of `motions`
    residual: Residual = dataclasses.field(init=False)
    # The step for `s`.
    objects: Objects = dataclasses.field(init=False)
    # The step for `w`.
    totals: Totals = dataclasses.field(init=False)
    problem: MaskProblem | None = None
    solution: MaskSolution = dataclasses.field(init=False)
    objective: tuple[float, ...] = ()  # after each mask step
    converged: bool = False

    @property
    def motions(self) -> list[Motion]:
        """The flows to the frame's neighbours, the earlier one first."""
        return [motion for motion in (self.backward, self.forward) if motion]

    @property
    def mask(self) -> np.ndarray:
        """The latest soft mask."""
        return self.solution.mask

    def lighten(self) -> None:
        """Free what a waiting frame does not need, or what its next mask step makes anew."""
        self.forward = self.forward and self.forward.path_only(with_flow=not self.backward)
        self.backward = self.backward and self.backward.path_only(with_flow=True)
        self.problem = None
        del self.totals


class Cue:
    """One source of evidence, for the frames of one scene. A cue overrides the hooks it needs.

    Each frame is passed to `observe`, `weigh`, `judge` and `learn` in turn. A preset that waits
    for later frames then calls `revise`, `relearn` and `retire`.
    """

    learns_from_masks = False  # if so, it is revised after each new mask, and not just once

    def __init__(self, shape: tuple[int, ...], plan: Plan) -> None:
        pass

    def observe(self, frame: FrameState) -> None:
        """Give the evidence of the picture, once the camera is fitted."""

    def weigh(self, frame: FrameState) -> None:
        """Give the evidence of the residual."""

    def judge(self, frame: FrameState) -> None:
        """Give the evidence of the objects' own motions, once they are fitted to a first mask."""

    def learn(self, frame: FrameState) -> None:
        """Learn from the frame's mask, for the frames to come."""

    def revise(self, frames: Sequence[FrameState], count: int) -> None:
        """Weigh the first `count` of the waiting frames again, in the light of all of them."""

    def relearn(self, frame: FrameState) -> None:
        """Take note of a waiting frame's revised mask."""

    def retire(self, frame: FrameState) -> None:
        """Take note of a frame's final mask."""

    def remembered(self) -> np.ndarray | None:
        """The background, if this cue keeps one: uint8 luma, chromas, and 0 where it is unknown."""
        return None
