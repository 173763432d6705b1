"""Following the objects of stored masks afresh."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import Crop, Size, StoredFrame, cells_of
from motionseg.motion.geometry.grids import inverse
from motionseg.motion.geometry.homography import rescaled
from motionseg.motion.objects.cells import erase_small_parts
from motionseg.motion.objects.finder import FrameContext, ObjectFinder
from motionseg.motion.presets import PRESETS
from motionseg.options.motion import TrackOptions
from motionseg.options.recount import RecountSettings

_AT_REST = 0.05  # cells a frame; format 1 has only an object's speed to say that it has stopped


def retrack(
    frames: Iterable[StoredFrame],
    pictures: Iterator[Picture] | None,
    options: RecountSettings,
    *,
    period: float,
    format_version: int,
) -> Iterator[StoredFrame]:
    """The frames with new objects. The old objects' velocities stand in for the flow."""
    finder, last_time = ObjectFinder(), None
    for frame in frames:
        mask, size = frame.mask.view(np.uint8).copy(), (frame.mask.shape[1], frame.mask.shape[0])
        erase_small_parts(mask, options.min_area)
        is_stored = format_version > 1
        crop = _whole(frame.owners.shape[::-1] if is_stored else _grid(size))
        rows, columns = map(cells_of, crop.whole[::-1], frame.owners.shape)
        places = frame.owners[rows][:, columns]
        velocities = np.array([(0, 0), *(found.velocity for found in frame.objects)], np.float32)
        moving = np.array([True, *(found.moving for found in frame.objects)])
        if not is_stored:
            places = np.where(places, places, cv2.dilate(places, np.ones((3, 3), np.uint8)))
            moving = np.hypot(*velocities.T) > _AT_REST * size[0] / crop.whole[0]
        colour = None
        if pictures:
            colour = cv2.cvtColor(next(pictures).rgb(crop.whole), cv2.COLOR_RGB2YCrCb)
        to_grid = crop.whole[0] / size[0], crop.whole[1] / size[1]
        time = frame.time or 0.0
        context = FrameContext(
            size=size,
            crop=crop,
            time=time,
            gap=1 if last_time is None else max(1, round((time - last_time) / period)),
            new_scene=frame.new_scene,
            to_previous=rescaled(inverse(frame.homography), *to_grid),
            flow=velocities[places],
            colour=colour,
            moving=moving[places],
        )
        objects, owners = finder.find(mask, context, options, options.min_area)
        yield dataclasses.replace(frame, mask=mask.view(bool), objects=objects, owners=owners)
        last_time = time


def follow_objects(masks: Iterable[np.ndarray], period: float) -> Iterator[StoredFrame]:
    """Each of another tool's masks with its objects, tracked as if the camera stood still."""
    finder, options = ObjectFinder(), TrackOptions()
    for index, mask in enumerate(masks):
        size = mask.shape[1], mask.shape[0]
        context = FrameContext(size=size, crop=_whole(_grid(size)), time=index * period)
        objects, owners = finder.find(np.ascontiguousarray(mask).view(np.uint8), context, options)
        yield StoredFrame(index, context.time, mask, objects, np.eye(3), not index, owners=owners)


def _grid(size: Size) -> Size:
    scale = min(1.0, math.sqrt(PRESETS["default"].pixels / math.prod(size)))
    return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))


def _whole(grid: tuple[int, ...]) -> Crop:
    return Crop((grid[0], grid[1]), slice(0, grid[1]), slice(0, grid[0]))
