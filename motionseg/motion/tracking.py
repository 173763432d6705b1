"""Objects: a mask's connected parts, and IDs that last from frame to frame."""

from __future__ import annotations

import dataclasses
import itertools

import cv2
import numpy as np

from motionseg.motion.frames import MovingObject
from motionseg.solver.compiled import kernel

_PATIENCE = 12  # frames that a hidden object keeps its ID
_LEAST_OVERLAP = 0.05
_SLACK = 0.01  # of the frame's longer side: boxes are grown by this before they are compared


@dataclasses.dataclass
class _Track:
    id: int
    corners: np.ndarray  # (2, 2): top left and bottom right
    velocity: np.ndarray
    missed: int = 0


def find_objects(mask: np.ndarray, object_flow: np.ndarray, min_area: int) -> list[MovingObject]:
    """The parts of a uint8 mask, largest first and with ID 0. Smaller ones are erased from it."""
    left, top, width, height = cv2.boundingRect(mask)
    if not width:
        return []
    marked = mask[top : top + height, left : left + width]
    count, labels = cv2.connectedComponents(marked)
    velocities = _mean_velocities(labels, count, (left, top), mask.shape, object_flow).tolist()
    objects = []
    for label, extent in enumerate(_extents(labels, count).tolist()[1:], start=1):
        x0, y0, x1, y1, area, sum_x, sum_y = extent
        if area < min_area:
            marked[y0:y1, x0:x1][labels[y0:y1, x0:x1] == label] = 0
        else:
            box = left + x0, top + y0, x1 - x0, y1 - y0
            centre = left + sum_x / area, top + sum_y / area
            objects.append(MovingObject(0, box, area, centre, tuple(velocities[label])))
    return sorted(objects, key=lambda found: -found.area)


@kernel
def _extents(labels: np.ndarray, count: int) -> np.ndarray:
    """Each label's two corners, area and sums of x and y. By runs, this is ten times OpenCV's."""
    extents = np.zeros((count, 7), np.int64)
    width = labels.shape[1]
    for y in range(labels.shape[0]):
        row, end = labels[y], 0
        while end < width:
            start, label = end, row[end]
            while end < width and row[np.uint32(end)] == label:
                end += 1
            extent = extents[label]
            if not extent[4]:
                extent[0], extent[1] = start, y
            extent[0], extent[2], extent[3] = min(extent[0], start), max(extent[2], end), y + 1
            extent[4] += end - start
            extent[5] += (end - start) * (start + end - 1) // 2
            extent[6] += (end - start) * y
    return extents


def _mean_velocities(
    labels: np.ndarray,
    count: int,
    origin: tuple[int, int],
    shape: tuple[int, ...],
    object_flow: np.ndarray,
) -> np.ndarray:
    """Each label's mean over the working grid, read at the centres of that grid's pixels."""
    in_labels, in_grid = [], []
    for axis, start in enumerate(origin[::-1]):
        cells = object_flow.shape[axis]
        places = ((np.arange(cells) + 0.5) * shape[axis] / cells).astype(int) - start
        first, last = np.searchsorted(places, (0, labels.shape[axis]))
        in_labels.append(places[first:last])
        in_grid.append(slice(first, last))
    owners = labels[in_labels[0]][:, in_labels[1]].ravel()
    vectors = object_flow[tuple(in_grid)]
    sums = [np.bincount(owners, vectors[..., axis].ravel(), count) for axis in range(2)]
    return np.column_stack(sums) / np.maximum(np.bincount(owners, minlength=count), 1)[:, None]


class Tracker:
    """Gives each object the ID of the track whose predicted box it overlaps most."""

    def __init__(self) -> None:
        self._tracks: list[_Track] = []
        self._ids = itertools.count(1)

    def forget(self) -> None:
        self._tracks = []

    def identify(
        self, objects: list[MovingObject], camera: np.ndarray, gap: int, longer_side: int
    ) -> tuple[MovingObject, ...]:
        """`camera` maps the previous frame, `gap` frame periods ago, to this one."""
        for track in self._tracks:
            centre = track.corners.mean(axis=0)
            carried = camera @ (*centre, 1)
            track.corners += carried[:2] / max(carried[2], 0.05) - centre + gap * track.velocity
            track.missed += 1
        boxes = np.array([found.box for found in objects], float).reshape(-1, 2, 2).cumsum(axis=1)
        ids = self._match(boxes, _SLACK * longer_side)
        named = [
            dataclasses.replace(found, id=ids.get(index) or next(self._ids))
            for index, found in enumerate(objects)
        ]
        taken = set(ids.values())
        hidden = [t for t in self._tracks if t.id not in taken and t.missed <= _PATIENCE]
        self._tracks = hidden + [
            _Track(found.id, box, np.array(found.velocity))
            for found, box in zip(named, boxes, strict=True)
        ]
        return tuple(named)

    def _match(self, boxes: np.ndarray, slack: float) -> dict[int, int]:
        """Track IDs by the box's index, best overlap first."""
        if not (self._tracks and len(boxes)):
            return {}
        grow = np.array([[-slack], [slack]])
        new, old = (boxes + grow)[:, None], np.array([t.corners for t in self._tracks]) + grow
        sides = np.minimum(new[..., 1, :], old[:, 1]) - np.maximum(new[..., 0, :], old[:, 0])
        shared = sides.clip(0).prod(axis=-1)
        areas = [np.diff(box, axis=-2).prod(axis=(-2, -1)) for box in (new, old)]
        overlap = shared / (areas[0] + areas[1] - shared)
        candidates = np.argwhere(overlap > _LEAST_OVERLAP).tolist()
        ids: dict[int, int] = {}
        for box, track in sorted(candidates, key=lambda pair: -overlap[pair[0], pair[1]]):
            if box not in ids and self._tracks[track].id not in ids.values():
                ids[box] = self._tracks[track].id
        return ids
