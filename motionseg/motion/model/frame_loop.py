"""The loop that solves each frame: Minaee & Wang's steps, with a learned cost."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from motionseg.motion.evidence import planes
from motionseg.motion.evidence.background import Background
from motionseg.motion.evidence.colours import Colours
from motionseg.motion.evidence.frame_state import FrameState
from motionseg.motion.evidence.hindsight import measure_later
from motionseg.motion.evidence.measurements import measure_camera, measure_objects, measure_picture
from motionseg.motion.evidence.network import Network
from motionseg.motion.evidence.trail import Trail
from motionseg.motion.geometry.frame_pairs import Motion, View
from motionseg.motion.model.camera import fit_camera
from motionseg.motion.model.confirmation import Confirmation, backdate
from motionseg.motion.model.mask import solve_frame, solve_window
from motionseg.motion.model.object_motion import fit_objects, marked_cells
from motionseg.motion.plan import Plan


class FrameLoop:
    """Takes the frames of one scene in order."""

    def __init__(self, shape: tuple[int, ...], plan: Plan, network: Network) -> None:
        self._plan, self._network = plan, network
        self.background, self._colours, self._trail = Background(shape), Colours(), Trail(shape)
        self._confirmation = Confirmation(shape)
        self._last_mask: np.ndarray | None = None  # the latest final one

    def step(self, view: View, backward: Motion | None, forward: Motion | None) -> FrameState:
        """Solve `b = (1 - w) P a + w s` (Eq. 18) for a frame as it arrives."""
        frame = FrameState(view=view, backward=backward, forward=forward)
        expected = self._trail.follow(frame)  # the last frame's w, moved along the flow

        fit_camera(frame, expected, self.background)  # a, on the background that it leaves
        fit_objects(frame, expected)  # s, on each of its parts
        self._measure(frame)  # how well they explain each pixel, and what else the frame shows
        frame.evidence = self._network.weigh(frame)  # c and g
        solve_frame(frame, self._plan.iterations)  # w
        for memory in self._trail, self._colours, self.background:
            memory.learn(frame)

        fit_objects(frame, marked_cells(frame))  # s, on each part of the new w
        self._confirmation.judge(frame)
        solve_frame(frame, self._plan.iterations)  # w, less the parts that are not yet believed
        return frame

    def revise(self, frames: Sequence[FrameState], count: int) -> None:
        """Give the first `count` of the waiting frames their final masks, in the light of all."""
        window = frames[: self._plan.window]
        for index in reversed(
            range(len(window))
        ):  # so that each gains from the next one's revision
            frame = frames[index]
            measure_objects(frame)
            self._colours.measure(frame)
            measure_later(frames[index:])
            frame.evidence = self._network.weigh(frame, with_mirror=self._plan.mirrors)
        backdate(frames)
        if len(window) > 1:
            solve_window(window, self._last_mask, self._plan.iterations)  # w, as one tensor
        else:
            solve_frame(window[0], self._plan.iterations)
        for frame in frames[:count]:
            fit_objects(frame, marked_cells(frame))
        self._last_mask = frames[count - 1].mask

    def _measure(self, frame: FrameState) -> None:
        frame.planes = planes.blank(frame.view.grey.shape)
        measure_picture(frame)
        measure_camera(frame)
        measure_objects(frame)
        for memory in self._trail, self._colours, self.background:
            memory.measure(frame)
