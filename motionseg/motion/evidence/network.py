"""The network that turns a frame's measurements into the mask step's costs.

It is a small U-Net, which OpenCV runs. `scripts/training` defines it and makes its weights.
"""

import threading
from pathlib import Path

import cv2
import numpy as np

from motionseg.motion.evidence.frame_state import SURE, Evidence, FrameState
from motionseg.motion.evidence.planes import Box, mirrored
from motionseg.solver.compiled import kernel

WEIGHTS = Path(__file__).with_name("weights.onnx")

_loaded = threading.local()  # OpenCV's network holds its scratch arrays, so threads cannot share it


class Network:
    """Gives each frame its evidence."""

    def __init__(self, weights: Path | None = None) -> None:
        self._weights = weights or WEIGHTS

    def weigh(self, frame: FrameState) -> Evidence:
        """The evidence of the frame's planes."""
        height, width = frame.view.grey.shape
        fields = self._run(frame.planes)[:, :height, :width]
        return Evidence(fields[0].clip(-SURE, SURE), fields[1:] ** 2)

    def revise(self, frame: FrameState, box: Box, *, with_mirror: bool) -> Evidence:
        """The frame's evidence with a box of cells weighed again, perhaps also in a mirror."""
        planes = np.ascontiguousarray(frame.planes[:, *box])
        fields = self._run(planes)
        if with_mirror:
            fields[0] = (fields[0] + self._run(mirrored(planes))[0, :, ::-1]) / 2
        odds, outline = frame.evidence.odds.copy(), frame.evidence.outline.copy()
        pixels = [slice(2 * side.start, 2 * side.stop) for side in box]
        height, width = odds[*pixels].shape
        odds[*pixels] = fields[0, :height, :width].clip(-SURE, SURE)
        outline[:, *pixels] = fields[1:, :height, :width] ** 2
        return Evidence(odds, outline)

    def _run(self, planes: np.ndarray) -> np.ndarray:
        """The log odds, and the square roots of the two prices, on the padded working grid."""
        if getattr(_loaded, "weights", None) != self._weights:
            _loaded.net = cv2.dnn.readNetFromONNX(np.fromfile(self._weights, np.uint8))
            _loaded.weights = self._weights
        _loaded.net.setInput(planes[None])
        return _unfolded(_loaded.net.forward()[0])


@kernel
def _unfolded(corners: np.ndarray) -> np.ndarray:
    """Each four channels of the coarse grid as one field of the working grid."""
    channels, height, width = corners.shape
    fields = np.empty((channels // 4, 2 * height, 2 * width), np.float32)
    for field in range(channels // 4):
        for y in range(2 * height):
            first, line = 4 * field + 2 * (y % 2), fields[field, y]
            left, right = corners[first, y // 2], corners[first + 1, y // 2]
            for x in range(width):
                line[2 * x], line[2 * x + 1] = left[x], right[x]
    return fields
