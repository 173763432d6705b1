"""Cutting a mask into bodies: its connected parts, cut again at their necks.

Cars that a shadow joins, or people who walk arm in arm, are thick bodies with a thin bridge. This
is a watershed on the distance from the outline, in which a shallow basin joins its neighbour.
"""

import cv2
import numpy as np

from motionseg.motion.frames import Size
from motionseg.solver.compiled import kernel

_NECK = 0.5  # of the thinner body's depth, below which a bridge is a neck
_LIMB = 0.34  # of a body's depth, below which another is only a limb of it
_LEAST_DEPTH = 2.2  # cells
_LEVELS = 8  # to a cell


def find_bodies(cells: np.ndarray, size: Size, grid: Size, min_area: int) -> np.ndarray:
    """Each cell's body, from 0, for a mask of `size` on `grid`. Fills in the cells' depths."""
    # A margin gives the outline, but not at the frame's edge, where a body may go on.
    rows, columns = (cells[name] - max(cells[name].min() - 1, 0) for name in ("row", "column"))
    below, right = cells["row"].max() + 1 < grid[1], cells["column"].max() + 1 < grid[0]
    filled = np.zeros((rows.max() + 1 + below, columns.max() + 1 + right), np.uint8)
    filled[rows, columns] = cells["area"] >= size[0] * size[1] / (2 * grid[0] * grid[1])
    depth = cv2.distanceTransform(filled, cv2.DIST_L2, 5)[rows, columns].clip(0, max(filled.shape))
    cells["depth"] = np.maximum(depth, 0.5) * (size[0] / grid[0])
    order = np.argsort((_LEVELS * depth).astype(np.int16), kind="stable")[::-1].copy()
    body_of = _flood(rows + 1, columns + 1, depth, order)
    return _without_small(cells, body_of, min_area) if min_area > 1 else body_of


def _without_small(cells: np.ndarray, body_of: np.ndarray, min_area: int) -> np.ndarray:
    """A body that was cut too small to be an object joins the one with the nearest cell."""
    while body_of.max() and (areas := np.bincount(body_of, cells["area"])).min() < min_area:
        small = areas.argmin()
        is_own = body_of == small
        distances = np.abs(cells["centre"][~is_own] - cells["centre"][is_own].mean(axis=0))
        body_of[is_own] = body_of[~is_own][distances.sum(axis=1).argmin()]
        body_of -= body_of > small
    return body_of


@kernel
def _flood(
    rows: np.ndarray, columns: np.ndarray, depth: np.ndarray, order: np.ndarray
) -> np.ndarray:
    """Takes the cells from the deepest on, and joins each to its neighbours' bodies."""
    taken = np.full((rows[-1] + 2, columns.max() + 2), -1, np.int32)
    parent = np.arange(len(depth))  # leads to the deepest cell of a body
    for i in order:
        y, x, own = rows[i], columns[i], i
        for other in (taken[y - 1, x], taken[y, x - 1], taken[y, x + 1], taken[y + 1, x]):
            while other >= 0 and parent[other] != other:
                parent[other] = parent[parent[other]]
                other = parent[other]
            if other < 0 or other == own:
                continue
            deep, shallow = (own, other) if depth[own] > depth[other] and own != i else (other, own)
            is_limb = depth[shallow] < max(_LIMB * depth[deep], _LEAST_DEPTH)
            if own == i or is_limb or depth[i] >= _NECK * depth[shallow]:
                own = parent[shallow] = deep
        taken[y, x] = own

    bodies, count = np.full(len(depth), -1), 0
    for i in range(len(depth)):
        root = i
        while parent[root] != root:
            root = parent[root]
        if bodies[root] < 0:
            bodies[root], count = count, count + 1
        bodies[i] = bodies[root]
    return bodies
