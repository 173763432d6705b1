"""CDnet's own folders, read as its comparator reads them.

A sequence holds `input/`, `groundtruth/`, `ROI.bmp` and `temporalROI.txt`. Frames count from 1.
"""

import math
from pathlib import Path

import numpy as np

from motionseg.errors import InputError
from motionseg.media.mask_images import UNSCORED, read_mask_levels
from motionseg.media.text_encoding import decode_text

TRUTH, INPUT = "groundtruth", "input"
_REGION, _SPAN = "ROI.bmp", "temporalROI.txt"


def is_sequence(folder: Path) -> bool:
    marks = [folder / _SPAN, folder / _REGION]
    counts_from_one = (folder / TRUTH / "gt000001.png").is_file()
    counts_from_one &= not (folder / TRUTH / "gt000000.png").exists()
    return (folder / TRUTH).is_dir() and (counts_from_one or any(map(Path.is_file, marks)))


class Sequence:
    """Which frames and pixels of a sequence are scored."""

    def __init__(self, folder: Path) -> None:
        self.first, self.last, self._file = 1, math.inf, folder / _REGION
        if (folder / _SPAN).exists():
            words = decode_text((folder / _SPAN).read_bytes()).split()
            if len(words) != 2 or not all(word.isdecimal() for word in words):
                raise InputError(
                    f"{folder / _SPAN}: expected the first and last frames, as in 470 1700"
                )
            self.first, self.last = map(int, words)
        self._region = read_mask_levels(self._file) > 0 if self._file.exists() else None
        self._is_partial = self._region is not None and not self._region.all()

    def truth(self, levels: np.ndarray) -> np.ndarray:
        """Only white is foreground. Only 170 and what lies outside the region are not scored."""
        if self._region is None:
            return levels  # its own level for what lies outside the region must do
        is_scored = levels != UNSCORED
        if self._is_partial:
            if self._region.shape != levels.shape:
                raise InputError(f"{self._file}: its size is not that of the truth")
            is_scored &= self._region
        return np.where(is_scored, (levels == 255) * np.uint8(255), np.uint8(UNSCORED))
