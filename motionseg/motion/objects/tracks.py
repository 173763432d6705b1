"""What is known of each object over time, and the Kalman filter that follows its box.

The filter's state is the box's centre, its width and height, and the velocity. What it measures
are the four edges and the flow, each on its own, so that an edge that is hidden can be left out.
"""

from typing import Any, NamedTuple

import cv2
import numpy as np

from motionseg.motion.frames import Size
from motionseg.motion.objects.cells import REGION, middles, overlaps, sides, speeds

LEAST_CHANGE = 0.05  # of its area that must have changed, for an object to be moving

# A track has the fields of a region, as they are expected in the next frame, and these.
TRACK = np.dtype(
    [
        ("covariance", "f8", (6, 6)),
        ("last_place", "2f8"),  # where it was last seen
        ("last_seen", "f8"),
        ("last_clear", "f8"),  # when it was last seen apart from others
        ("tick", "f8"),  # seconds that it ages in this frame; more for a fast object
        ("lasted", "f8"),  # the sum of its ticks, in the frames in which it was seen
        ("age", "f8"),  # and in those in which it was seen to move
        ("divided", "f8"),  # for how long it has been in pieces
        ("confidence", "f8"),
        ("id", "i8"),  # 0 until it is first reported
        ("confirmed", "?"),
        ("present", "?"),  # in the last frame, though perhaps behind another object
        ("at_border", "?"),  # of the frame, when it was last seen
        *REGION.descr,  # last, or numba would take a track for a kind of region
    ],
    align=True,
)

# From a state to the edges and the flow.
_MEASURED: np.ndarray = np.kron([[1, -0.5, 0], [1, 0.5, 0], [0, 0, 1]], np.eye(2))
_TO_STATE, _MOVES, _EYE = np.linalg.inv(_MEASURED), np.eye(6, k=4), np.eye(6)
_UNKNOWN = 1e12  # the variance of what was not measured
_PACE, _SPECK = 0.65, 10  # it ages so many seconds as it travels its own size, or so many cells
_FASTEST = 0.3  # sizes a frame; it ages no faster at a higher speed
_THIN = 2.0  # cells of depth; a thinner object is more likely a speck than a thing
_TRUST_MEMORY = 0.3  # seconds over which the confidence is averaged


class Tuning(NamedTuple):
    """Lengths are shares of an object's own size. A cost is minus a log-likelihood, roughly.
    scripts/tune_tracker.py searches these settings, and takes each rule out."""

    # The filter. A random walk is given over one second.
    turning: float = 0.32  # the walk of the velocity
    speeding: float = 1.0  # of speed squared over size, as what comes nearer seems to speed up
    wander: float = 0.084  # of the place
    growth: float = 0.26  # and of the width and the height
    entering: float = 0.78  # of the way travelled, by which the size changes at the frame's edge
    edge_noise: float = 0.085
    flow_noise: float = 0.59  # of the speed
    outlier: float = 1.6  # deviations within which a measurement is believed
    memory: float = 2.6  # seconds over which the area and the look are averaged
    # Matching.
    place: float = 0.2  # how far a box strays from its prediction
    roaming: float = 0.7  # and how much further in each second without a clear view
    place_weight: float = 2.3
    area: float = 0.83  # how far the logarithm of the area strays
    look: float = 36.0  # tones by which the look strays
    look_weight: float = 2.5
    flow: float = 0.26  # of the speed, by which flows that agree differ
    least_flow: float = 0.46  # cells a frame
    unconfirmed: float = 5.8  # the cost of taking a body from a confirmed track
    most: float = 8.5  # the cost above which a body is something else
    # Parts and groups.
    gap: float = 0.2  # the widest between the parts of an object
    above: float = 0.5  # of a body's area, below which one above or below it is a part of it
    beside: float = 0.14  # and one beside it
    sure: float = 300.0  # cells from which its flow counts in full, however large the body
    settled: float = 0.3  # seconds of motion after which a track outlasts a group
    covered: float = 0.33  # of a track's area, that a body must have in its box to be shared
    inside: float = 0.72  # of a body, that must lie in a track's box to be a piece of it
    parting: float = 0.4  # seconds for which a track is in pieces before they are two objects
    straying: float = 0.6  # how much sooner that is if the pieces move unlike each other
    outside: float = 0.15  # how far an object's cells stray from its box
    visible: float = 0.33  # of its area that it must keep in a group, or it is hidden


class TimeStep(NamedTuple):
    time: float
    frames: int  # frame periods since then; 0 for a repeated frame
    period: float  # seconds
    pitch: float  # pixels across a cell
    size: Size  # in pixels
    grid: Size  # in cells
    has_flow: bool


def ticks(seconds: float, travel: Any, extent: Any, pitch: float) -> Any:
    """By how much objects age. A fast one must be confirmed before it has gone."""
    sizes = travel / np.maximum(extent, _SPECK * pitch)
    return np.maximum(_PACE * np.minimum(sizes, _FASTEST), seconds)


