"""A frame's result with another mask, and objects to match."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

import cv2
import numpy as np

from motionseg.motion.frames import FrameResult, MovingObject, Size, StoredFrame
from motionseg.motion.objects.cells import erase_small_parts, mask_cells, objects_of, regions_of
from motionseg.motion.outline import sharpened

SomeFrame = TypeVar("SomeFrame", bound=StoredFrame)
# What is known of an object that the user has added.
AT_REST = MovingObject(0, (0, 0, 0, 0), 0, (0, 0), (0, 0), True, 1.0, moving=False)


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
    result: SomeFrame,
    mask: np.ndarray,
    ids: np.ndarray,
    known: Mapping[int, MovingObject],
    limits: Limits,
) -> SomeFrame:
    """`ids` lies on the grid of the result's owners. A pixel goes to the object that is nearest.

    Each object takes its box, area and centre from the mask, and the rest from `known`.
    """
    mask = mask & bool(ids.any())
    if limits.watched is not None:
        mask &= limits.watched > 0
    erase_small_parts(mask.view(np.uint8), limits.min_area)
    cells = mask_cells(mask.view(np.uint8), (ids.shape[1], len(ids)))
    owners = np.zeros(ids.shape, np.uint16)
    objects: tuple[MovingObject, ...] = ()
    if len(cells):
        where = cells["row"], cells["column"]
        numbers, group = np.unique(nearest_labels(ids)[where], return_inverse=True)
        fields = [vars(known[number]) | {"id": number} for number in numbers.tolist()]
        regions = regions_of(cells, group, len(fields))
        objects, places = objects_of(regions, group, fields.__getitem__)
        owners[where] = places + 1
    return dataclasses.replace(result, mask=mask, objects=objects, owners=owners)


def with_sharp_outlines(
    result: FrameResult, read: Callable[[Size], np.ndarray], limits: Limits, is_refined: bool
) -> FrameResult:
    """The result with its outlines solved again. A refined mask has left its soft mask behind."""
    levels = result.mask * np.uint8(255) if is_refined else result.fields.levels()
    mask = sharpened(levels, read, result.mask.shape[::-1], result.fields.crop.whole)
    return redrawn(result, mask, id_grid(result), {one.id: one for one in result.objects}, limits)


def id_grid(result: StoredFrame) -> np.ndarray:
    """The ID of each cell's object, or 0."""
    return np.array([0, *(found.id for found in result.objects)], np.int32)[result.owners]
