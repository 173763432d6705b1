"""Finds where rows and columns of pixels cross something like a stroke.

A crossing is a run of one colour with a sharp step to another colour at both ends. Letters give
many, and so do twigs and the gaps between letters: `inks.py` tells them apart.
"""

from __future__ import annotations

import dataclasses
from concurrent.futures import Executor

import cv2
import numpy as np

from motionseg.solver.compiled import kernel, subroutine

_WIDEST = 96  # pixels
_FAINTEST = 16.0  # levels of contrast
_BAND = 128  # rows for one thread
_FIELDS = 12  # numbers in one crossing


@dataclasses.dataclass(frozen=True)
class Crossings:
    """One entry a crossing. Colours are luma and chroma, and their distances are in levels."""

    place: np.ndarray  # (n, 2): the row and column of its middle
    ground: np.ndarray  # (n, 3): the colour beside it
    width: np.ndarray
    colour: np.ndarray  # (n, 3)
    contrast: np.ndarray  # the lesser step of its two ends
    roughness: np.ndarray  # how much the colour changes within the run and along the stroke
    share: np.ndarray  # how much of the surroundings has its colour: little for ink, most for paper
    backing: np.ndarray  # how much of the surroundings has the colour beside it

    def __len__(self) -> int:
        return len(self.width)

    def __getitem__(self, chosen: np.ndarray | slice) -> Crossings:
        at = np.arange(len(self))[chosen]  # `take` is several times as fast as a bool index
        return Crossings(*(values.take(at, axis=0) for values in vars(self).values()))

    def within(self, first: np.ndarray, beyond: np.ndarray) -> np.ndarray:
        """Which lie in the box between two corners, each a row and a column."""
        y, x = self.place.T
        return (y >= first[0]) & (y < beyond[0]) & (x >= first[1]) & (x < beyond[1])

    def clarity(self, error: np.ndarray | float = 0.0) -> np.ndarray:
        """The log ratio of contrast to noise: about 2 in a photograph and 4 in a screenshot."""
        return np.log(self.contrast / (np.maximum(self.roughness, error) + 2))

    def at(self, plane: np.ndarray) -> np.ndarray:
        return plane[self.place[:, 0], self.place[:, 1]]


def find_crossings(pixels: np.ndarray, pool: Executor) -> Crossings:
    """The crossings of an (H, W, 3) float32 image, along its rows and down its columns."""

    def scan(image: np.ndarray) -> np.ndarray:
        bands = pool.map(lambda top: _scan(image, top).copy(), range(0, len(image), _BAND))
        return np.concatenate(list(bands))

    across, down = scan(pixels), scan(cv2.transpose(pixels))
    down[:, :4] = down[:, [1, 0, 3, 2]]
    found = np.concatenate([across, down])
    places = found[:, :4].astype(np.int32)
    place, ground = places[:, :2].copy(), pixels[places[:, 2], places[:, 3]]
    return Crossings(place, ground, found[:, 4].copy(), found[:, 5:8].copy(), *found.T[8:].copy())


@subroutine
def _apart(pixels: np.ndarray, y: int, x: int, other_y: int, other_x: int) -> float:
    total = 0.0
    for c in range(3):
        total += (pixels[y, x, c] - pixels[other_y, other_x, c]) ** 2
    return total**0.5


@subroutine
def _follow_run(pixels: np.ndarray, y: int, first: int) -> tuple[int, int, float]:
    """The last pixel, the core and the contrast of the run from `first`; no contrast if none."""
    # An anti-aliased edge takes two pixels, and a gap between letters may have only one.
    near, far = _apart(pixels, y, first, y, first - 1), _apart(pixels, y, first, y, first - 2)
    step, before = (near, first - 1) if near > far else (far, first - 2)
    if step < _FAINTEST or near < step / 5:
        return first, first, 0.0
    last, core, depth = first, first, step
    while _apart(pixels, y, first, y, last + 1) <= step / 4:
        last += 1
        if last == min(pixels.shape[1] - 3, first + _WIDEST):
            return first, first, 0.0
        if _apart(pixels, y, last, y, before) > depth:
            core, depth = last, _apart(pixels, y, last, y, before)
    if last - first >= 2:
        core = (first + last) // 2
    agreement = 0.0  # positive on a ridge or in a trough, negative on a staircase
    for c in range(3):
        here = pixels[y, core, c]
        agreement += (here - pixels[y, before, c]) * (here - pixels[y, last + 1, c])
    near, far = _apart(pixels, y, core, y, last + 1), _apart(pixels, y, core, y, last + 2)
    return last, core, min(step, max(near, far)) if agreement > 0 else 0.0


@kernel
def _scan(pixels: np.ndarray, top: int) -> np.ndarray:
    """The crossings along one band of rows, as rows of the fields of `Crossings`."""
    height, width, _ = pixels.shape
    found = np.empty((_BAND * width, _FIELDS), np.float32)
    count = 0
    for y in range(max(top, 1), min(top + _BAND, height - 1)):
        done = 0
        for first in range(3, width - 3):
            if first <= done:
                continue
            last, core, contrast = _follow_run(pixels, y, first)
            if contrast < _FAINTEST:
                continue
            done = last

            roughness = contrast  # along the stroke, at whichever slant is smoothest
            for slant in range(-1, 2):
                above = _apart(pixels, y, core, y - 1, core - slant)
                below = _apart(pixels, y, core, y + 1, core + slant)
                roughness = min(roughness, (above + below) / 2)
            if last - first >= 3:
                ends = _apart(pixels, y, core, y, first + 1) + _apart(pixels, y, core, y, last - 1)
                roughness = max(roughness, ends / 2)
            # Thin text never shows its ink unmixed, so a rough run is kept if its ground is flat.
            flat_before = _apart(pixels, y, first - 2, y, first - 3) < contrast / 30
            plain = flat_before or _apart(pixels, y, last + 2, y, last + 3) < contrast / 30
            if roughness > contrast / 4 and not plain:
                continue

            # A 7x7 grid of samples, spaced by the run's width, stands for its surroundings.
            beside, pitch = first - 2 if flat_before else last + 2, 3 + 2 * (last - first) // 3
            alike = backing = 0
            for i in range(-3, 4):
                for j in range(-3, 4):  # the grid is askew, so that no stroke lines up with it
                    row = min(max(y + i * pitch + j, 0), height - 1)
                    column = min(max(core + j * pitch - i, 0), width - 1)
                    alike += _apart(pixels, y, core, row, column) < contrast / 5
                    backing += plain and _apart(pixels, y, beside, row, column) < contrast / 20
            entry = found[count]
            entry[0], entry[1], entry[2], entry[3], entry[4] = y, core, y, beside, last - first + 1
            for c in range(3):
                entry[5 + c] = pixels[y, core, c]
            entry[8], entry[9], entry[10], entry[11] = contrast, roughness, alike / 49, backing / 49
            count += 1
    return found[:count]