def restart(tracks: np.ndarray, which: np.ndarray, regions: np.ndarray, step: TimeStep) -> None:
    """Give these tracks the boxes and the motion of the regions, and forget those that they had."""
    if len(regions):
        speed = speeds(regions) / 2 + 2 * np.sqrt(regions["area"][:, None]) * step.period
        deviations = np.hstack([sides(regions) / 5, sides(regions) / 2, speed, speed])
        tracks["covariance"][which] = _EYE * deviations[:, None] ** 2
        tracks["edges"][which], tracks["flow"][which] = regions["edges"], regions["flow"]


def predict(tracks: np.ndarray, camera: np.ndarray, step: TimeStep, tuning: Tuning) -> None:
    """Carry them into the next frame, by the camera's motion and then by their own."""
    for name in ("edges", "last_place"):
        points = cv2.perspectiveTransform(tracks[name].reshape(1, -1, 2), camera)
        tracks[name] = points.reshape(len(tracks), -1).clip(-1e6, 1e6)
    seconds, side, travel = step.frames * step.period, sides(tracks), step.frames * speeds(tracks)
    extent = np.maximum(np.sqrt(np.abs(side[:, :1] * side[:, 1:])), 3 * step.pitch)
    tracks["tick"] = ticks(seconds, travel, extent, step.pitch)[:, 0]
    noise = np.empty((len(tracks), 6))
    noise[:, :2] = (tuning.wander * extent) ** 2 * seconds
    noise[:, 2:4] = (tuning.growth * side) ** 2 * seconds
    noise[:, 2:4] += (tuning.entering * travel) ** 2 * tracks["at_border"][:, None]
    noise[:, 4:] = (tuning.turning * extent * step.period) ** 2 * seconds
    noise[:, 4:] += (tuning.speeding * travel * np.minimum(travel / extent, _FASTEST)) ** 2
    moves = _EYE + step.frames * _MOVES
    tracks["covariance"] = moves @ tracks["covariance"] @ moves.T + _EYE * noise[:, None]
    _store(_observed(tracks) @ (moves @ _TO_STATE).T, tracks)


def correct(
    tracks: np.ndarray, found: np.ndarray, known: np.ndarray, pitch: float, tuning: Tuning
) -> None:
    """`known` says which of the edges and the flow of each track's region were seen."""
    expected, covariance = _observed(tracks), tracks["covariance"]
    error = _observed(found) - expected
    edge, flow = tuning.edge_noise * sides(tracks), tuning.flow_noise * speeds(found)
    deviation = np.hstack([edge, edge, flow, flow]) + pitch / 2
    # A measurement far from its prediction counts for less, as under Student's t.
    noise = np.where(known, deviation**2 + (error / tuning.outlier) ** 2, _UNKNOWN)
    shared = _MEASURED @ covariance
    gain = np.linalg.solve(shared @ _MEASURED.T + _EYE * noise[:, None], shared).mT
    covariance -= gain @ shared
    _store(expected @ _TO_STATE.T + (gain @ error[..., None])[..., 0], tracks)


def learn(
    tracks: np.ndarray, found: np.ndarray, in_group: np.ndarray, step: TimeStep, tuning: Tuning
) -> None:
    """Take note of each track's region in this frame, before the filter is corrected."""
    is_seen, edges = found["area"] > 0, found["edges"]
    is_clear, tick = is_seen & ~in_group, tracks["tick"] * is_seen
    room = np.minimum(edges[:, :2], step.size - edges[:, 2:]).min(axis=1)
    tracks["at_border"] = np.where(is_seen, room < 2 * step.pitch, tracks["at_border"])
    tracks["last_place"][is_seen], tracks["last_seen"][is_seen] = middles(found)[is_seen], step.time
    tracks["last_clear"][is_clear] = step.time
    trust = overlaps(tracks["edges"], edges) * -np.expm1(-found["depth"] / (_THIN * step.pitch))
    tracks["confidence"] -= np.expm1(-tick / _TRUST_MEMORY) * (trust - tracks["confidence"])
    memory = np.minimum(tuning.memory, tracks["lasted"] / 2 + 1e-3)
    is_whole = is_clear | (found["area"] > tracks["area"])  # a group may hide it, but not swell it
    rate = -np.expm1(-tick / memory) * (is_whole & (tracks["divided"] == 0))
    rate *= np.minimum(found["area"] / tracks["area"], 1) ** 2  # less is learnt from a part
    tracks["look"] += rate[:, None, None] * (found["look"] - tracks["look"])
    tracks["area"] += rate * (found["area"] - tracks["area"])
    tracks["lasted"] += tick
    tracks["age"] += tick * (found["changed"] > LEAST_CHANGE)
    # A group says little of its members' sizes.
    tracks["covariance"][in_group, 2:4] = tracks["covariance"][in_group, :, 2:4] = 0


def _observed(things: np.ndarray) -> np.ndarray:
    return np.concatenate([things["edges"], things["flow"]], axis=1)


def _store(states: np.ndarray, tracks: np.ndarray) -> None:
    states[:, 2:4] = np.maximum(states[:, 2:4], 1)
    tracks["edges"], tracks["flow"] = states @ _MEASURED[:4].T, states[:, 4:]
