"""The mask step that every mode shares, solved by a matrix-free ADMM.

With the background and the foreground held fixed, the mask `w` solves

    minimise  sum(q/2 * w^2 + c * w) + sum(g * |D w|)    over 0 <= w <= 1

where `q` is `curvature`, `c` is `cost`, `g` is `smoothness` and `D` takes forward differences
along each axis. This is Eq. (11) as a function of `w` alone (`relaxed.py` gives its `q` and
`c`), with the total variation of Eqs. (8) to (10) weighted for each difference.

The splitting is `z = D w`, as in Eq. (12). The paper's second split, `y = w`, is not needed: on
[0, 1] the L1 norm of `w` is linear, and so part of `c`. The augmented Lagrangian, Eq. (13), has the
penalty `rho * g` on each difference, so the iterates do not depend on the problem's scale. With the
scaled dual `p`, the soft threshold of `z` and the dual ascent (lines 6 and 8 of Algorithm 1) reduce
to one clip, and `z` is never stored:

    p+ = clip(p + rho * D w, -1, 1)
    w+ = clip(w - (q w + c + D' g (2 p+ - p)) / m, 0, 1)

The second line is the `w` update, Eq. (14), with its matrix `q + D' rho g D` replaced by a diagonal
`m` that dominates it (linearised ADMM). That makes the box constraint exact and needs no linear
solve. The primal residual `D w - z` is `(p+ - p) / rho`; the dual residual is taken as `w+ - w`.

References:
    S. Minaee and Y. Wang, "An ADMM Approach to Masked Signal Decomposition Using Subspace
    Representation". Equation numbers are the paper's.
"""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from motionseg.errors import InputError
from motionseg.solver import kernels

PENALTY = 0.5  # `rho`: the fastest on video costs, and convergence holds for any value


@dataclasses.dataclass(frozen=True)
class MaskProblem:
    """One mask step, held as (T, H, W) float32 arrays. Make it with `build`."""

    shape: tuple[int, ...]  # as the caller gave it
    cost: np.ndarray
    curvature: np.ndarray
    weights: np.ndarray  # (3, T, H, W): `g` along time, down and across; zero past each last index
    links: np.ndarray  # (T - 1, H, W): the flat index of each pixel's partner in the next frame

    @classmethod
    def build(
        cls,
        cost: ArrayLike,
        smoothness: float | Sequence[ArrayLike],
        curvature: ArrayLike = 0.0,
        links: np.ndarray | None = None,
    ) -> Self:
        """Check and lay out a 1D, 2D or 3D problem.

        `smoothness` is one number, or one entry an axis that broadcasts to the cost's shape; its
        element `i` weighs the difference from `i` to `i + 1`. `links` gives each pixel's partner
        in the next frame, so differences in time follow the flow; by default it is the same pixel.
        """
        cost = np.ascontiguousarray(cost, np.float32)
        if not 1 <= cost.ndim <= 3 or cost.size == 0:
            raise InputError(f"the cost must be a 1D, 2D or 3D array, not of shape {cost.shape}")
        frames, height, width = volume = (1,) * (3 - cost.ndim) + cost.shape
        by_axis = smoothness if isinstance(smoothness, Sequence) else [smoothness] * cost.ndim
        weights = np.zeros((3, *volume), np.float32)
        for axis, weight in zip(range(3 - cost.ndim, 3), by_axis, strict=True):
            weights[axis] = weight
        weights[0, -1] = weights[1, :, -1] = weights[2, :, :, -1] = 0
        curvatures = np.full(volume, curvature, np.float32)
        # The kernels neither check bounds nor handle NaN.
        if not (np.isfinite(cost).all() and weights.min() >= 0 and curvatures.min() >= 0):
            raise InputError("costs must be finite, and smoothness and curvature not negative")
        if links is None:
            links = np.empty((frames - 1, height, width), np.int32)
            if frames > 1:
                links[:] = np.arange(height * width).reshape(height, width)
        elif links.shape != (frames - 1, height, width) or (
            links.size and not 0 <= links.min() <= links.max() < height * width
        ):
            raise InputError("links must hold a pixel's flat index for all frames but the last")
        links = np.ascontiguousarray(links, np.int32)
        return cls(cost.shape, cost.reshape(volume), curvatures, weights=weights, links=links)

    def objective(self, mask: np.ndarray) -> float:
        flat = mask.reshape(len(mask), -1)
        linked = np.take_along_axis(flat[1:], self.links.reshape(flat[1:].shape), axis=1)
        steps = linked.reshape(self.links.shape) - mask[:-1], np.diff(mask, axis=1), np.diff(mask)
        weights = self.weights[0, :-1], self.weights[1, :, :-1], self.weights[2, ..., :-1]
        terms = [weight * np.abs(step) for weight, step in zip(weights, steps, strict=True)]
        terms.append((self.curvature / 2 * mask + self.cost) * mask)
        return sum(float(term.sum(dtype=float)) for term in terms)


