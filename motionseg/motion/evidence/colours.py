"""Histograms of the colours that recent masks have called foreground and background."""

import cv2
import numpy as np

from motionseg.motion.evidence.frame_state import FADE, FrameState
from motionseg.motion.evidence.planes import put
from motionseg.motion.geometry.grids import halved

NEAR = 21  # cells across the surroundings of an object, which it must be told from
FAR = 0.05  # the weight of the background beyond them
_BINS = 32 * 16 * 16
_LEVELS = np.arange(256)
_CHROMAS = (_LEVELS - 60).clip(0, 127) // 8  # real ones fill only the middle half of their range
_PLACES = np.dstack([_LEVELS // 8 * 256, _CHROMAS * 16, _CHROMAS, 0 * _LEVELS]).astype(np.uint16)


def _bins(colour: np.ndarray) -> np.ndarray:
    return cv2.transform(cv2.LUT(colour, _PLACES), np.ones((1, 4)))


class Colours:
    """Takes the frames of one scene in order."""

    def __init__(self) -> None:
        self._counts = np.zeros((2, _BINS), np.float32)  # foreground, then background
        self._odds = np.zeros(_BINS, np.float32)

    def measure(self, frame: FrameState) -> None:
        """Put each colour's log odds. With no object known, they tell how rare it is."""
        put(frame.planes, colour_odds=self._odds.take(_bins(frame.view.colour)))

    def learn(self, frame: FrameState) -> None:
        marked = halved(frame.marked.astype(np.float32))
        around = (1 - marked) * (cv2.blur(marked, (NEAR, NEAR)) + FAR)
        bins = _bins(frame.view.colour[::2, ::2]).ravel()  # one pixel stands for each cell
        self._counts *= 1 - FADE
        self._counts += [np.bincount(bins, side.ravel(), _BINS) for side in (marked, around)]
        # No colour is impossible: each side has as many again as its total, thinly spread.
        totals = self._counts.sum(axis=1, keepdims=True) + 1
        shares = cv2.log(self._counts / totals + np.float32(1 / _BINS))
        self._odds = (shares[0] - shares[1]) / 2
