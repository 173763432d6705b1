"""Solving the band round a mask's outline again, at the picture's full size.

The model works on a shrunk frame, so its outlines are off by a cell or two. Here each pixel of the
band is compared with the colours nearby on either side of the outline, and the mask step decides.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np
from numpy import float32 as f32

from motionseg.solver.admm import MaskProblem, solve_mask
from motionseg.solver.compiled import kernel, subroutine


class Tuning(NamedTuple):
    reach: float = 0.008  # of what shrinking took off the diagonal: how far the outline may move
    window: float = 3.0  # reaches from a pixel to the furthest colour that it is compared with
    samples: int = 6  # colours on each side of the pixel, along each axis
    likeness: float = 12.0  # levels by which two colours may differ and still be alike
    inertia: float = 2.0  # the cost of moving the outline by the whole reach
    smoothness: float = 2.0
    edge: float = 10.0  # a step of this many levels halves the smoothness
    iterations: int = 10


TUNING = Tuning()
_SURE = 20.0  # a cost that no evidence outweighs
_SQUARES = np.arange(256, dtype=f32) ** 2


def occupied_part(mask: np.ndarray, margin: int = 0) -> tuple[slice, slice] | None:
    """The rows and columns that hold the mask, with a margin; None if it is empty."""
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    if not width:
        return None
    return (
        slice(max(0, top - margin), top + height + margin),
        slice(max(0, left - margin), left + width + margin),
    )


def depth_in(mask: np.ndarray) -> np.ndarray:
    """Each pixel's distance from the outline of a bool mask, negative outside."""
    inside, outside = (
        cv2.distanceTransform(side.view(np.uint8), cv2.DIST_L2, 5) for side in (mask, ~mask)
    )
    return np.where(mask, inside - 0.5, 0.5 - outside)


def sharpened(mask: np.ndarray, picture: np.ndarray, working: tuple[int, ...] = ()) -> np.ndarray:
    """A new bool mask whose outline follows the RGB picture. It was found at a `working` size."""
    reach = TUNING.reach * (math.hypot(*mask.shape) - math.hypot(*working))
    result = mask.copy()
    if reach >= 1 and (part := occupied_part(mask, round(TUNING.window * reach))):
        colours, depth = picture[part].copy(), depth_in(mask[part]) / reach
        step = max(1, round(TUNING.window * reach / TUNING.samples))
        cost = _band_cost(colours, depth, step, TUNING.samples, TUNING.likeness, TUNING.inertia)
        problem = MaskProblem.build(cost, [_smoothness(colours, axis) for axis in (0, 1)])
        result[part] = solve_mask(problem, max_iterations=TUNING.iterations).mask > 0.5
    return result


def _smoothness(colours: np.ndarray, axis: int) -> np.ndarray:
    steps = cv2.absdiff(colours, np.roll(colours, -1, axis))
    red, green, blue = (cv2.LUT(plane, _SQUARES) for plane in cv2.split(steps))
    return TUNING.smoothness / (1 + (red + green + blue) / TUNING.edge**2)


@kernel
def _band_cost(
    colours: np.ndarray, depth: np.ndarray, step: int, samples: int, likeness: float, inertia: float
) -> np.ndarray:
    """The log odds of the background. `depth` is in reaches, and so below 1 in the band.

    The pixels of a square of `step` share their samples, listed so that the sums vectorise.
    """
    height, width = depth.shape
    cost, listed = np.empty((height, width), f32), np.empty((5, (2 * samples + 1) ** 2), f32)
    red, green, blue, inside, outside = listed[0], listed[1], listed[2], listed[3], listed[4]
    scale = f32(1 / likeness**2)
    for top in range(0, height, step):
        for left in range(0, width, step):
            square, count = (top, left, step, samples * step), 0
            for y in range(top, min(top + step, height)):
                for x in range(left, min(left + step, width)):
                    if abs(depth[y, x]) >= 1:
                        cost[y, x] = -_SURE if depth[y, x] > 0 else _SURE
                        continue
                    count = count or _listed(colours, depth, square, listed)
                    r, g, b = f32(colours[y, x, 0]), f32(colours[y, x, 1]), f32(colours[y, x, 2])
                    inner, outer, inner_weight, outer_weight = f32(0), f32(0), f32(1e-3), f32(1e-3)
                    for i in range(count):
                        distance = (red[i] - r) ** 2 + (green[i] - g) ** 2 + (blue[i] - b) ** 2
                        alike = f32(1) / (f32(1) + scale * distance) ** 2
                        inner, inner_weight = inner + alike * inside[i], inner_weight + inside[i]
                        outer, outer_weight = outer + alike * outside[i], outer_weight + outside[i]
                    odds = (outer / outer_weight + 1e-3) / (inner / inner_weight + 1e-3)
                    cost[y, x] = math.log(odds) - inertia * depth[y, x]
    return cost


@subroutine
def _listed(colours: np.ndarray, depth: np.ndarray, square: tuple, out: np.ndarray) -> int:
    """The colours round a square, and their weights as inside and outside. Returns the count."""
    (height, width), (top, left, step, span), count = depth.shape, square, 0
    for y in range(max(top - span, 0) + step // 2, min(top + span + step, height), step):
        for x in range(max(left - span, 0) + step // 2, min(left + span + step, width), step):
            for channel in range(3):
                out[channel, count] = colours[y, x, channel]
            # A colour near the outline may itself be on the wrong side of it.
            weight = min(max(depth[y, x], -1), 1) ** 3
            out[3, count], out[4, count], count = max(weight, 0), max(-weight, 0), count + 1
    return count
