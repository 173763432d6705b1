"""The network's input: named measurements, stacked as planes on the coarse grid.

The stack is (CHANNELS, h, w) int8, padded with zeros to whole blocks. A plane of the working grid
takes four channels, one for each corner of a cell. Planes that are not put stay zero. Changing
what a plane holds needs new weights.
"""

import cv2
import numpy as np

from motionseg.motion.geometry.grids import BLOCK, coarse_shape

VECTORS = ("residual", "other_residual", "drift", "camera")  # each takes two channels: x and y
COARSE = (
    *("speed", "top_speed", "share_of_peak", "along_camera", "flow_speed"),
    *("drift_speed", "steadiness", "activity", "presence"),
    *("flow_error", "flow_gain", "least_error", "object_misfit"),
    *("detail", "red", "blue", "tint", "sightings", "unrest", "place"),
    *("travel", "noise", "peak", "youth"),
    *("hindsight", "earlier_odds", "next_odds", "later_odds"),
)
FINE = ("luma", "distance", "brighter", "camera_error", "object_error", "colour_odds", "odds")

_NAMES = [
    name for names, n in ((VECTORS, 2), (COARSE, 1), (FINE, 4)) for name in names for _ in range(n)
]
CHANNEL = {name: _NAMES.index(name) for name in _NAMES}  # each plane's first
CHANNELS = len(_NAMES)
LEVELS = 24  # in a unit of any plane


def blank(shape: tuple[int, ...]) -> np.ndarray:
    return np.zeros((CHANNELS, *(n + -n % BLOCK for n in coarse_shape(shape))), np.int8)


def put(stack: np.ndarray, **planes: np.ndarray | float) -> None:
    """Store float32 planes under their names. A number fills its whole plane."""
    for name, values in planes.items():
        at = CHANNEL[name]
        if not isinstance(values, np.ndarray):
            stack[at] = min(max(round(values * LEVELS), -127), 127)
            continue
        levels = cv2.addWeighted(values, LEVELS, values, 0, 0, dtype=cv2.CV_8S)  # it saturates
        levels += levels == -128  # which has no mirror image
        if name in FINE:
            parts = [levels[y::2, x::2] for y in (0, 1) for x in (0, 1)]
        else:
            parts = [levels[..., 0], levels[..., 1]] if name in VECTORS else [levels]
        for channel, part in enumerate(parts, at):
            stack[channel, : part.shape[0], : part.shape[1]] = part


def coarse(stack: np.ndarray, name: str) -> np.ndarray:
    """A plane of the working grid as its float32 means over the cells."""
    return stack[CHANNEL[name] :][:4].sum(axis=0, dtype=np.float32) / (4 * LEVELS)