class MaskStep(NamedTuple):
    """How one mask step converged: a value for each iteration of its ADMM. A result's `trace`
    has one for each step, if it was asked for."""

    objective: np.ndarray
    primal_residual: np.ndarray
    dual_residual: np.ndarray


class Effort(NamedTuple):
    max_iterations: int
    tolerance: float
    penalty: float | None
    trace: list[MaskStep] | None


@dataclasses.dataclass(frozen=True)
class MaskSolution:
    mask: np.ndarray
    dual: np.ndarray
    iterations: int
    converged: bool


def solve_mask(
    problem: MaskProblem,
    start: MaskSolution | ArrayLike | None = None,
    max_iterations: int = 200,
    tolerance: float = 1e-3,
    penalty: float | None = None,
    trace: list[MaskStep] | None = None,
) -> MaskSolution:
    """Minimise the problem by the updates in the module's docstring. `penalty` is their `rho`.

    `start` is a guess at the mask or a similar problem's solution; without it, each pixel starts at
    the cheaper of 0 and 1. It has converged when, in every row, one iteration changes the mask and
    the duals together by less than `tolerance`, in the L2 norm. It adds itself to any `trace`.
    """
    volume = problem.cost.shape
    if isinstance(start, MaskSolution):
        guess, dual = start.mask, start.dual.reshape(3, *volume).copy()
    else:
        guess = np.asarray(problem.cost + problem.curvature / 2 < 0 if start is None else start)
        dual = np.zeros((3, *volume), np.float32)
    mask = np.full(volume, guess, np.float32)
    return improve_mask(problem, mask, dual, Effort(max_iterations, tolerance, penalty, trace))


def improve_mask(
    problem: MaskProblem, mask: np.ndarray, dual: np.ndarray, effort: Effort
) -> MaskSolution:
    """`solve_mask` in place, on float32 arrays of the shapes of the cost and of the weights."""
    max_iterations, tolerance, penalty, trace = effort
    rho = np.float32(penalty or PENALTY)
    unrest = np.zeros((len(mask), mask.shape[1] + 2), np.float32)
    unrest[:, 1:-1] = 1
    step = kernels.step_sizes(problem.curvature, problem.weights, problem.links, rho)
    done, converged, rows = 0, False, []
    while done < max_iterations and not converged:
        count, converged, dual_change, mask_change = kernels.iterate(
            problem.cost, problem.curvature, problem.weights, problem.links, step,
            rho, np.float32(tolerance), max_iterations if trace is None else 1, mask, dual, unrest,
        )  # fmt: skip
        done += count
        if trace is not None:
            rows.append((problem.objective(mask), dual_change**0.5 / rho, mask_change**0.5))
    if trace is not None:
        trace.append(MaskStep(*np.transpose(rows)))
    return MaskSolution(mask.reshape(problem.shape), dual, done, converged)
