"""The loop that solves each frame: Minaee & Wang's steps, with a learned cost."""

from collections.abc import Sequence

import numpy as np

from motionseg.motion.evidence import planes
from motionseg.motion.evidence.background import Background
from motionseg.motion.evidence.colours import Colours
from motionseg.motion.evidence.frame_state import FrameState
from motionseg.motion.evidence.measurements import measure_camera, measure_objects, measure_picture
from motionseg.motion.evidence.network import Network
from motionseg.motion.evidence.trail import Trail, measure_later, unsettled
from motionseg.motion.geometry.frame_pairs import Motion, View
from motionseg.motion.model.camera import fit_camera
from motionseg.motion.model.confirmation import Confirmation, backdate, has_doubts
from motionseg.motion.model.mask import solve_frame, solve_window
from motionseg.motion.model.object_motion import fit_objects, marked_cells
from motionseg.motion.presets import Plan


class FrameLoop:
    """Takes the frames of one scene in order."""

    def __init__(self, shape: tuple[int, ...], plan: Plan, network: Network) -> None:
        self._plan, self._network = plan, network
        self.background, self._colours, self.trail = Background(shape), Colours(), Trail(shape)
        self._confirmation = Confirmation(shape)
        self._last_mask: np.ndarray | None = None  # the latest final one

    def step(self, view: View, backward: Motion | None, forward: Motion | None) -> FrameState:
        """Solve `b = (1 - w) P a + w s` (Eq. 18) for a frame as it arrives."""
        frame = FrameState(view=view, backward=backward, forward=forward)
        expected = self.trail.follow(frame)  # the last frame's w, moved along the flow

        fit_camera(frame, expected, self.background)  # a, on the background that it leaves
        fit_objects(frame, expected)  # s, on each of its parts
        self._measure(frame)  # how well they explain each pixel, and what else the frame shows
        frame.evidence = self._network.weigh(frame)  # c and g
        solve_frame(frame, self._plan.iterations)  # w
        fit_objects(frame, marked_cells(frame))  # s, on each part of the new w

        for memory in self.trail, self._colours, self.background:
            memory.learn(frame)
        self._confirmation.judge(frame)
        return frame

    def decide(self, frames: Sequence[FrameState], count: int) -> None:
        """Solve the first `count` of the waiting frames again, without the unbelieved objects."""
        window = frames[: self._plan.window]
        if self._plan.reach > 1:
            for index in reversed(range(len(window))):  # each gains from the next one's revision
                self._revise(frames[index:])
            backdate(frames)
        elif not has_doubts(window[0]):
            return
        if len(window) > 1:
            solve_window(window, self._last_mask, self._plan.iterations)  # w, as one tensor
        else:
            solve_frame(window[0], self._plan.iterations)  # w
        for frame in frames[:count]:
            fit_objects(frame, marked_cells(frame))  # s, for the user
        self._last_mask = frames[count - 1].mask

    def _revise(self, frames: Sequence[FrameState]) -> None:
        """Weigh the first frame again, with its own `s` and in the light of the later frames."""
        frame = frames[0]
        measure_later(frames)
        if box := unsettled(frame):
            measure_objects(frame)
            self._colours.measure(frame)
            frame.evidence = self._network.revise(frame, box)

    def _measure(self, frame: FrameState) -> None:
        frame.planes = planes.blank(frame.view.grey.shape)
        measure_picture(frame)
        measure_camera(frame)
        measure_objects(frame)
        for memory in self.trail, self._colours, self.background:
            memory.measure(frame)
