"""Motion evidence is averaged along the flow, from frame to frame.

Each pixel casts a vote of four numbers: its evidence, a weight, and the direction of its residual,
all times the frame's weight. Objects keep their direction, while ripples and flutter do not.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from motionseg.motion.cues.interface import Cue, FrameState
from motionseg.motion.geometry.grids import coarse_shape, pull
from motionseg.motion.plan import Plan
from motionseg.solver.compiled import kernel


class Tuning(NamedTuple):
    """Steadiness is the length of the mean direction, from 0 to 1."""

    aimless: float = 0.45  # the steadiness at which the evidence is limited to zero
    per_steadiness: float = 8.0  # log odds by which that limit rises with the steadiness


TUNING = Tuning()


class Memory(Cue):
    """Its note on a frame is the frame's own votes, and their sum with all earlier frames'."""

    def __init__(self, shape: tuple[int, ...], plan: Plan) -> None:
        self._share = plan.memory
        self._past = np.zeros((*coarse_shape(shape), 4), np.float32)

    def weigh(self, frame: FrameState) -> None:
        if frame.backward:
            self._past = pull(self._past, frame.backward.coarse_sources) * f32(
                self._share**frame.view.gap
            )
        evidence = frame.evidence
        own = _votes(evidence.motion, frame.residual.vectors, f32(evidence.clarity))
        frame.notes[self] = _, self._past = own, self._past + own
        evidence.motion = _verdict(TUNING, self._past)

    def revise(self, frames: Sequence[FrameState], count: int) -> None:
        later = None
        for index, frame in reversed(list(enumerate(frames))):
            (own, past), future = frame.notes[self], f32(0)
            if later is not None and frame.forward:
                future = pull(later, frame.forward.coarse_sources) * f32(self._share)
            if index < count:
                frame.evidence.motion = _verdict(TUNING, past + future)
            later = own + future


@kernel
def _votes(evidence: np.ndarray, residual: np.ndarray, weight: np.float32) -> np.ndarray:
    """(h, w, 4) float32: one frame's votes."""
    height, width = evidence.shape
    result = np.empty((height, width, 4), np.float32)
    out, vectors, values = result.reshape(-1), residual.reshape(-1), evidence.reshape(-1)
    for i in range(values.size):
        x, y = vectors[2 * i], vectors[2 * i + 1]
        scale = weight / np.sqrt(x * x + y * y + f32(1e-8))
        out[4 * i], out[4 * i + 1] = weight * values[i], weight
        out[4 * i + 2], out[4 * i + 3] = scale * x, scale * y
    return result


@kernel
def _verdict(tuning: Tuning, summed: np.ndarray) -> np.ndarray:
    """The weighted mean evidence of summed votes, capped by how steady their direction is."""
    result = np.empty(summed.shape[:2], np.float32)
    sums, out = summed.reshape(-1), result.reshape(-1)
    for i in range(out.size):
        evidence, weight, x, y = sums[4 * i], sums[4 * i + 1], sums[4 * i + 2], sums[4 * i + 3]
        steadiness = np.sqrt(x * x + y * y) / weight
        limit = f32(tuning.per_steadiness) * (steadiness - f32(tuning.aimless))
        out[i] = min(evidence / weight, limit)
    return result
