"""Frames on the small grid on which a cover is worked out."""

import dataclasses
import math
from typing import Self

import cv2
import numpy as np

from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import Size
from motionseg.motion.geometry.homography import rescaled
from motionseg.render.styles import Annotations

_CELLS = 30_000


@dataclasses.dataclass(frozen=True)
class CoarseFrame:
    time: float
    colours: np.ndarray
    marked: np.ndarray  # bool
    spared: np.ndarray  # bool: the objects that were not chosen
    boxes: dict[int, np.ndarray]  # by ID: two corners
    camera: np.ndarray  # from the frame before
    new_scene: bool
    spared_ids: frozenset[int]
    bridged: list[np.ndarray] = dataclasses.field(default_factory=list)  # boxes of missed objects

    @classmethod
    def of(cls, picture: Picture, found: Annotations, cells: int = _CELLS) -> Self:
        size = found.mask.shape[::-1]
        scale = min(1.0, math.sqrt(cells / math.prod(size)))
        grid = max(1, round(size[0] * scale)), max(1, round(size[1] * scale))
        marked, spared = _shrunk(found.mask, grid), np.zeros(grid[::-1], bool)
        if found.passed_over is not None:
            spared = _shrunk(found.passed_over, grid)
        scales = np.divide(grid, size)
        objects, ids = (*found.objects, *found.others), frozenset(one.id for one in found.others)
        boxes = {one.id: np.reshape(one.box, (2, 2)).cumsum(0) * scales for one in objects}
        camera = np.eye(3) if found.homography is None else rescaled(found.homography, *scales)
        colours = picture.rgb(grid)
        return cls(picture.time, colours, marked, spared, boxes, camera, found.new_scene, ids)


def _shrunk(mask: np.ndarray, grid: Size) -> np.ndarray:
    """As floats, so that a speck marks its cell however large the frame is."""
    return cv2.resize(mask.astype(np.float32), grid, interpolation=cv2.INTER_AREA) > 0


def distance(colours: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The levels by which two pictures differ round each cell."""
    return cv2.blur(cv2.transform(cv2.absdiff(colours, others), np.full((1, 3), 1 / 3)), (3, 3))
