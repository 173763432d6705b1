"""Showing more than 8 bits in 8: HDR, and the grey levels of thermal and scientific cameras."""

import dataclasses
import functools
from collections.abc import Iterable
from typing import Self

import cv2
import numpy as np

SURVEYED = 100  # frames, spread over a clip, that set its scale
_WHITES = (1, 255, 4095, 65535)  # 12-bit cameras save 16-bit files
PQ, HLG = 16, 18  # FFmpeg's numbers for the transfer functions
HDR_TRANSFERS = (PQ, HLG)

_WHITE = 203.0  # cd/m2 of a white page in HDR footage
_KNEE = 0.6  # light below this share of white is kept as it is; the rest is compressed
_BRIGHTEST = 4.0  # times white; brighter light is clipped
_BT2020_TO_BT709 = np.array(
    [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]
)
_LEVELS = 2**16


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


def tone_map(pixels: np.ndarray, transfer: int) -> np.ndarray:
    """16-bit BT.2020 RGB with an HDR transfer function, as 8-bit BT.709 RGB."""
    light = cv2.transform(_to_light(transfer).take(pixels), _BT2020_TO_BT709)
    return _to_display().take(light.view(np.uint16))


@functools.cache
def _to_light(transfer: int) -> np.ndarray:
    """For each 16-bit signal, its light as a 16-bit share of the brightest."""
    signal = np.linspace(0, 1, _LEVELS)
    if transfer == PQ:
        root = signal ** (1 / 78.84375)
        ratio = np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)
        nits = 10000 * ratio ** (1 / 0.1593017578125)
    else:
        bright = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
        nits = 1000 * np.where(signal <= 0.5, signal**2 / 3, bright) ** 1.2
    return np.rint(np.minimum(nits / _WHITE / _BRIGHTEST, 1) * (_LEVELS - 1)).astype(np.uint16)


@functools.cache
def _to_display() -> np.ndarray:
    """For each 16-bit light, the 8-bit level that shows it."""
    light = np.linspace(0, _BRIGHTEST, _LEVELS)
    shoulder = _KNEE + (1 - _KNEE) * np.tanh((light - _KNEE) / (1 - _KNEE))
    return np.rint(255 * np.where(light < _KNEE, light, shoulder) ** (1 / 2.4)).astype(np.uint8)
