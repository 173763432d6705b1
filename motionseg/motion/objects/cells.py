"""A full-size mask as a list of the grid cells that it touches, which is what gets tracked.

Each cell knows its own pixels exactly, so the sums over an object's cells are those of its pixels.
"""

from collections.abc import Callable
from typing import Any

import cv2
import numpy as np

from motionseg.motion.frames import MovingObject, Size, cells_of
from motionseg.motion.geometry.grids import occupied_part
from motionseg.solver.compiled import kernel

BANDS = 4  # an object's look is its mean colour in this many bands, from top to bottom

# Looks are compared in tones.
# Light changes luma by a factor, and chroma far less, so chroma tells objects apart best.
_TONES = np.c_[60 * np.log(np.arange(256) + 10), 7 * np.arange(256), 7 * np.arange(256)]

# Places and vectors are (x, y), in full-size pixels. The first pixel's centre is at (0.5, 0.5).
CELL = np.dtype(
    [
        ("row", "i8"),
        ("column", "i8"),
        ("edges", "4f8"),  # left, top, right and bottom of its marked pixels
        ("area", "f8"),
        ("centre", "2f8"),
        ("flow", "2f8"),  # its own motion in a frame, without the camera's
        ("colour", "3f8"),  # luma and two chromas, in tones
        ("changed", "f8"),  # 1 if it has changed lately, or else 0
        ("depth", "f8"),  # its distance from the mask's outline
    ]
)
# A group of cells. Its fields are theirs: summed, averaged, or for the depth, the largest.
REGION = np.dtype(
    [(name, CELL[name]) for name in ("edges", "area", "centre", "flow", "changed", "depth")]
    + [("look", "f8", (BANDS, 3))]
)


def mask_cells(mask: np.ndarray, grid: Size) -> np.ndarray:
    """The `CELL`s of a uint8 mask, with nothing but their places and areas filled in."""
    left, top, width, height = cv2.boundingRect(mask)
    rows = _bounds(top, height, mask.shape[0], grid[1])
    columns = _bounds(left, width, mask.shape[1], grid[0])
    return _measure_cells(mask, rows, columns) if width else np.zeros(0, CELL)


def objects_of(
    regions: np.ndarray, group: np.ndarray, known: Callable[[int], dict[str, Any]]
) -> tuple[tuple[MovingObject, ...], np.ndarray]:
    """The regions as objects, largest first, and each cell's index among them.

    `known` gives the fields of a region's object that its pixels do not tell.
    """
    order, objects = np.argsort(-regions["area"], kind="stable"), []
    for index in order[: np.count_nonzero(regions["area"])].tolist():
        left, top, right, bottom = map(int, regions["edges"][index])
        fields: dict[str, Any] = known(index) | {"box": (left, top, right - left, bottom - top)}
        fields["centre"] = tuple((regions["centre"][index] - 0.5).tolist())
        fields["area"] = int(regions["area"][index])
        objects.append(MovingObject(**fields))
    return tuple(objects), np.argsort(order)[group]


@kernel
def describe(
    cells: np.ndarray,
    crop: tuple[int, int, int, int],
    flow: np.ndarray,
    colour: np.ndarray,
    changed: np.ndarray,
) -> None:
    """Fill in the cells from three fields, each on any grid over the rows and columns of `crop`."""
    top, bottom, left, right = crop
    for cell in cells:
        down = min(max(cell.row - top + 0.5, 0), bottom - top - 0.5) / (bottom - top)
        across = min(max(cell.column - left + 0.5, 0), right - left - 0.5) / (right - left)
        y, x = int(down * flow.shape[0]), int(across * flow.shape[1])
        cell.flow[0], cell.flow[1] = flow[y, x, 0], flow[y, x, 1]
        y, x = int(down * colour.shape[0]), int(across * colour.shape[1])
        for channel in range(3):
            cell.colour[channel] = _TONES[colour[y, x, channel], channel]
        cell.changed = changed[int(down * changed.shape[0]), int(across * changed.shape[1])]


def erase_small_parts(mask: np.ndarray, min_area: int) -> None:
    """Clear the connected parts of a uint8 mask that have fewer pixels than `min_area`."""
    if min_area > 1 and (part := occupied_part(mask)):
        marked = mask[part]
        labels = np.asarray(cv2.connectedComponents(marked)[1], np.int32)[marked > 0]
        marked[marked > 0] = (np.bincount(labels) >= min_area)[labels]


