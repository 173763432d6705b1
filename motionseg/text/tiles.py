"""Processes an image in tiles, to bound the memory and use all cores.

The tiles depend on the image and the block size alone, so the count of threads changes nothing.
"""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import Executor

import numpy as np

from motionseg.interrupts import until_stopped

Window = tuple[slice, slice]


@dataclasses.dataclass(frozen=True)
class Tiles:
    """The tiles of one image. Their corners lie on the grid of blocks, `stride` pixels apart."""

    shape: tuple[int, ...]
    stride: int
    pool: Executor
    side: int = 640  # pixels at most, before rounding up to the blocks' grid
    margin: int = 40

    def windows(self) -> Iterator[tuple[Window, Window, Window]]:
        """Each tile, the tile with its margin, and the place of the first in the second."""
        margin = -(-self.margin // self.stride) * self.stride
        for rows, columns in itertools.product(*map(self._cuts, self.shape)):
            top, left = max(rows.start - margin, 0), max(columns.start - margin, 0)
            bottom, right = map(min, (rows.stop + margin, columns.stop + margin), self.shape)
            inner = np.s_[
                rows.start - top : rows.stop - top, columns.start - left : columns.stop - left
            ]
            yield (rows, columns), np.s_[top:bottom, left:right], inner

    def map(self, work: Callable[[Window], np.ndarray]) -> np.ndarray:
        """Join the (..., h, w) arrays that `work` makes for each tile and its margin."""
        parts = self.pool.map(lambda tile: work(tile[1])[..., *tile[2]].copy(), self.windows())
        parts = until_stopped(parts)
        down, across = map(self._cuts, self.shape)
        return np.block([[next(parts) for _ in across] for _ in down])

    def _cuts(self, length: int) -> list[slice]:
        count = -(-length // self.side)
        side = -(-length // (count * self.stride)) * self.stride
        return [slice(start, min(start + side, length)) for start in range(0, length, side)]
