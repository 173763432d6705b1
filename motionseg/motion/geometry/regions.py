"""Where to look: the user's regions, less any black bars."""

import dataclasses
from collections.abc import Iterable

import cv2
import numpy as np

from motionseg.errors import InputError
from motionseg.motion.frames import Crop, Size
from motionseg.options.motion import Polygon

_MARGIN = 8  # pixels round an included region, so that flow can follow what crosses its edge
_BLACK = 24  # the brightest level in a bar, with room for video range and for noise


@dataclasses.dataclass(frozen=True)
class Watched:
    """The pixels to look at."""

    full: np.ndarray | None  # uint8 0 or 1 at the frame's size; None if all are watched
    working: np.ndarray  # bool on the working grid
    crop: Crop


@dataclasses.dataclass(frozen=True, eq=False)
class Regions:
    """The user's polygons and mask images. Ignoring wins over including."""

    include: tuple[Polygon, ...]
    ignore: tuple[Polygon, ...]
    include_mask: np.ndarray | None
    ignore_mask: np.ndarray | None
    drawn_for: Size | None = None  # the frames that the images must fit, if not the present ones

    def rasterise(self, size: Size, pixels: int) -> Watched:
        """Lay a working grid of at most about `pixels` over the included part of the frame."""
        for name, mask in (("include_mask", self.include_mask), ("ignore_mask", self.ignore_mask)):
            if mask is not None:
                _check_proportions(name, np.asarray(mask), self.drawn_for or size)
        included = _union(self.include, self.include_mask, size)
        ignored = _union(self.ignore, self.ignore_mask, size)
        crop = _crop(included, size, pixels)
        if included is None and ignored is None:
            return Watched(None, np.ones(crop.whole[::-1], bool), crop)
        full = np.ones(size[::-1], np.uint8) if included is None else included
        if ignored is not None:
            full &= 1 - ignored
        shares = cv2.resize(full * 255, crop.whole, interpolation=cv2.INTER_AREA)
        return Watched(full, crop.cut(shares) > 127, crop)


def _crop(included: np.ndarray | None, size: Size, pixels: int) -> Crop:
    start, end = np.zeros(2, int), np.array(size)
    if included is not None and included.any():
        corner, sides = np.reshape(cv2.boundingRect(included), (2, 2))
        start, end = np.clip([corner - _MARGIN, corner + sides + _MARGIN], 0, size)
    scale = min(1.0, (pixels / (end - start).prod()) ** 0.5)
    width, height = (max(1, round(side * scale)) for side in size)
    left, top = (start * (width, height) // size).tolist()
    right, bottom = (-(-end * (width, height) // size)).tolist()
    return Crop((width, height), slice(top, bottom), slice(left, right))


def _check_proportions(name: str, mask: np.ndarray, size: Size) -> None:
    if mask.ndim != 2 or not mask.size:
        raise InputError(f"{name} must be a 2D array, not of shape {mask.shape}")
    height, width = mask.shape
    if abs(width * size[1] / (height * size[0]) - 1) > 0.02:
        raise InputError(f"{name} is {width}x{height}, but the frames are {size[0]}x{size[1]}")


def _union(polygons: tuple[Polygon, ...], mask: np.ndarray | None, size: Size) -> np.ndarray | None:
    if mask is None and not polygons:
        return None
    region = filled(polygons, size)
    if mask is not None:
        marked = (np.asarray(mask) != 0).astype(np.uint8)
        region |= cv2.resize(marked, size, interpolation=cv2.INTER_NEAREST_EXACT)
    return region


def filled(polygons: Iterable[Polygon], size: Size) -> np.ndarray:
    region = np.zeros(size[::-1], np.uint8)
    for corners in polygons:  # one at a time, or their overlaps would cancel
        cv2.fillPoly(region, [np.rint(corners).astype(np.int32)], (1,))
    return region


def content_box(grey: np.ndarray) -> tuple[slice, slice]:
    """The rows and columns between black bars.

    Bars are thin or come in equal pairs, and leave much of the frame. A dark scene is otherwise.
    """
    rows, columns = _between_bars(grey), _between_bars(grey.T)
    return (rows, columns) if grey[rows, columns].size >= grey.size / 4 else (slice(None),) * 2


def _between_bars(lines: np.ndarray) -> slice:
    if min(lines[0].max(), lines[-1].max()) > _BLACK:
        return slice(None)
    lit = np.flatnonzero(lines.max(axis=1) > _BLACK)
    if lit.size < 8:
        return slice(None)
    bars, thin = (int(lit[0]), len(lines) - 1 - int(lit[-1])), 2 + len(lines) // 50
    is_pair = abs(bars[0] - bars[1]) <= thin
    # The outermost lit line is partly bar.
    first, last = (bar + 1 if bar and (is_pair or bar <= thin) else 0 for bar in bars)
    return slice(first, len(lines) - last)
