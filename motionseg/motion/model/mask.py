"""The step for `w`: the cues' evidence becomes one cost, which the ADMM minimises."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from motionseg.motion.cues.interface import FrameState
from motionseg.motion.model.tensor import Slice, solve_tensor
from motionseg.solver.admm import MaskProblem, MaskSolution, solve_mask
from motionseg.solver.compiled import kernel


class Tuning(NamedTuple):
    smoothness: float = 0.015  # the outline's price, over the square root of the working area
    stiffness: float = 0.5  # log odds for changing sides between frames; more erodes outlines
    curvature: float = 1.0  # `q`: grades the soft mask and speeds the ADMM, and moves no outline
    unwatched: float = 100.0  # the cost of marking an ignored pixel or a black bar
    tolerance: float = 0.05  # of the ADMM's residuals, in each row
    settled: float = 0.02  # share of the objective by which a step may lower it, once converged


TUNING = Tuning()


def solve_frame(frame: FrameState, iterations: int) -> None:
    """Solve one frame's mask, from its last solution if it has one."""
    problem, start = _problem(frame), frame.solution if frame.objective else None
    _accept(
        frame, solve_mask(problem, start, max_iterations=iterations, tolerance=TUNING.tolerance)
    )


def solve_window(frames: Sequence[FrameState], before: np.ndarray | None, iterations: int) -> None:
    """Solve consecutive frames as one tensor. `before` is the final mask of the one before."""

    def slice_of(frame: FrameState) -> Slice:
        problem, sources = _problem(frame), frame.backward.sources() if frame.backward else None
        frame.lighten()
        smoothness = tuple(problem.weights[1:, 0])
        return Slice(problem.cost[0], TUNING.curvature, smoothness, sources, frame.solution)

    solutions = solve_tensor(
        map(slice_of, frames), len(frames), before, TUNING.stiffness, iterations, TUNING.tolerance
    )
    for frame, solution in zip(frames, solutions, strict=True):
        _problem(frame)
        _accept(frame, solution)
        frame.lighten()


def _problem(frame: FrameState) -> MaskProblem:
    """The frame's problem, with the cost shifted so that no evidence gives a mask of 1/2."""
    frame.totals = frame.evidence.totals()
    cost = -TUNING.curvature / 2 - frame.totals.everything
    np.copyto(cost, TUNING.unwatched, where=~frame.view.valid)
    if frame.problem:
        frame.problem = dataclasses.replace(frame.problem, cost=cost[None])
    else:
        price = TUNING.smoothness * cost.size**0.5
        smoothness = [price * weights for weights in frame.evidence.outline]
        frame.problem = MaskProblem.build(cost, smoothness, TUNING.curvature)
    return frame.problem


def _accept(frame: FrameState, solution: MaskSolution) -> None:
    """Record the step. The loop has converged if the last mask was as good under the new cost."""
    assert frame.problem is not None
    terms = frame.problem.cost[0], frame.problem.weights[1, 0], frame.problem.weights[2, 0]
    value = _objective(solution.mask, *terms)
    if frame.objective:
        frame.converged = _objective(frame.mask, *terms) - value <= TUNING.settled * abs(value) + 1
    frame.solution, frame.objective = solution, (*frame.objective, value)


@kernel
def _objective(mask: np.ndarray, cost: np.ndarray, down: np.ndarray, across: np.ndarray) -> float:
    """`MaskProblem.objective` for one frame, which is too slow to call at every step."""
    height, width = mask.shape
    total, half = 0.0, np.float32(TUNING.curvature / 2)
    for y in range(height):
        row, below, line = mask[y], mask[min(y + 1, height - 1)], np.float32(0)
        for x in range(width):
            line += (half * row[x] + cost[y, x]) * row[x] + down[y, x] * abs(below[x] - row[x])
        for x in range(width - 1):
            line += across[y, x] * abs(row[x + 1] - row[x])
        total += float(line)
    return total
