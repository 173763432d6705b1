"""What is known of a frame while it is being solved.

Colours are measured on the working grid. Flow has less detail, so motion is measured on the coarse
grid, which has half the width and height. Distances are in working pixels on both.
"""

import dataclasses

import numpy as np

from motionseg.motion.geometry.frame_pairs import Motion, View
from motionseg.solver.admm import MaskStep

SURE = 7.0  # the largest log odds, for or against
SETTLED = -2.0  # log odds below which a cell needs no second look
FADE = 0.12  # the share of any short memory that each frame replaces
LEEWAY = 2.0  # log odds that the highest sensitivity adds, and the lowest takes away


@dataclasses.dataclass(kw_only=True)
class Residual:
    """The flow less the camera's, on the coarse grid, in pixels a frame and forward in time."""

    each: list[np.ndarray]  # for each of the frame's motions; zero where it is not known
    vectors: np.ndarray  # their mean
    speed: np.ndarray  # the least of their lengths
    seen: np.ndarray  # bool: where any is known
    camera: np.ndarray  # the camera's own flow
    travel: float  # its speed at the frame's corners
    noise: float  # the speed to be expected where nothing moves


@dataclasses.dataclass(kw_only=True)
class Objects:
    """The connected parts of a mask and their motions, on the coarse grid."""

    count: int  # of labels, with the background's
    labels: np.ndarray  # int32: each cell's object, from 1; 0 on the background
    nearest: np.ndarray  # the same, spread to the cells round each object
    affine: np.ndarray  # the nearest object's affine motion, less the camera's


@dataclasses.dataclass(frozen=True)
class Evidence:
    odds: np.ndarray  # the log odds of a moving object
    outline: np.ndarray  # (2, h, w): the price of an outline below each pixel, and to its right


@dataclasses.dataclass(kw_only=True)
class FrameState:
    """All that is known of a frame until its mask is final. Each step fills in its own part."""

    view: View
    backward: Motion | None
    forward: Motion | None
    # The step for `a`.
    cameras: list[np.ndarray] = dataclasses.field(init=False)  # one for each of `motions`
    residual: Residual = dataclasses.field(init=False)
    # The step for `s`.
    objects: Objects = dataclasses.field(init=False)
    # The step for `w`.
    planes: np.ndarray = dataclasses.field(init=False)  # the measurements; see `planes.py`
    evidence: Evidence = dataclasses.field(init=False)
    mask: np.ndarray = dataclasses.field(init=False)  # the latest `w`
    believed: np.ndarray | None = None  # coarse uint8: on and round the confirmed objects
    objective: tuple[float, ...] = ()  # after each mask step
    converged: bool = True
    trace: tuple[MaskStep, ...] = ()

    @property
    def motions(self) -> list[Motion]:
        return [motion for motion in (self.backward, self.forward) if motion]

    @property
    def leeway(self) -> float:
        """The log odds that the user's sensitivity adds. The network never sees them."""
        return LEEWAY * (2 * self.view.options.sensitivity - 1)

    @property
    def marked(self) -> np.ndarray:
        """The bool mask without that leeway. A halo that was remembered would feed itself."""
        return self.mask > 0.5 + self.leeway / (2 * SURE)
