"""A frame's objects, from its mask and whatever else is known of it."""

import dataclasses
import functools

import numpy as np

from motionseg.motion.frames import Clock, Crop, MovingObject, Size
from motionseg.motion.geometry.grids import inverse
from motionseg.motion.geometry.homography import rescaled
from motionseg.motion.objects.cells import describe, mask_cells
from motionseg.motion.objects.stillness import Stillness
from motionseg.motion.objects.tracking import Tracker
from motionseg.motion.objects.tracks import TimeStep
from motionseg.options.motion import TrackOptions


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
        step, grid = self._advance(context), context.crop.whole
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

    def _advance(self, context: FrameContext) -> TimeStep:
        time, grid = self._clock.advance(context.time, context.gap), context.crop.whole
        frames, pitch = 0 if context.is_repeat else int(context.gap), context.size[0] / grid[0]
        has_flow = context.flow is not None
        return TimeStep(time, frames, self._clock.period, pitch, context.size, grid, has_flow)

    def _describe(self, cells: np.ndarray, context: FrameContext) -> None:
        rows, columns = context.crop.rows, context.crop.columns
        describe(
            cells,
            (rows.start, rows.stop, columns.start, columns.stop),
            np.zeros((1, 1, 2), np.float32) if context.flow is None else context.flow,
            np.zeros((1, 1, 3), np.uint8) if context.colour is None else context.colour,
            np.ones((1, 1), bool) if context.colour is None else self._stillness.changed(),
        )
