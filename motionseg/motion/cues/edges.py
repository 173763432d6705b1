"""An outline is cheap where the picture has an edge."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from motionseg.motion.cues.interface import Cue, FrameState
from motionseg.solver.compiled import kernel


class Tuning(NamedTuple):
    least: float = 0.12  # share of the outline's price that even the strongest edge keeps


TUNING = Tuning()


class Edges(Cue):
    """Weighs the total variation by `exp(-step^2 / mean step^2)` of the colours."""

    def observe(self, frame: FrameState) -> None:
        colour = frame.view.colour
        steps = np.zeros((2, *colour.shape[:2]), np.float32)
        total = _fill_steps(colour.reshape(len(colour), -1), steps)
        steps *= np.float32(-1 / (total / steps[0].size + 1e-3))
        for plane in steps:
            cv2.exp(plane, plane)
        steps += TUNING.least
        frame.evidence.outline = tuple(steps)


@kernel
def _fill_steps(colours: np.ndarray, steps: np.ndarray) -> float:
    """Squared colour steps down and across; returns their sum."""
    _, height, width = steps.shape
    total = 0.0
    for y in range(height):
        line = colours[y]
        total += float(_fill_line(line, colours[min(y + 1, height - 1)], steps[0, y]))
        total += float(_fill_line(line, line[4:], steps[1, y, : width - 1]))
    return total


@kernel
def _fill_line(here: np.ndarray, there: np.ndarray, steps: np.ndarray) -> np.float32:
    total = np.float32(0)
    for x in range(steps.size):
        luma = np.float32(here[4 * x]) - np.float32(there[4 * x])
        red = np.float32(here[4 * x + 1]) - np.float32(there[4 * x + 1])
        blue = np.float32(here[4 * x + 2]) - np.float32(there[4 * x + 2])
        steps[x] = luma * luma + np.float32(2) * (red * red + blue * blue)
        total += steps[x]
    return total
