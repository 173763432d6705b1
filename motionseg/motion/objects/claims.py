"""Which tracks are in which bodies. An object may have several bodies, and a body several objects.

`claims` is a bool array with a row for each track and a column for each body.
"""

import numpy as np
import scipy

from motionseg.motion.objects.cells import middles, sides, speeds
from motionseg.motion.objects.tracks import LEAST_CHANGE, TimeStep, Tuning, restart
from motionseg.solver.compiled import kernel


def wholes(things: np.ndarray, pitch: float, tuning: Tuning) -> np.ndarray:
    """For each region or track, the largest one that it is a limb or a fragment of, or itself."""
    side, middle, area = sides(things), middles(things), things["area"]
    gaps = np.abs(middle[:, None] - middle) - (side[:, None] + side) / 2
    # Things stand on the ground, so one beside another is sooner an object of its own.
    is_beside = np.argmax(gaps / side[:, None], axis=2) == 0
    is_part = area[:, None] < np.where(is_beside, tuning.beside, tuning.above) * area
    is_part &= (gaps < tuning.gap * side + pitch).all(axis=2)
    sure = tuning.sure * pitch**2  # the smaller a part, the less its flow is believed
    is_part &= _off_flow(things, things, pitch, tuning).T * area[:, None] < np.minimum(area, sure)
    is_part &= things["changed"][:, None] >= LEAST_CHANGE * things["changed"]  # not left behind
    whole = ((is_part | np.eye(len(things), dtype=bool)) * area).argmax(axis=1)
    while (whole != whole[whole]).any():
        whole = whole[whole]
    return whole


def match(tracks: np.ndarray, bodies: np.ndarray, step: TimeStep, tuning: Tuning) -> np.ndarray:
    """The claims in which each track has the body that continues it, if any, by place and look."""
    # One that is out of sight may have gone on or stopped, so it is looked for all along its way.
    last, side = tracks["last_place"][:, None], sides(tracks)[:, None]
    way, went = middles(tracks)[:, None] - last, middles(bodies) - last
    along = (went * way).sum(axis=2) / ((way**2).sum(axis=2) + 1e-9)
    away = went - np.maximum(along, tracks["present"][:, None]).clip(0, 1)[..., None] * way
    # A part of an object, or a group that holds it, has its middle elsewhere.
    away = np.maximum(np.abs(away) - np.abs(sides(bodies) - side) / 4, 0)
    lesser = np.minimum(tracks["area"][:, None], bodies["area"])[..., None]
    roamed = tuning.roaming**2 * lesser * (step.time - tracks["last_clear"])[:, None, None]
    doubt = (tuning.place * side) ** 2 + step.pitch**2 + roamed
    doubt += tracks["present"][:, None, None] * tracks["covariance"][:, None, [0, 1], [0, 1]]
    costs = tuning.place_weight * np.log1p((away**2 / doubt).sum(axis=2))
    off_look = ((bodies["look"] - tracks["look"][:, None]) ** 2).sum(axis=3).mean(axis=2)
    costs += tuning.look_weight * np.log1p(off_look / tuning.look**2)
    # At the frame's edge little else tells one that leaves from one that comes in.
    off_flow = _off_flow(tracks, bodies, step.pitch, tuning)
    costs += np.log1p(off_flow / 2) * (1 + 2 * tracks["at_border"][:, None])
    off_area = np.log(bodies["area"] / tracks["area"][:, None]) / tuning.area
    costs += (off_area / (1 + tracks["at_border"][:, None])) ** 2 / 2
    costs += tuning.unconfirmed * ~tracks["confirmed"][:, None]
    costs = np.hstack([costs, np.where(np.eye(len(tracks)), tuning.most, 1e6)])
    matches = costs.argmin(axis=1)
    if len(set(matches.tolist())) < len(matches):
        # The solver in scipy.optimize takes a quarter of a second to import. Here 0 is no edge.
        edges = scipy.sparse.csr_array(costs + 1)
        matches = scipy.sparse.csgraph.min_weight_full_bipartite_matching(edges)[1]
    return matches[:, None] == np.arange(len(bodies))


