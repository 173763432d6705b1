"""Splitting a stored mask into its objects."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence

import cv2
import numpy as np

from motionseg.motion.frames import MovingObject


def object_masks(
    mask: np.ndarray, objects: Sequence[MovingObject]
) -> Iterator[tuple[MovingObject, np.ndarray]]:
    """Each object with its own full-size bool mask, in column-major order.

    Boxes may overlap, so each connected part goes to the object whose box fits it best.
    """
    if not objects:
        return
    _, parts, stats, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    corners = _corners(stats[:, :4])[:, None]
    boxes = _corners(np.array([found.box for found in objects]))[None]
    outside = np.maximum((corners - boxes) * (-1, -1, 1, 1), 0).sum(axis=2)
    misfit = np.abs(corners - boxes).sum(axis=2)
    owners = np.lexsort((misfit, outside), axis=1)[:, 0]
    owners[0] = -1  # the background
    for position, found in enumerate(objects):
        left, top, width, height = found.box
        box = np.s_[top : top + height, left : left + width]
        own = np.zeros(mask.shape, bool, order="F")
        own[box] = owners[parts[box].view(np.int32)] == position
        yield found, own


def follow_objects(
    masks: Iterable[np.ndarray],
) -> Iterator[tuple[np.ndarray, tuple[MovingObject, ...]]]:
    """Each of another tool's masks with its parts. A part keeps the ID that it overlaps most.

    Masks alone do not show the camera's motion, so velocities are left at zero.
    """
    new_ids = itertools.count(1)
    previous: np.ndarray | None = None
    for mask in masks:
        count, labels, stats, centres = cv2.connectedComponentsWithStats(mask.view(np.uint8))
        parts, ids = labels.view(np.int32), np.zeros(count, np.int64)
        if previous is not None:
            shared = mask & (previous > 0)
            pairs, areas = np.unique(previous[shared] * count + parts[shared], return_counts=True)
            taken = set()
            for old, part in zip(*np.divmod(pairs[np.argsort(-areas)], count), strict=True):
                if not ids[part] and old not in taken:
                    ids[part] = old
                    taken.add(old)
        objects = []
        for part in range(1, count):
            ids[part] = ids[part] or next(new_ids)
            left, top, width, height, area = stats[part].tolist()
            box, (x, y) = (left, top, width, height), centres[part].tolist()
            objects.append(MovingObject(int(ids[part]), box, area, (x, y), (0.0, 0.0)))
        previous = ids[parts]
        yield mask, tuple(objects)


def _corners(boxes: np.ndarray) -> np.ndarray:
    return np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]])
