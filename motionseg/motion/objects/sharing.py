"""Dividing a body among the objects that touch or cross in it."""

import numpy as np

from motionseg.motion.objects.cells import band_of
from motionseg.motion.objects.tracks import Tuning
from motionseg.solver.compiled import kernel


@kernel
def covered_areas(
    boxes: np.ndarray, cells: np.ndarray, body_of: np.ndarray, count: int
) -> np.ndarray:
    covered = np.zeros((len(boxes), count))
    for t, (left, top, right, bottom) in enumerate(boxes):
        for i in range(len(cells)):
            x, y = cells[i].centre[0], cells[i].centre[1]
            if left < x < right and top < y < bottom:
                covered[t, body_of[i]] += cells[i].area
    return covered


def divide(
    tracks: np.ndarray,
    cells: np.ndarray,
    body_of: np.ndarray,
    claims: np.ndarray,
    pitch: float,
    min_area: int,
    tuning: Tuning,
) -> np.ndarray:
    """Each cell's track: of those that claim its body, the likeliest by place, flow and colour."""
    owners = claims.argmax(axis=0)[body_of]
    for body in np.flatnonzero(claims.sum(axis=0) > 1):
        rivals, shared = np.flatnonzero(claims[:, body]), np.flatnonzero(body_of == body)
        costs, areas = _costs(tracks[rivals], cells, shared, pitch, tuning), cells["area"][shared]
        needed = np.maximum(tuning.visible * tracks["area"][rivals], min_area)
        for _ in rivals[1:]:
            shown = np.bincount(costs.argmin(axis=0), areas, len(rivals)) / needed
            hidden = np.where(costs[:, 0] < np.inf, shown, np.inf).argmin()
            if shown[hidden] < 1:
                costs[hidden] = np.inf
        owners[shared] = rivals[costs.argmin(axis=0)]
    return owners


@kernel
def _costs(
    tracks: np.ndarray, cells: np.ndarray, shared: np.ndarray, pitch: float, tuning: Tuning
) -> np.ndarray:
    costs = np.zeros((len(tracks), len(shared)))
    for t, track in enumerate(tracks):
        slack = tuning.flow * np.hypot(track.flow[0], track.flow[1]) + tuning.least_flow * pitch
        for i in range(len(shared)):
            cell, off_flow, off_colour = cells[shared[i]], 0.0, 0.0
            for axis in range(2):
                low, high, place = track.edges[axis], track.edges[axis + 2], cell.centre[axis]
                spread = (tuning.outside * (high - low)) ** 2 + track.covariance[axis, axis]
                costs[t, i] += max(low - place, place - high, 0) ** 2 / (2 * spread + pitch**2)
                costs[t, i] += min(abs(2 * place - low - high) / (high - low), 1) ** 2 / 2
                off_flow += (2 * (cell.flow[axis] - track.flow[axis]) / slack) ** 2
            band = band_of(cell.centre[1], track)
            for k in range(3):
                off_colour += ((cell.colour[k] - track.look[band, k]) / tuning.colour) ** 2
            costs[t, i] += np.log((1 + off_flow / 2) * (1 + off_colour / 2))  # with heavy tails
    return costs