def claim(
    tracks: np.ndarray, bodies: np.ndarray, covered: np.ndarray, step: TimeStep, tuning: Tuning
) -> tuple[np.ndarray, np.ndarray]:
    """The tracks, with a new one for each new object, and their claims on every body.

    `covered` is the area that each body has in each track's predicted box.
    """
    claims = match(tracks, bodies, step, tuning)
    leapers, reached = np.nonzero(claims & (covered < tuning.covered * bodies["area"]))
    restart(tracks, leapers, bodies[reached], step)
    # Where a track was expected, a body that matches none is a piece of it, and another a group.
    covered[leapers] = covered[~tracks["present"]] = 0
    is_piece = (covered > tuning.inside * bodies["area"]) & ~claims.any(axis=0)
    is_group = (tuning.covered * tracks["area"] < covered.T) & (tracks["age"] > tuning.settled)
    if not (is_matched := claims.any(axis=1)).all():
        is_group &= is_matched | (wholes(tracks, step.pitch, tuning) == np.arange(len(tracks)))
    fits, claims = claims * 1e9 + covered, claims | is_piece | is_group.T
    # A track that has long been in pieces keeps the one that fits it best, and frees the rest.
    pieces = claims & (claims.sum(axis=0) == 1)
    # A post that cuts one object hides some of it. Two that draw apart show more.
    doubt = np.minimum(pieces @ bodies["area"] / tracks["area"], 1.2) ** 8
    for track in np.flatnonzero(pieces.sum(axis=1) > 1):  # and go unlike ways, side by side
        across, down = np.ptp(middles(own := bodies[pieces[track]]), axis=0)
        off_flow = _off_flow(own, own, step.pitch, tuning).max() * (across > down)
        doubt[track] += min(tuning.straying * off_flow, 4)
    pace = np.where(pieces.sum(axis=1) > 1, doubt, -1)
    tracks["divided"] = np.maximum(tracks["divided"] + pace * tracks["tick"], 0)
    for track in np.flatnonzero(tracks["divided"] > tuning.parting):
        kept = np.arange(len(bodies)) == (fits[track] * claims[track]).argmax()
        claims[track], tracks["divided"][track] = kept, 0
        tracks[["area", "look"]][[track]] = bodies[["area", "look"]][kept]
        restart(tracks, np.array([track]), bodies[kept], step)
    if (is_new := ~claims.any(axis=0)).any():
        new = np.zeros(is_new.sum(), tracks.dtype)
        new["area"], new["look"] = bodies["area"][is_new], bodies["look"][is_new]
        restart(new, np.arange(len(new)), bodies[is_new], step)
        tracks = np.concatenate([tracks, new], dtype=tracks.dtype)
        claims = np.vstack([claims, np.diag(is_new)[is_new]])
    return tracks, claims


def _off_flow(these: np.ndarray, those: np.ndarray, pitch: float, tuning: Tuning) -> np.ndarray:
    """The squared count of deviations by which each of `those` moves unlike each of `these`."""
    apart = ((those["flow"] - these["flow"][:, None]) ** 2).sum(axis=2)
    return apart / (tuning.flow * speeds(these) + tuning.least_flow * pitch) ** 2


@kernel
def areas_in(boxes: np.ndarray, cells: np.ndarray, body_of: np.ndarray, count: int) -> np.ndarray:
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
    """Each cell's track: of those that claim its body, the likeliest by place and flow."""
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
            cell, off_flow = cells[shared[i]], 0.0
            for axis in range(2):
                low, high, place = track.edges[axis], track.edges[axis + 2], cell.centre[axis]
                spread = (tuning.outside * (high - low)) ** 2 + track.covariance[axis, axis]
                costs[t, i] += max(low - place, place - high, 0) ** 2 / (2 * spread + pitch**2)
                costs[t, i] += min(abs(2 * place - low - high) / (high - low), 1) ** 2 / 2
                off_flow += (2 * (cell.flow[axis] - track.flow[axis]) / slack) ** 2
            costs[t, i] += np.log1p(off_flow / 2)  # with heavy tails
    return costs
