"""Surfaces: photographs, heaps of shapes, and plain paint."""

import functools

import cv2
import numpy as np
from skimage import data

from motionseg.motion.geometry.grids import pixel_grid
from training.scenes.chance import Field
from training.scenes.stage import Stage

PHOTOGRAPHS = "astronaut brick camera chelsea coffee coins grass gravel moon rocket"


def colour(stage: Stage) -> np.ndarray:
    """Mostly dull, as real things are."""
    tint = stage.rng.normal(0, stage.spread(3, 60), 3)
    return (stage.rng.uniform(10, 235) + tint).clip(0, 255).astype(np.float32)


def texture(stage: Stage, size: tuple[int, int], plain: float = 0.15) -> np.ndarray:
    """Float32 RGB. `plain` is the chance of a surface with next to no pattern."""
    if stage.chance(plain):
        return _mottled(stage, np.full((*size[::-1], 3), colour(stage)), stage.spread(0.3, 8))
    if stage.chance(0.6):
        return _photograph(stage, size)
    return _mottled(stage, _heap(stage, size), stage.spread(2, 35))


@functools.cache
def _photographs() -> list[np.ndarray]:
    found = [getattr(data, name)() for name in PHOTOGRAPHS.split()] + [data.stereo_motorcycle()[0]]
    return [picture if picture.ndim == 3 else cv2.merge([picture] * 3) for picture in found]


def _photograph(stage: Stage, size: tuple[int, int]) -> np.ndarray:
    rng = stage.rng
    choices = stage.props.views if stage.props.views and stage.chance(0.7) else _photographs()
    photograph = choices[rng.integers(len(choices))]
    angle = rng.choice([0, 0, 90, rng.uniform(0, 360)])
    to_source = cv2.getRotationMatrix2D((0, 0), angle, stage.spread(0.6, 1.8))
    to_source[:, 2] = rng.uniform(0, 400, 2)
    flags = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
    picture = cv2.warpAffine(photograph, to_source, size, None, flags, cv2.BORDER_REFLECT)
    if stage.chance(0.5):
        mixing = np.eye(3)[rng.permutation(3)] * rng.uniform(0.3, 1.1)
        shift = colour(stage) - mixing @ cv2.mean(picture)[:3]
        picture = cv2.transform(picture, np.column_stack([mixing, shift]))
    return picture.astype(np.float32)


def _heap(stage: Stage, size: tuple[int, int]) -> np.ndarray:
    """Ellipses and boxes of all sizes, the small ones on top."""
    rng, base, variety = stage.rng, colour(stage), stage.spread(8, 70)
    picture = np.full((*size[::-1], 3), base.astype(np.uint8))
    count = int(stage.spread(2, 10 + size[0] * size[1] / 700))
    for side in np.geomspace(max(size) / 3, 2, count):
        angle = rng.uniform(0, 180) * stage.chance(0.5)
        box = tuple(rng.uniform(0, size)), (side, side * stage.spread(0.15, 6)), angle
        shade = (base + rng.normal(0, variety) + rng.normal(0, variety / 3, 3)).tolist()
        if stage.chance(0.5):
            cv2.ellipse(picture, box, shade, -1, cv2.LINE_AA)
        else:
            cv2.fillConvexPoly(picture, cv2.boxPoints(box).astype(np.int32), shade, cv2.LINE_AA)
    return picture.astype(np.float32)


def _mottled(stage: Stage, picture: np.ndarray, depth: float) -> np.ndarray:
    grain, roughness, grid = stage.spread(0.7, 3), stage.rng.random(), pixel_grid(picture.shape[:2])
    fields = [Field(stage.rng, grain, roughness) for _ in range(3 if stage.chance(0.3) else 1)]
    patterns = [field.at(grid) for field in fields]
    return (picture + np.float32(depth) * cv2.merge((patterns * 3)[:3])).clip(0, 255)
