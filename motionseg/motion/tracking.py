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
    scale_y, scale_x = np.divide(object_flow.shape[:2], mask.shape).tolist()
    rows = ((np.arange(top, top + height) + 0.5) * scale_y).astype(np.intp)
    columns = ((np.arange(left, left + width) + 0.5) * scale_x).astype(np.intp)
    objects = []
    for label, totals in enumerate(_totals(labels, count, object_flow, rows, columns)[1:], start=1):
        x0, y0, x1, y1, area = totals[:5].astype(int).tolist()
        if area < min_area:
            marked[y0:y1, x0:x1][labels[y0:y1, x0:x1] == label] = 0
        else:
            x, y, across, down = (totals[5:] / area).tolist()
            box = left + x0, top + y0, x1 - x0, y1 - y0
            objects.append(MovingObject(0, box, area, (left + x, top + y), (across, down)))
    return sorted(objects, key=lambda found: -found.area)


@kernel
def _totals(
    labels: np.ndarray, count: int, flow: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """Each label's two corners and area, then its sums of x, of y and of the flow.

    `rows` and `columns` place each pixel in `flow`. Going by runs is ten times as fast as OpenCV.
    """
    totals = np.zeros((count, 9))
    width = labels.shape[1]
    for y in range(labels.shape[0]):
        line, vectors, end = labels[y], flow[rows[y]], 0
        while end < width:
            start, label = end, line[end]
            while end < width and line[np.uint32(end)] == label:
                end += 1
            if not label:
                continue
            own, run, across, down = totals[label], end - start, 0.0, 0.0
            for column in columns[start:end]:
                across += vectors[column, 0]
                down += vectors[column, 1]
            if not own[4]:
                own[0], own[1] = start, y
            own[0], own[2], own[3] = min(own[0], start), max(own[2], end), y + 1
            for i, value in enumerate((1.0, (start + end - 1) / 2, float(y))):
                own[4 + i] += run * value
            own[7] += across
            own[8] += down
    return totals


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
