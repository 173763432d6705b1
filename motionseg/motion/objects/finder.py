"""A frame's objects, from its mask and whatever else is known of it."""

import dataclasses
import functools
from typing import NamedTuple

import cv2
import numpy as np

from motionseg.motion.frames import Clock, Crop, MovingObject, Size
from motionseg.motion.geometry.grids import inverse, sample, warp
from motionseg.motion.geometry.homography import disagreement, rescaled
from motionseg.motion.objects.cells import describe, mask_cells
from motionseg.motion.objects.tracking import Tracker
from motionseg.motion.objects.tracks import TimeStep
from motionseg.options.motion import TrackOptions

_SPAN = 0.8  # seconds; a frame is compared with one that is once to twice as old
_CHANGE = (3, 12)  # grey levels that count, at least and at most
_PER_NOISE = 4.0  # times the median change in the frame
_PER_DETAIL = 0.15  # of the local range of grey levels: a shift of a third of a pixel
_STILL_CAMERA = 0.2  # pixels that the camera seems to have moved, below which it has not
_MOVING_CAMERA = 2.0  # and above which it has; its fit drifts, so between, both are tried


class _Snapshot(NamedTuple):
    time: float
    grey: np.ndarray
    from_now: np.ndarray  # the homography from the latest frame to this one


class Stillness:
    """Compares the frames of one scene with an earlier one, so that slow motion adds up."""

    def __init__(self) -> None:
        self._snapshots: list[_Snapshot] = []

    def add(self, colour: np.ndarray, to_previous: np.ndarray, time: float) -> None:
        """Take the next frame, whose first channel is its luma."""
        grey = cv2.extractChannel(colour, 0)
        kept = [past._replace(from_now=past.from_now @ to_previous) for past in self._snapshots]
        if not kept or time - kept[-1].time > _SPAN:
            kept = [*kept[-1:], _Snapshot(time, grey, np.eye(3))]
        self._snapshots, self._grey = kept, grey

    def changed(self) -> np.ndarray:
        """Bool: where the latest frame differs. Early in a scene that is taken to be everywhere."""
        if len(self._snapshots) < 2:
            return np.ones(self._grey.shape, bool)
        past, now = self._snapshots[0], cv2.blur(self._grey, (3, 3))
        still = cv2.blur(past.grey, (3, 3))
        change = cv2.absdiff(now, still)
        drift = disagreement(past.from_now, np.eye(3), now.shape)
        if drift > _STILL_CAMERA:
            followed = cv2.absdiff(now, warp(still, past.from_now, now.shape, cv2.BORDER_REPLICATE))
            change = followed if drift > _MOVING_CAMERA else cv2.min(change, followed)
        changes, (least, most) = np.sort(sample(change), axis=None, kind="stable"), _CHANGE
        noise = min(max(_PER_NOISE * int(changes[changes.size // 2]), least), most)
        detail = cv2.morphologyEx(now, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        return change > cv2.convertScaleAbs(detail, alpha=_PER_DETAIL, beta=noise)


@dataclasses.dataclass(frozen=True, kw_only=True)
class FrameContext:
    """What is known of a frame besides its mask. Each array covers the crop, on any grid."""

    size: Size
    crop: Crop
    time: float | None = None
    gap: int = 1  # frame periods since the frame before
    is_repeat: bool = False  # of that frame
    new_scene: bool = False
    to_previous: np.ndarray = dataclasses.field(default_factory=lambda: np.eye(3))  # in the crop
    flow: np.ndarray | None = None  # the objects' own, in full-size pixels a frame
    colour: np.ndarray | None = None  # uint8 luma and chromas, on the crop's own grid

    @functools.cached_property
    def camera(self) -> np.ndarray:
        """The homography from the frame before to this one, in full-size pixels."""
        if self.new_scene:
            return np.eye(3)
        crop, (width, height) = self.crop, self.size
        shift = np.array([[1.0, 0, crop.columns.start], [0, 1, crop.rows.start], [0, 0, 1]])
        forward = shift @ inverse(shift @ self.to_previous)
        return rescaled(forward, width / crop.whole[0], height / crop.whole[1])


class ObjectFinder:
    """Takes the frames in order."""

    def __init__(self) -> None:
        self._tracker, self._stillness, self._clock = Tracker(), Stillness(), Clock()

    def find(
        self, mask: np.ndarray, context: FrameContext, options: TrackOptions, min_area: int = 0
    ) -> tuple[tuple[MovingObject, ...], np.ndarray]:
        """A uint8 mask's objects, and a grid with each cell's place among them, from 1."""
        time, grid = self._clock.advance(context.time, context.gap), context.crop.whole
        frames, pitch = 0 if context.is_repeat else int(context.gap), context.size[0] / grid[0]
        has_flow = context.flow is not None
        step = TimeStep(time, frames, self._clock.period, pitch, context.size, grid, has_flow)
        if context.new_scene:
            self._tracker.forget()
            self._stillness = Stillness()
        if context.colour is not None:
            self._stillness.add(context.colour, context.to_previous, step.time)
        cells, owners = mask_cells(mask, grid), np.zeros(grid[::-1], np.uint16)
        if len(cells):
            self._describe(cells, context)
        objects, places = self._tracker.follow(cells, context.camera, step, options, min_area)
        owners[cells["row"], cells["column"]] = places + 1
        return objects, owners

    def _describe(self, cells: np.ndarray, context: FrameContext) -> None:
        rows, columns = context.crop.rows, context.crop.columns
        describe(
            cells,
            (rows.start, rows.stop, columns.start, columns.stop),
            np.zeros((1, 1, 2), np.float32) if context.flow is None else context.flow,
            np.zeros((1, 1, 3), np.uint8) if context.colour is None else context.colour,
            np.ones((1, 1), bool) if context.colour is None else self._stillness.changed(),
        )