def _bounds(first: int, extent: int, pixels: int, cells: int) -> np.ndarray:
    """The pixel at which each cell of a side begins, within the span that is marked."""
    spanned = cells_of(pixels, cells)[first : first + extent]
    return first + spanned.searchsorted(np.arange(cells + 1))


@kernel
def _measure_cells(mask: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    marked = np.zeros((len(rows) - 1, mask.shape[1]), np.uint8)  # each row of cells, pressed flat
    for row in range(len(rows) - 1):
        for y in range(rows[row], rows[row + 1]):
            for x in range(mask.shape[1]):
                marked[row, x] |= mask[y, x]
    cells, count = np.empty((len(rows) - 1) * (len(columns) - 1), CELL), 0
    for row in range(len(rows) - 1):
        for column in range(len(columns) - 1 if rows[row] < rows[row + 1] else 0):
            left, top, right, bottom = mask.shape[1], mask.shape[0], 0, 0
            area = across = down = 0
            for x in range(columns[column], columns[column + 1]):
                if marked[row, x]:
                    left, right = min(left, x), x + 1
                    for y in range(rows[row], rows[row + 1]):
                        if mask[y, x]:
                            top, bottom = min(top, y), max(bottom, y + 1)
                            area, across, down = area + 1, across + x, down + y
            if area:
                cell, count = cells[count], count + 1
                cell.row, cell.column, cell.area = row, column, area
                cell.edges[0], cell.edges[1] = left, top
                cell.edges[2], cell.edges[3] = right, bottom
                cell.centre[0], cell.centre[1] = across / area + 0.5, down / area + 0.5
    return cells[:count]


@kernel
def regions_of(cells: np.ndarray, group: np.ndarray, count: int) -> np.ndarray:
    """The `REGION` of each of `count` groups of cells. One with no cell has the area 0."""
    regions, banded = np.zeros(count, REGION), np.zeros((count, BANDS, 4))
    for i in range(len(cells)):
        cell, own = cells[i], regions[group[i]]
        for axis in range(2):
            low, high = cell.edges[axis], cell.edges[axis + 2]
            own.edges[axis] = min(own.edges[axis], low) if own.area else low
            own.edges[axis + 2] = max(own.edges[axis + 2], high)
            own.centre[axis] += cell.area * cell.centre[axis]
            own.flow[axis] += cell.area * cell.flow[axis]
        own.area, own.depth = own.area + cell.area, max(own.depth, cell.depth)
        own.changed += cell.area * cell.changed
    for i in range(len(cells)):
        cell, (_, top, _, bottom) = cells[i], regions[group[i]].edges
        band = min(max(int(BANDS * (cell.centre[1] - top) / (bottom - top)), 0), BANDS - 1)
        for channel in range(4):
            level = cell.colour[channel] if channel < 3 else 1
            banded[group[i], band, channel] += cell.area * level
    for k in range(count):
        own, area = regions[k], max(regions[k].area, 1)
        own.changed /= area
        for axis in range(2):
            own.centre[axis] /= area
            own.flow[axis] /= area
        for channel in range(3):
            mean = 0.0  # counts as one more pixel, so that no band is empty
            for band in range(BANDS):
                mean += banded[k, band, channel] / area
            for band in range(BANDS):
                own.look[band, channel] = (banded[k, band, channel] + mean) / (
                    banded[k, band, 3] + 1
                )
    return regions


def sides(things: np.ndarray) -> np.ndarray:
    return things["edges"][:, 2:] - things["edges"][:, :2]


def middles(things: np.ndarray) -> np.ndarray:
    return (things["edges"][:, :2] + things["edges"][:, 2:]) / 2


def speeds(things: np.ndarray) -> np.ndarray:
    """A column, in pixels a frame."""
    return np.hypot(things["flow"][:, :1], things["flow"][:, 1:])


def overlaps(edges: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The intersection over union of boxes, whose four edges lie along the last axis."""
    shared = np.minimum(edges, others)[..., 2:] - np.maximum(edges, others)[..., :2]
    areas = [(box[..., 2:] - box[..., :2]).prod(axis=-1) for box in (edges, others)]
    return (both := np.maximum(shared, 0).prod(axis=-1)) / (sum(areas) - both)
