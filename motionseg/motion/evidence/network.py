"""The networks that turn measurements into the mask step's costs.

They are small U-Nets. `scripts/training` defines them again in PyTorch, and makes their weights.
"""

from pathlib import Path

import cv2
import numpy as np

from motionseg.motion.evidence.convolution import LOWEST, STEPS, Convolution
from motionseg.motion.evidence.frame_state import SURE, Evidence, FrameState
from motionseg.motion.geometry.grids import Box, pixels_of

WEIGHTS = Path(__file__).with_name("weights.npz")


class UNet:
    def __init__(self, weights: Path) -> None:
        stored = dict(np.load(weights))
        stored["down0.0.weight"] *= STEPS  # the planes' levels go in as they are
        names = [name.removesuffix(".bias") for name in stored if name.endswith(".bias")]
        self._layers = {n: Convolution(stored[f"{n}.weight"], stored[f"{n}.bias"]) for n in names}

    def __call__(self, cells: np.ndarray) -> np.ndarray:
        """From (h, w, channels) int16 to the log odds, and the square roots of the two prices."""
        layer = self._layers
        level0 = layer["down0.0"](cells)
        level1 = layer["down1.2"](layer["down1.0"](level0))
        x = layer["up2.0"](self._deepened(layer["down2.2"](layer["down2.0"](level1))))
        x = layer["up1.0"](_joined(level1, x))
        x = layer["up0.0"](_joined(layer["across"](level0, floor=LOWEST), x))
        return _unfolded(layer["head"](x, floor=LOWEST))

    def _deepened(self, level2: np.ndarray) -> np.ndarray:
        return level2


class Network(UNet):
    """The one that weighs a frame's motion. A further level lets it see the whole frame."""

    def __init__(self, weights: Path | None = None) -> None:
        super().__init__(weights or WEIGHTS)

    def weigh(self, frame: FrameState) -> Evidence:
        """The evidence of the frame's planes. Outside the box that has flow, nothing moves."""
        shape = frame.view.grey.shape
        blank = Evidence(np.full(shape, -SURE, np.float32), np.zeros((2, *shape), np.float32))
        box = frame.motions[0].box if frame.motions else (slice(0, frame.planes.size),) * 2
        return self._filled(blank, frame.planes, box)

    def revise(self, frame: FrameState, box: Box) -> Evidence:
        """The frame's evidence with a box of cells weighed again."""
        copy = Evidence(frame.evidence.odds.copy(), frame.evidence.outline.copy())
        return self._filled(copy, frame.planes, box)

    def _filled(self, evidence: Evidence, stack: np.ndarray, box: Box) -> Evidence:
        odds, outline = evidence.odds[pixels_of(box)], evidence.outline[:, *pixels_of(box)]
        fields = self._run(stack[:, *box])[:, : odds.shape[0], : odds.shape[1]]
        odds[:], outline[:] = fields[0].clip(-SURE, SURE), fields[1:] ** 2
        return evidence

    def _run(self, planes: np.ndarray) -> np.ndarray:
        cells = cv2.transpose(planes.reshape(len(planes), -1)).reshape(*planes.shape[1:], -1)
        return self(cells.astype(np.int16))

    def _deepened(self, level2: np.ndarray) -> np.ndarray:
        layer = self._layers
        level3 = layer["down3.2"](layer["down3.0"](level2))
        whole = np.rint(level3.mean(axis=(0, 1), keepdims=True)).astype(np.int16)
        whole = layer["whole.1"](layer["whole.0.0"](whole), floor=LOWEST) / STEPS
        level3 = np.rint(level3 / (1 + np.exp(-whole))).astype(np.int16)
        level3 += layer["wide.2"](layer["wide.0"](level3, 2), 4)
        return _joined(level2, layer["up3.0"](level3))


def _joined(fine: np.ndarray, coarse: np.ndarray) -> np.ndarray:
    """The ReLU of `fine` plus `coarse` at twice its size."""
    total = cv2.add(fine, cv2.resize(coarse, fine.shape[1::-1], interpolation=cv2.INTER_NEAREST))
    return cv2.threshold(total, 0, 0, cv2.THRESH_TOZERO, total)[1]


def _unfolded(corners: np.ndarray) -> np.ndarray:
    """Each four channels as one of three fields on a grid twice as fine."""
    # A cell's left and right corners stay neighbours, so each two are moved as one int32.
    pairs = corners[..., :12].view(np.int32).reshape(len(corners), -1, 3, 2)
    fields = pairs.transpose(2, 0, 3, 1).copy().view(np.int16)
    return fields.reshape(3, 2 * len(corners), -1) * np.float32(1 / STEPS)
