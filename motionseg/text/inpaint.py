"""Fills in the picture where text hid it."""

import cv2
import numpy as np

from motionseg.text.blocks import Parts, blur, grow
from motionseg.text.rims import with_rim
from motionseg.text.tiles import Tiles

_NEARBY = 21  # the side of the square whose colours bound the fill
_DETAIL = (4, 1.5, 0.8)  # the blurs that carry ever finer detail in from the rim


def fill(rgb: np.ndarray, mask: np.ndarray, parts: Parts, tiles: Tiles) -> np.ndarray:
    """The RGB image with the text and its rim replaced by the blocks' fit and the detail nearby."""
    planes = tiles.map(lambda window: _filled_planes(rgb[window], mask[window], parts))
    return np.ascontiguousarray(planes.transpose(1, 2, 0))


def _filled_planes(rgb: np.ndarray, mask: np.ndarray, parts: Parts) -> np.ndarray:
    planes = rgb.transpose(2, 0, 1)
    if not mask.any():
        return planes
    values = np.ascontiguousarray(planes, np.float32)
    hidden = with_rim(values, mask)
    # Between small letters there may be nothing but rim, so that still counts a little.
    weights = (~hidden + 1e-5 * ~grow(mask, 1) + 1e-7 * ~mask).astype(np.float32)
    picture = parts.picture(values, weights)
    # A smooth fit overshoots beside a sharp edge, so it is held to the colours seen nearby.
    square, blank = np.ones((_NEARBY, _NEARBY), np.uint8), hidden[..., None] * np.uint8(255)
    low, high = cv2.erode(rgb | blank, square), cv2.dilate(rgb & ~blank, square)
    limits = np.minimum(low, high), np.maximum(low, high)  # 0 and 255 where all is hidden
    picture = picture.clip(*(limit.transpose(2, 0, 1) for limit in limits))
    for sigma in _DETAIL:
        picture += blur((values - picture) * weights, sigma) / (blur(weights, sigma) + 0.01)
    return np.where(hidden, np.rint(picture).clip(0, 255).astype(np.uint8), planes)
