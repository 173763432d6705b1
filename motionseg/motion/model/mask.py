"""The step for `w`: the ADMM weighs the network's log odds against the price of an outline.

The cost is scaled so that, with no price, `w` would run from 0 to 1 as the log odds run from -SURE
to SURE. Its cut at 1/2 is the best binary mask, and `w` itself stands for smoothed log odds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from motionseg.motion.evidence.frame_state import SETTLED, SURE, FrameState, Residual
from motionseg.motion.geometry.grids import box_round, doubled, halved, pixels_of
from motionseg.motion.model.camera import STILL
from motionseg.motion.model.tensor import Slice, solve_tensor
from motionseg.solver.admm import Effort, MaskProblem, solve_mask
from motionseg.solver.compiled import kernel

CURVATURE = 2 * SURE  # `q`


class Tuning(NamedTuple):
    stiffness: float = 0.6  # log odds for changing sides between frames; more erodes outlines
    penalty: float = 3.0  # the ADMM's `rho`
    tolerance: float = 0.05  # of the ADMM's residuals, in each row
    settled: float = 0.02  # share of the objective by which a step may lower it, once converged
    trust: float = 0.55  # the share of small log odds that holds, on rendered scenes and on DAVIS
    say: float = 0.55  # of the direction in time that marks more, where the picture moves


TUNING = Tuning()


def probability(mask: np.ndarray) -> np.ndarray:
    """The chance that each pixel moves. Training for overlap overstates middling log odds."""
    lean = 2 * mask - 1
    return 1 / (1 + cv2.exp(-SURE * lean * (TUNING.trust + (1 - TUNING.trust) * lean * lean)))


def solve_frame(frame: FrameState, iterations: int) -> None:
    cost = _cost(frame)
    mask, effort = _start(cost), _effort(frame, iterations)
    if box := box_round(halved(cost) < -SURE - SETTLED):  # no outline comes near the rest
        part = pixels_of(box)
        problem = MaskProblem.build(cost[part], list(frame.evidence.outline[:, *part]), CURVATURE)
        mask[part] = solve_mask(problem, mask[part], *effort).mask
    _accept(frame, cost, mask, effort)


def solve_odds(odds: np.ndarray, prices: np.ndarray, iterations: int) -> np.ndarray:
    problem = MaskProblem.build(-SURE - odds, list(prices), CURVATURE)
    return solve_mask(problem, _start(problem.cost), iterations, 0, TUNING.penalty).mask


def solve_window(frames: Sequence[FrameState], before: np.ndarray | None, iterations: int) -> None:
    """Solve consecutive frames as one tensor. `before` is the final mask of the one before."""

    def slice_of(frame: FrameState) -> Slice:
        cost, sources = _cost(frame), frame.backward.sources if frame.backward else None
        return Slice(cost, CURVATURE, tuple(frame.evidence.outline), sources, _start(cost))

    effort = _effort(frames[0], iterations)
    slices = map(slice_of, frames)
    _, solutions = solve_tensor(slices, len(frames), before, TUNING.stiffness, effort)
    for frame, solution in zip(frames, solutions, strict=True):
        _accept(frame, _cost(frame), solution.mask, effort)


def _effort(frame: FrameState, iterations: int) -> Effort:
    penalty, trace = frame.view.options.penalty or TUNING.penalty, frame.view.options.trace
    return Effort(iterations, TUNING.tolerance, penalty, [] if trace else None)


def _cost(frame: FrameState) -> np.ndarray:
    """`c`. It is prohibitive on ignored pixels and black bars, and off the believed objects."""
    cost = -SURE - frame.leeway - frame.evidence.odds
    allowed = (frame.view.valid & bool(frame.motions)).view(np.uint8)
    if frame.believed is not None:
        believed, other = doubled(frame.believed, cost.shape), frame.view.reversed_mask
        if other is None:
            allowed &= believed
        else:
            cost = -CURVATURE * _agreed(_start(cost) * believed, other, frame.residual)
    return cv2.copyTo(cost, allowed, np.full_like(cost, CURVATURE))


def _agreed(own: np.ndarray, other: np.ndarray, residual: Residual) -> np.ndarray:
    """One `w` from both directions in time. What stands still is known to only one of them."""
    stands = residual.speed + residual.travel < STILL
    say = doubled(np.where(stands, 1, np.float32(TUNING.say)), own.shape)
    both = say * cv2.max(own, other) + (1 - say) * cv2.min(own, other)
    # A still camera's background is long known, which counts for more than a short run-up.
    return cv2.max(own, both) if residual.travel < STILL else both


def _start(cost: np.ndarray) -> np.ndarray:
    """The solution if outlines were free."""
    return (cost * (-1 / CURVATURE)).clip(0, 1)


def _accept(frame: FrameState, cost: np.ndarray, solved: np.ndarray, effort: Effort) -> None:
    """Record the step. The loop has converged if the last mask was as good under the new cost."""
    value = _objective(solved, cost, *frame.evidence.outline)
    if frame.objective:
        cuts = (np.rint(mask) for mask in (frame.mask, solved))
        before, after = (_objective(cut, cost, *frame.evidence.outline) for cut in cuts)
        frame.converged = before - after <= TUNING.settled * abs(after) + 1
    frame.mask, frame.objective = solved, (*frame.objective, value)
    frame.trace += tuple(effort.trace or ())


@kernel
def _objective(mask: np.ndarray, cost: np.ndarray, down: np.ndarray, across: np.ndarray) -> float:
    height, width = mask.shape
    total, half = 0.0, np.float32(CURVATURE / 2)
    for y in range(height):
        row, below, line = mask[y], mask[min(y + 1, height - 1)], np.float32(0)
        for x in range(width):
            line += (half * row[x] + cost[y, x]) * row[x] + down[y, x] * abs(below[x] - row[x])
        for x in range(width - 1):
            line += across[y, x] * abs(row[x + 1] - row[x])
        total += float(line)
    return total
