"""Solving the band round a mask's outline again, at the picture's full size.

The model works on a shrunk frame, so its outlines are off by a cell or two. Here each pixel of the
band is compared with the colours nearby on either side of the outline, and the mask step decides.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from motionseg.solver.admm import MaskProblem, solve_mask
from motionseg.solver.compiled import kernel


class Tuning(NamedTuple):
    reach: float = 0.008  # of the frame's diagonal: how far the outline may move
    window: float = 3.0  # reaches from a pixel to the furthest colour that it is compared with
    samples: int = 6  # colours on each side of the pixel, along each axis
    likeness: float = 12.0  # levels by which two colours may differ and still be alike
    inertia: float = 2.0  # the cost of moving the outline by the whole reach
    smoothness: float = 2.0
    edge: float = 10.0  # a step of this many levels halves the smoothness
    iterations: int = 30


TUNING = Tuning()
_SURE = 20.0  # a cost that no evidence outweighs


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


def sharpened(mask: np.ndarray, picture: np.ndarray) -> np.ndarray:
    """A new bool mask whose outline follows the RGB picture's colours and edges."""
    reach = max(2.0, TUNING.reach * math.hypot(*mask.shape))
    result = mask.copy()
    if part := occupied_part(mask, round(TUNING.window * reach)):
        colours, depth = picture[part].astype(np.float32), depth_in(mask[part]) / reach
        step = max(1, round(TUNING.window * reach / TUNING.samples))
        cost = _band_cost(colours, depth, step, TUNING.samples, TUNING.likeness, TUNING.inertia)
        weights = [_smoothness(colours, axis) for axis in (0, 1)]
        problem = MaskProblem.build(cost, weights)
        result[part] = solve_mask(problem, max_iterations=TUNING.iterations).mask > 0.5
    return result


def _smoothness(colours: np.ndarray, axis: int) -> np.ndarray:
    steps = cv2.absdiff(colours, np.roll(colours, -1, axis))
    squares = cv2.transform(steps * steps, np.ones((1, 3)))
    return TUNING.smoothness / (1 + squares / TUNING.edge**2)


@kernel
def _band_cost(
    colours: np.ndarray, depth: np.ndarray, step: int, samples: int, likeness: float, inertia: float
) -> np.ndarray:
    """The log odds of the background. `depth` is in reaches, and so below 1 in the band."""
    height, width = depth.shape
    cost = np.empty((height, width), np.float32)
    scale, span = np.float32(1 / likeness**2), samples * step
    for y in range(height):
        for x in range(width):
            if abs(depth[y, x]) >= 1:
                cost[y, x] = -_SURE if depth[y, x] > 0 else _SURE
                continue
            inner = outer = np.float32(0)
            inner_weight = outer_weight = np.float32(1e-3)
            for v in range(max(y - span, y % step), min(y + span + 1, height), step):
                for u in range(max(x - span, x % step), min(x + span + 1, width), step):
                    distance = np.float32(0)
                    for channel in range(3):
                        distance += (colours[v, u, channel] - colours[y, x, channel]) ** 2
                    alike = np.float32(1) / (np.float32(1) + scale * distance) ** 2
                    # A colour near the outline may itself be on the wrong side of it.
                    inside = min(max(depth[v, u], np.float32(0)), np.float32(1)) ** 3
                    outside = min(max(-depth[v, u], np.float32(0)), np.float32(1)) ** 3
                    inner, inner_weight = inner + alike * inside, inner_weight + inside
                    outer, outer_weight = outer + alike * outside, outer_weight + outside
            odds = (outer / outer_weight + 1e-3) / (inner / inner_weight + 1e-3)
            cost[y, x] = math.log(odds) - inertia * depth[y, x]
    return cost
