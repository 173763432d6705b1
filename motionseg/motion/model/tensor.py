"""A window of frames as one mask step, with the differences in time taken along the flow."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from motionseg.motion.geometry.grids import nearest_links
from motionseg.solver.admm import Effort, MaskProblem, MaskSolution, improve_mask


@dataclasses.dataclass(frozen=True)
class Slice:
    cost: np.ndarray
    curvature: np.ndarray | float
    smoothness: tuple[np.ndarray | float, ...]  # down and across
    sources: np.ndarray | None  # each pixel's (x, y) in the slice before; None if there is none
    start: MaskSolution | np.ndarray


def solve_tensor(
    slices: Iterable[Slice], count: int, before: np.ndarray | None, stiffness: float, effort: Effort
) -> tuple[Callable[[], float], Iterator[MaskSolution]]:
    """Solve `count` slices jointly; `stiffness` is the price of a pixel changing sides between two.

    `before` is the mask already decided for the slice before the first. It is held fixed, which
    turns its differences into plain costs and leaves no seam between windows. Slices and solutions
    pass one at a time, so that the window is in memory only once. Before them it returns
    a function that gives the objective.
    """
    # The solver links each frame to the next, so the slices go in last first.
    places = range(count - 1, -1, -1)
    for t, piece in zip(places, slices, strict=True):
        if t == count - 1:
            volume = (count, *piece.cost.shape)
            cost, curvature, mask = (np.empty(volume, np.float32) for _ in range(3))
            weights, dual = np.zeros((3, *volume), np.float32), np.zeros((3, *volume), np.float32)
            links = np.zeros(volume, np.int32)
        cost[t], curvature[t] = piece.cost, piece.curvature
        weights[1, t], weights[2, t] = piece.smoothness
        if isinstance(piece.start, MaskSolution):
            mask[t], dual[1:, t] = piece.start.mask, piece.start.dual[1:, 0]
        else:
            mask[t] = piece.start
        if piece.sources is not None:
            links[t], inside = nearest_links(piece.sources)
            weights[0, t] = np.float32(stiffness) * inside
    if before is not None:
        cost[-1] += weights[0, -1] * np.where(before.ravel()[links[-1]] > 0.5, -1, 1)
    weights[0, -1] = weights[1, :, -1] = weights[2, :, :, -1] = 0
    problem = MaskProblem(volume, cost, curvature, weights, links[:-1])
    joint = improve_mask(problem, mask, dual, effort)
    return lambda: problem.objective(mask), (
        dataclasses.replace(joint, mask=mask[t].copy(), dual=dual[:, t : t + 1].copy())
        for t in places
    )
