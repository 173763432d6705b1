"""Showing grey levels of more than 8 bits, as thermal and scientific cameras give, in 8."""

import dataclasses
from collections.abc import Iterable
from typing import Self

import cv2
import numpy as np

SURVEYED = 100  # frames, spread over a clip, that set its scale
_WHITES = (1, 255, 4095, 65535)  # 12-bit cameras save 16-bit files


@dataclasses.dataclass
class Scale:
    """The levels that are shown as black and white. One for a clip keeps its brightness still."""

    black: float
    white: float
    clipped: float = 0.0  # the largest share of a picture that has lain outside them

    @classmethod
    def holding(cls, pictures: Iterable[np.ndarray]) -> Self:
        """A usual range if these levels fill half of it, or else the range that they have."""
        low, high, are_counts = np.inf, -np.inf, True
        for levels in pictures:
            smooth = cv2.medianBlur(levels.astype(np.float32), 3)  # without dead and hot pixels
            low, high = min(low, float(smooth.min())), max(high, float(smooth.max()))
            are_counts &= bool((smooth == np.rint(smooth)).all())
        white = next((top for top in _WHITES if high <= top), np.inf)
        if low > high or (low >= 0 and 2 * (high - low) >= white):
            return cls(0, white)
        # Stretching a count over several levels would show only more noise.
        spare = max(0, 255 - (high - low)) if are_counts or high == low else 0
        black = max(low - spare // 2, min(low, 0))
        return cls(black, black + high - low + spare)

    def to_8_bits(self, levels: np.ndarray) -> np.ndarray:
        shown = (levels.astype(np.float32) - self.black) * (255 / (self.white - self.black))
        self.clipped = max(self.clipped, float(np.mean((shown < -1) | (shown > 256))))
        return np.rint(shown.clip(0, 255)).astype(np.uint8)

    def warnings(self) -> list[str]:
        """Of more clipping than a few bad pixels cause."""
        if self.clipped < 0.01:
            return []
        return [
            f"some frames have levels outside {self.black:g} to {self.white:g}, "
            "the range of the others, and those levels are clipped"
        ]
