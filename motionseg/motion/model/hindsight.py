"""Solving the waiting frames' masks again, with the evidence of later frames."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from motionseg.motion.cues.interface import Cue, FrameState
from motionseg.motion.model.mask import solve_frame, solve_window
from motionseg.motion.plan import Plan


class Hindsight:
    """Decides the oldest of the waiting frames."""

    def __init__(self, cues: Sequence[Cue], plan: Plan) -> None:
        self._cues, self._plan = cues, plan
        self._last_mask: np.ndarray | None = None

    def decide(self, frames: Sequence[FrameState], count: int) -> None:
        """Give the first `count` frames their final masks."""
        window, rounds = frames[: self._plan.window], max(self._plan.rounds, 1)
        for number in range(1, rounds + 1):
            for cue in self._cues:
                if number == 1 or cue.learns_from_masks:
                    cue.revise(frames, len(window))
            if number == rounds and len(window) > 1:
                solve_window(window, self._last_mask, self._plan.iterations)
                break
            for frame in window:
                solve_frame(frame, self._plan.iterations)
                for cue in self._cues:
                    cue.relearn(frame)
                frame.lighten()
        for frame in frames[:count]:
            for cue in self._cues:
                cue.retire(frame)
        self._last_mask = frames[count - 1].mask
