"""From the working grid to what the user gets: a full-size mask, objects, and full-size units."""

import functools
import math

import cv2
import numpy as np

from motionseg.motion.frames import Fields, FrameResult, at_size
from motionseg.motion.geometry.frame_pairs import View
from motionseg.motion.objects.cells import erase_small_parts
from motionseg.motion.objects.finder import FrameContext, ObjectFinder
from motionseg.motion.scene import Decision


def full_size_result(decision: Decision, finder: ObjectFinder, picture: np.ndarray) -> FrameResult:
    """The result of a decided frame. The finder needs the frames in order."""
    view, motion, crop = decision.view, decision.motion, decision.view.watched.crop
    to_full_size = np.diag([view.size[0] / crop.whole[0], view.size[1] / crop.whole[1]])
    residual = cv2.transform(decision.residual, to_full_size)
    fields = Fields(
        crop=crop,
        soft_mask=decision.soft_mask,
        flow=cv2.transform(motion.flow, to_full_size / motion.frames) if motion else residual,
        residual=residual,
        object_flow=cv2.transform(decision.object_flow, to_full_size),
    )
    context = FrameContext(
        size=view.size,
        crop=crop,
        time=view.time,
        gap=view.gap,
        is_repeat=decision.is_repeat,
        new_scene=decision.new_scene,
        to_previous=decision.to_previous,
        flow=fields.object_flow,
        colour=view.colour,
    )
    mask = _mask(fields.levels(), view)
    objects, owners = finder.find(mask, context, view.options, view.options.min_area)
    stored = view.index, view.time, mask.view(bool), objects, context.camera, decision.new_scene
    converged, progress = decision.progress[0], decision.progress[1:]
    read_picture = functools.partial(at_size, picture, view.size)
    return FrameResult(*stored, owners, converged, fields, *progress, read_picture)


def _mask(levels: np.ndarray, view: View) -> np.ndarray:
    """uint8 0 or 1. Interpolating before the cut gives smooth outlines in place of stairs."""
    mask = np.zeros(view.size[::-1], np.uint8)
    left, top, width, height = cv2.boundingRect((levels > 127).view(np.uint8))
    if not width:
        return mask
    spans = map(_span, (top, left), (height, width), levels.shape, mask.shape)
    cells, pixels = zip(*spans, strict=True)
    part = mask[pixels]
    cv2.threshold(cv2.resize(levels[cells], part.shape[::-1]), 127, 1, cv2.THRESH_BINARY, part)
    if view.watched.full is not None:
        mask &= view.watched.full
    erase_small_parts(mask, view.options.min_area)
    return mask


def _span(start: int, length: int, cells: int, pixels: int) -> tuple[slice, slice]:
    """A wider span of cells that holds whole pixels, and so enlarges as it does in the whole."""
    step = cells // math.gcd(cells, pixels)
    first, last = max(start - 1, 0) // step * step, min(start + length + step, cells) // step * step
    return slice(first, last), slice(first * pixels // cells, last * pixels // cells)
