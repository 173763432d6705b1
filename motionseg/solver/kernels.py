"""The ADMM's compiled loops. `admm.py` states the problem and the updates.

Every array is C-contiguous float32 of shape (T, H, W); `weights` and `dual` stack three of them,
for the differences along time, down the columns and along the rows.

In the symbols of `admm.py`, `tension` is `g (2 p+ - p)` and `step` is `1 / m`. `unrest` is a row's
squared change in its last iteration, with a row of padding above and below.
"""

import numpy as np

from motionseg.solver.compiled import kernel, subroutine

_ZERO, _ONE, _TWO = np.float32(0), np.float32(1), np.float32(2)


@subroutine
def _update_duals(
    here: np.ndarray,
    there: np.ndarray,
    weight: np.ndarray,
    penalty: np.float32,
    dual: np.ndarray,
    tension: np.ndarray,
) -> np.float32:
    """Update the duals of one row of differences; return their squared change."""
    change = _ZERO
    for i in range(there.size):
        old = dual[i]
        new = min(max(old + penalty * (there[i] - here[i]), -_ONE), _ONE)
        new = new if weight[i] > _ZERO else _ZERO
        dual[i] = new
        tension[i] = weight[i] * (_TWO * new - old)
        change += (new - old) * (new - old)
    return change


@subroutine
def _update_mask(
    mask: np.ndarray,
    cost: np.ndarray,
    curvature: np.ndarray,
    step: np.ndarray,
    across: np.ndarray,
    above: np.ndarray,
    below: np.ndarray,
) -> np.float32:
    """Take the box-constrained step on one row; return its squared change."""
    change = _ZERO
    for x in range(mask.size):
        old = mask[x]
        slope = curvature[x] * old + cost[x] + across[x] - across[x + 1] + above[x] - below[x]
        new = min(max(old - step[x] * slope, _ZERO), _ONE)
        mask[x] = new
        change += (new - old) * (new - old)
    return change


@subroutine
def _pull_along_time(
    mask: np.ndarray,
    next_mask: np.ndarray,
    links: np.ndarray,
    weight: np.ndarray,
    penalty: np.float32,
    dual: np.ndarray,
    cost: np.ndarray,
    next_cost: np.ndarray,
    unrest: np.ndarray,
    next_unrest: np.ndarray,
) -> np.float32:
    """Update the duals between two frames, and add their tension to both frames' costs."""
    height, width = mask.shape
    next_pixels, next_costs = next_mask.reshape(-1), next_cost.reshape(-1)
    total = _ZERO
    for y in range(height):
        for x in range(width):
            target = np.uint32(links[y, x])
            old, difference = dual[y, x], next_pixels[target] - mask[y, x]
            if (old == _ZERO and difference == _ZERO) or weight[y, x] == _ZERO:
                continue
            new = min(max(old + penalty * difference, -_ONE), _ONE)
            tension = weight[y, x] * (_TWO * new - old)
            cost[y, x] -= tension
            next_costs[target] += tension
            if new != old:
                dual[y, x] = new
                change = (new - old) * (new - old)
                unrest[y + 1] += change
                next_unrest[target // np.uint32(width) + 1] += change
                total += change
    return total


@subroutine
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    # Slice assignment would do, but takes seconds to compile.
    flat_source, flat_target = source.reshape(-1), target.reshape(-1)
    for i in range(flat_source.size):
        flat_target[i] = flat_source[i]


@kernel
def iterate(
    cost: np.ndarray,
    curvature: np.ndarray,
    weights: np.ndarray,
    links: np.ndarray,
    step: np.ndarray,
    penalty: np.float32,
    tolerance: np.float32,
    max_iterations: int,
    mask: np.ndarray,
    dual: np.ndarray,
    unrest: np.ndarray,
) -> tuple[int, bool, float, float]:
    """Improve `mask`, `dual` and `unrest` in place, in one pass over memory an iteration.

    A row is skipped while it and its neighbours change by less than `tolerance`. Returns the count
    of iterations, whether all rows converged, and the last squared changes of duals and mask.
    """
    frames, height, width = cost.shape
    across = np.zeros(width + 1, np.float32)
    above, below = np.zeros(width, np.float32), np.zeros(width, np.float32)
    pulled = np.empty((2, height, width), np.float32)  # costs with the tension along time added
    calm = tolerance * tolerance
    dual_change = mask_change = _ZERO
    for iteration in range(1, max_iterations + 1):
        dual_change = mask_change = _ZERO
        settled = True
        if frames > 1:
            _copy(cost[0], pulled[0])
        for t in range(frames):
            frame_cost = pulled[t % 2] if frames > 1 else cost[t]
            if t + 1 < frames:
                _copy(cost[t + 1], pulled[(t + 1) % 2])
                dual_change += _pull_along_time(
                    mask[t], mask[t + 1], links[t], weights[0, t], penalty, dual[0, t],
                    frame_cost, pulled[(t + 1) % 2], unrest[t], unrest[t + 1],
                )  # fmt: skip
            unrest_above, rested_above = _ZERO, True
            for y in range(height):
                rests = max(unrest_above, unrest[t, y + 1], unrest[t, y + 2]) <= calm
                unrest_above = unrest[t, y + 1]
                if rests:
                    unrest[t, y + 1], rested_above = _ZERO, True
                    continue
                if rested_above:
                    for x in range(width):
                        above[x] = weights[1, t, y - 1, x] * dual[1, t, y - 1, x] if y else _ZERO
                row, next_row = mask[t, y], mask[t, min(y + 1, height - 1)]
                edges = _update_duals(
                    row, next_row, weights[1, t, y], penalty, dual[1, t, y], below
                )
                edges += _update_duals(
                    row, row[1:], weights[2, t, y], penalty, dual[2, t, y], across[1:]
                )
                pixels = _update_mask(
                    row, frame_cost[y], curvature[t, y], step[t, y], across, above, below
                )
                above, below, rested_above = below, above, False
                unrest[t, y + 1] = edges + pixels
                dual_change += edges
                mask_change += pixels
                if max(unrest_above, edges + pixels) > calm:
                    settled = False
        if settled:
            return iteration, True, float(dual_change), float(mask_change)
    return max_iterations, False, float(dual_change), float(mask_change)


@kernel
def step_sizes(
    curvature: np.ndarray, weights: np.ndarray, links: np.ndarray, penalty: np.float32
) -> np.ndarray:
    """One over a diagonal that dominates `q + D' diag(penalty * g) D`."""
    frames, height, width = curvature.shape
    step = np.zeros(curvature.shape, np.float32)
    for t in range(frames):
        if t + 1 < frames:
            following = step[t + 1].reshape(-1)
            for y in range(height):
                for x in range(width):
                    step[t, y, x] += weights[0, t, y, x]
                    following[links[t, y, x]] += weights[0, t, y, x]
        for y in range(height):
            row, down, along = step[t, y], weights[1, t, y], weights[2, t, y]
            up = weights[1, t, y - 1]  # wraps to the last row, whose weights are zero
            for x in range(width - 1):
                row[x + 1] += along[x]
            for x in range(width):
                bound = _TWO * penalty * (row[x] + along[x] + down[x] + up[x])
                row[x] = _ONE / max(curvature[t, y, x] + bound, np.float32(1e-20))
    return step
