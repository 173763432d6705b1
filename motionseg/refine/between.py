"""Carrying outlines along the flow into the frames that the segmenter does not see."""

import itertools
from collections.abc import Sequence

import cv2
import numpy as np

from motionseg.motion.geometry.grids import pixel_grid, pull
from motionseg.refine.things import GRID, Thing

_SIDE = 2 * GRID  # pixels of the pictures that the flow is measured on
_FIRM = 8.0  # logits are clipped here, so that neither neighbour outvotes the other by mere size


def in_every_frame(
    things: Sequence[Thing], keys: Sequence[int], pictures: Sequence[np.ndarray]
) -> list[Thing]:
    """`things` count their frames among the `keys`, and the result among the `pictures`."""
    filled = [Thing(thing.id, {keys[k]: v for k, v in thing.logits.items()}) for thing in things]
    small = (cv2.resize(one, (_SIDE, _SIDE), interpolation=cv2.INTER_AREA) for one in pictures)
    greys = [cv2.cvtColor(one, cv2.COLOR_RGB2GRAY) for one in small]
    flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)

    def sources(frame: int, key: int) -> np.ndarray:
        vectors = flow.calc(greys[frame], greys[key], None)  # type: ignore[call-overload]
        return pixel_grid((GRID, GRID)) + cv2.resize(vectors, (GRID, GRID)) * (GRID / _SIDE)

    for before, after in itertools.pairwise(keys):
        present = [thing for thing in filled if {before, after} <= thing.logits.keys()]
        for frame in range(before + 1, after) if present else ():
            maps = {key: sources(frame, key) for key in (before, after)}
            for thing in present:
                firm = {key: thing.logits[key].clip(-_FIRM, _FIRM) for key in maps}
                early, late = (pull(firm[key], maps[key], cv2.BORDER_REPLICATE) for key in maps)
                thing.logits[frame] = early + (late - early) * (frame - before) / (after - before)
    return filled
