"""Solving a mask again round its outline, on a grid twice as fine as the working grid.

Motion places an outline to within a cell or two, and the picture shows where it runs. A second
network compares the two, and gives the mask step its cost and its prices.
"""

import functools
import math
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from motionseg.motion.evidence.network import UNet
from motionseg.motion.evidence.planes import LEVELS
from motionseg.motion.frames import Size
from motionseg.motion.geometry.grids import BLOCK, halved, inverse, occupied_part, warp
from motionseg.motion.model.mask import solve_odds

WEIGHTS = Path(__file__).with_name("evidence") / "outline.npz"
ITERATIONS = 8  # of the ADMM; the network is trained through them
ODDS = np.log(np.arange(1, 257) / np.arange(256, 0, -1), dtype=np.float32)  # of each level
_LEAST, _MODEST = 640 * 360, 960 * 540  # pixels of the fine grid, if the frame has so many
_GAINS = np.diag([1 / 48, 1 / 16, 1 / 16])  # of luma and the chromas, whose range is less
_SPANS = 1, 3  # of the means of each side's colours, in fours of pixels
_network = functools.cache(UNet)


def sharpened(
    levels: np.ndarray, read: Callable[[Size], np.ndarray], size: Size, working: Size | None = None
) -> np.ndarray:
    """A bool mask of `size`, from a soft mask of 0 to 255 that was found at a `working` size.

    The soft mask may have any size, and `read` gives the RGB picture at any.
    """
    if not (part := occupied_part(levels > 127)):
        return np.zeros(size[::-1], bool)
    (rows, columns), fine = part, _fine_size(size, working)
    corners = fine * [(columns.start, rows.start), (columns.stop, rows.stop)] / levels.shape[::-1]
    # Whole blocks, so that the network's cells do not shift from frame to frame.
    blocks = np.clip(corners // BLOCK + [[-2], [3]], 0, np.ceil(fine / BLOCK))
    start, end = BLOCK * blocks.astype(int)

    def from_box(origin: np.ndarray, whole: tuple[int, ...]) -> np.ndarray:
        (across, down), (x, y) = whole / fine, (origin + 0.5) * whole / fine - 0.5
        return np.array([[across, 0, x], [0, down, y], [0, 0, 1]])

    shape = tuple(end - start)[::-1]
    picture, levels = (
        warp(one, from_box(start, one.shape[1::-1]), shape, cv2.BORDER_REPLICATE)
        for one in (read(min(size, tuple(fine.tolist()))), levels)
    )
    fields = _network(WEIGHTS)(measured(picture, levels))
    mask = solve_odds(fields[0] + cv2.LUT(levels, ODDS), fields[1:] ** 2, ITERATIONS)
    # A further pixel all round, or the mask would fade out before the frame's edge.
    padded = np.pad(cv2.convertScaleAbs(mask, alpha=255), 1, "edge")
    return warp(padded, inverse(from_box(start - 1, size)), size[::-1]) > 127


def _fine_size(size: Size, working: Size | None) -> np.ndarray:
    """Small footage is enlarged, since the network's cells have four pixels."""
    least, modest = ((pixels / math.prod(size)) ** 0.5 for pixels in (_LEAST, _MODEST))
    doubled = 2 * working[0] / size[0] if working else min(modest, 2)
    scale = min(max(doubled, min(least, 1)), max(modest, 1))
    return np.rint(np.multiply(size, scale)).clip(1).astype(int)


def measured(picture: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The network's input: the colours, the log odds, and which side a colour is more like."""
    colours = cv2.transform(np.float32(-128) + cv2.cvtColor(picture, cv2.COLOR_RGB2YCrCb), _GAINS)
    small, inside = (halved(halved(one)) for one in (colours, levels / np.float32(255)))

    def distance(side: np.ndarray, span: int) -> np.ndarray:
        weight = cv2.merge([side * side * side + 1e-3] * 3)  # at the outline the side is in doubt
        total, count = (cv2.GaussianBlur(one, (0, 0), span) for one in (small * weight, weight))
        error = colours - cv2.resize(total / count, levels.shape[::-1])
        return cv2.transform(error * error, np.array([[1, 1, 1, 0.02]]))

    likeness = [cv2.log(distance(1 - inside, span) / distance(inside, span)) / 2 for span in _SPANS]
    return (cv2.merge([colours, cv2.LUT(levels, ODDS / 2.5), *likeness]) * LEVELS).astype(np.int16)
