"""What goes into the segmenter and what comes out."""

from __future__ import annotations

import dataclasses
import functools

import cv2
import numpy as np

Size = tuple[int, int]  # width, height


@dataclasses.dataclass(frozen=True)
class Frame:
    """One picture for `Segmenter.stream`; the fields are the arguments of `Segmenter.push`."""

    picture: np.ndarray
    time: float | None = None
    gap: int = 1
    restart: bool = False
    size: Size | None = None


@dataclasses.dataclass(frozen=True)
class MovingObject:
    """One connected part of a mask, in the frame's pixels."""

    id: int  # from 1; lasts while the object stays in view
    box: tuple[int, int, int, int]  # left, top, width, height
    area: int
    centre: tuple[float, float]
    velocity: tuple[float, float]  # pixels a frame, with the camera's motion taken out


@dataclasses.dataclass(frozen=True)
class Fields:
    """A frame's dense results on the working grid. Vectors are in full-size pixels a frame."""

    soft_mask: np.ndarray  # (h, w) float32 from 0 to 1
    flow: np.ndarray  # (h, w, 2): all motion
    residual: np.ndarray  # (h, w, 2): the flow less the camera's
    object_flow: np.ndarray  # (h, w, 2): the objects' own motion, zero on the background


@dataclasses.dataclass(frozen=True)
class FrameResult:
    """What moves in one frame. Arrays have the frame's size, and vectors are (x, y)."""

    index: int
    time: float | None
    mask: np.ndarray  # (H, W) bool
    objects: tuple[MovingObject, ...]
    homography: np.ndarray  # (3, 3): from the previous frame to this one; identity on a new scene
    new_scene: bool  # the first frame, or the first after a cut or a restart
    converged: bool  # whether the mask step met its tolerance within its iterations
    _fields: Fields = dataclasses.field(repr=False)

    @functools.cached_property
    def soft_mask(self) -> np.ndarray:
        """(H, W) float32 from 0 to 1: the relaxed mask."""
        return self._enlarge(self._fields.soft_mask)

    @functools.cached_property
    def flow(self) -> np.ndarray:
        """(H, W, 2) float32: how far each pixel moves in a frame."""
        return self._enlarge(self._fields.flow)

    @functools.cached_property
    def residual(self) -> np.ndarray:
        """(H, W, 2) float32: the flow that the camera does not explain."""
        return self._enlarge(self._fields.residual)

    @functools.cached_property
    def object_flow(self) -> np.ndarray:
        """(H, W, 2) float32: the objects' own motion in pixels a frame, zero off the mask."""
        return self._enlarge(self._fields.object_flow) * self.mask[..., None]

    def _enlarge(self, field: np.ndarray) -> np.ndarray:
        return cv2.resize(field, self.mask.shape[::-1], interpolation=cv2.INTER_LINEAR)
