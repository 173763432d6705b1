"""A frame's result with another mask, and objects to match."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

import cv2
import numpy as np

from motionseg.motion.frames import FrameResult, MovingObject, cells_of
from motionseg.motion.objects.cells import erase_small_parts
from motionseg.motion.outline import sharpened


class Limits(NamedTuple):
    """What the user allows a mask to hold."""

    min_area: int
    watched: np.ndarray | None  # uint8 of the frame's size, or None for everywhere


def nearest_labels(labels: np.ndarray) -> np.ndarray:
    """Each zero replaced by the nearest label. There must be one."""
    _, nearest = cv2.distanceTransformWithLabels(
        (labels == 0).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    return labels[labels != 0][np.asarray(nearest, np.int32) - 1]


def redrawn(
    result: FrameResult,
    mask: np.ndarray,
    ids: np.ndarray,
    known: Mapping[int, MovingObject],
    limits: Limits,
) -> FrameResult:
    """`ids` lies on the grid of the result's owners. A pixel goes to the object that is nearest.

    Each object takes its box, area and centre from the mask, and the rest from `known`.
    """
    mask = mask & bool(ids.any())
    if limits.watched is not None:
        mask &= limits.watched > 0
    erase_small_parts(mask.view(np.uint8), limits.min_area)
    owners, objects = np.zeros(ids.shape, np.uint16), list[MovingObject]()
    if mask.any():
        ys, xs = np.nonzero(mask)
        rows, columns = map(cells_of, mask.shape, ids.shape)
        cells = rows[ys], columns[xs]
        pixel_ids = nearest_labels(ids)[cells]
        present, places = np.unique(pixel_ids, return_inverse=True)
        owners[cells] = places + 1
        for number in present.tolist():
            x, y = xs[pixel_ids == number], ys[pixel_ids == number]
            box = int(x.min()), int(y.min()), int(np.ptp(x)) + 1, int(np.ptp(y)) + 1
            centre = float(x.mean()) + 0.5, float(y.mean()) + 0.5
            objects.append(
                dataclasses.replace(known[number], id=number, box=box, area=len(x), centre=centre)
            )
    return dataclasses.replace(result, mask=mask, objects=tuple(objects), _owners=owners)


def with_sharp_outlines(result: FrameResult, picture: np.ndarray, limits: Limits) -> FrameResult:
    """The result with its outlines solved again on the full-size picture."""
    known = {found.id: found for found in result.objects}
    return redrawn(result, sharpened(result.mask, picture), id_grid(result), known, limits)


def id_grid(result: FrameResult) -> np.ndarray:
    """The ID of each cell's object, or 0."""
    return np.array([0, *(found.id for found in result.objects)], np.int32)[result._owners]
