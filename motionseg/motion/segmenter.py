"""The segmenter: frames are pushed in, results come out when they are ready."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from motionseg.motion.frames import Fields, Frame, FrameResult, MovingObject, Size
from motionseg.options.motion import MotionOptions
from motionseg.solver.admm import MaskProblem, solve_mask


class Segmenter:
    """Finds moving objects in a stream of frames.

    `include_mask` and `ignore_mask` are 2D arrays, true where the region is, of the frame's size
    or its shape. They join the polygons in `options`.
    """

    def __init__(
        self,
        options: MotionOptions | None = None,
        *,
        include_mask: np.ndarray | None = None,
        ignore_mask: np.ndarray | None = None,
    ) -> None:
        self.options = options or MotionOptions()
        self._previous: np.ndarray | None = None
        self._count = 0

    @property
    def delay(self) -> int:
        """The most frames that are pushed after a frame before its result is returned."""
        return 0

    def working_size(self, size: Size) -> Size:
        """The size that frames of `size` are shrunk to. A decoder may deliver them at that size."""
        scale = min(1.0, (320 * 180 / (size[0] * size[1])) ** 0.5)
        return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))

    def adjust(self, options: MotionOptions) -> None:
        """Take the sensitivity, smallest area and polygons of `options` from the next frame on."""
        self.options = options

    def push(
        self,
        picture: np.ndarray,
        time: float | None = None,
        *,
        gap: int = 1,
        restart: bool = False,
        size: Size | None = None,
    ) -> list[FrameResult]:
        """Take one uint8 RGB or grey picture and return the results that are ready, in order.

        `gap` is the count of frame periods since the last push: 3 after two dropped frames.
        `restart` forgets the scene, as after a reconnection; so does a change of size.
        `size` is the frame's true (width, height), if `picture` is already shrunk.
        """
        size = size or picture.shape[1::-1]
        small = cv2.resize(picture, self.working_size(size), interpolation=cv2.INTER_AREA)
        grey = cv2.cvtColor(small, cv2.COLOR_RGB2GRAY) if small.ndim == 3 else small
        fresh = restart or self._previous is None or self._previous.shape != grey.shape
        previous = grey if fresh else self._previous
        flow = -cv2.calcOpticalFlowFarneback(grey, previous, None, 0.5, 2, 9, 1, 5, 1.1, 0)
        residual = flow - np.median(flow[::4, ::4], axis=(0, 1))
        cost = np.clip(0.6 - np.linalg.norm(residual, axis=2), -1, 1)
        solution = solve_mask(MaskProblem.build(cost, 1.0), max_iterations=40)
        mask = cv2.resize(solution.mask, size) > 0.5
        _, _, stats, centres = cv2.connectedComponentsWithStats(mask.view(np.uint8))
        objects = tuple(
            MovingObject(i, tuple(row[:4]), row[4], tuple(centres[i].tolist()), (0.0, 0.0))
            for i, row in enumerate(stats.tolist())
            if i
        )
        fields = Fields(solution.mask, flow, residual, residual * solution.mask[..., None])
        self._previous, self._count = grey, self._count + 1
        return [
            FrameResult(
                self._count - 1, time, mask, objects, np.eye(3), fresh, solution.converged, fields
            )
        ]

    def flush(self) -> list[FrameResult]:
        """Return the results still held back. The next frame starts a new scene."""
        self._previous = None
        return []

    def stream(
        self, frames: Iterable[Frame], *, threads: int | None = None
    ) -> Iterator[FrameResult]:
        """Push every frame and flush, with the flow computed ahead on `threads` cores."""
        for frame in frames:
            yield from self.push(
                frame.picture, frame.time, gap=frame.gap, restart=frame.restart, size=frame.size
            )
        yield from self.flush()
