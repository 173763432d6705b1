"""Blurs, and the other ways to hide an object."""

import math

import cv2
import numpy as np

from motionseg.options.render import RenderOptions

_COARSE_RADIUS = 2.0  # a wide blur is done on a copy so small that the radius is this many pixels
_SAMPLES = 5  # the most that are left along the side of a square as large as the hidden part


def hide(picture: np.ndarray, cover: np.ndarray, radius: float, options: RenderOptions) -> None:
    """Hide the bool `cover` in place. A blur can be undone, so ours smooths coarse blocks."""
    _, parts, stats, _ = cv2.connectedComponentsWithStats(cover.view(np.uint8))
    for number, (left, top, width, height, area) in enumerate(stats.tolist()[1:], 1):
        # Sizes that divide each other, or the frames together would give finer samples.
        block = round(2 * radius)
        block <<= max(0, math.ceil(math.log2(math.sqrt(area) / _SAMPLES / block)))
        # Blocks start on the frame's own lattice, so that they do not scan across the object.
        part = np.s_[top - top % block : top + height, left - left % block : left + width]
        pixels = picture[part]
        if options.hide == "solid":
            hidden = np.full_like(pixels, tuple(bytes.fromhex(options.hide_colour)))
        else:
            hidden = _pixelated(pixels, block)
        if options.hide == "blur":
            hidden = _enlarged(_coarse_blur(hidden, block / 2), pixels)
        cv2.copyTo(hidden, (parts[part] == number).view(np.uint8), pixels)


def blur_background(picture: np.ndarray, mask: np.ndarray, radius: float) -> None:
    """Blur all but the objects in place. Their colours are kept out of the blur: no halo."""
    background = (~mask).view(np.uint8)
    weight = _coarse_blur(background * np.uint8(255), radius)
    total = _coarse_blur(cv2.copyTo(picture, background), radius)
    mean = total * (255 / np.maximum(weight, 1))[..., None]
    cv2.copyTo(_enlarged(mean, mask), background, picture)


def _pixelated(pixels: np.ndarray, block: int) -> np.ndarray:
    height, width = pixels.shape[:2]
    whole = cv2.copyMakeBorder(pixels, 0, -height % block, 0, -width % block, cv2.BORDER_REFLECT)
    means = cv2.resize(whole, None, fx=1 / block, fy=1 / block, interpolation=cv2.INTER_AREA)
    return means.repeat(block, 0).repeat(block, 1)[:height, :width]


def _coarse_blur(pixels: np.ndarray, radius: float) -> np.ndarray:
    scale = min(1.0, _COARSE_RADIUS / radius)
    size = (max(1, round(pixels.shape[1] * scale)), max(1, round(pixels.shape[0] * scale)))
    small = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA).astype(np.float32)
    return cv2.GaussianBlur(small, (0, 0), radius * scale)


def _enlarged(coarse: np.ndarray, like: np.ndarray) -> np.ndarray:
    return cv2.resize(cv2.convertScaleAbs(coarse), like.shape[1::-1])
