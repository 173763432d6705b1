"""Works on an image in tiles, for bounded memory and for all cores.

The tiles depend on the image and the block size alone, so the count of threads changes nothing.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

Window = tuple[slice, slice]

_SIDE, _MARGIN = 640, 40  # pixels, before rounding up to the blocks' grid


@dataclasses.dataclass(frozen=True)
class Tiles:
    """The tiles of one image. Their corners lie on the grid of blocks, `stride` pixels apart."""

    shape: tuple[int, ...]
    stride: int
    pool: Executor

    def map(self, work: Callable[[Window], np.ndarray]) -> np.ndarray:
        """Join the (..., h, w) arrays that `work` makes for each tile and its margin."""
        margin = -(-_MARGIN // self.stride) * self.stride
        tiles = list(itertools.product(*map(self._cuts, self.shape)))
        windows = [
            tuple(slice(max(cut.start - margin, 0), cut.stop + margin) for cut in tile)
            for tile in tiles
        ]
        whole = None
        for (rows, columns), window, part in zip(
            tiles, windows, self.pool.map(work, windows), strict=True
        ):
            if whole is None:
                whole = np.empty((*part.shape[:-2], *self.shape), part.dtype)
            inner = part[..., rows.start - window[0].start :, columns.start - window[1].start :]
            height, width = whole[..., rows, columns].shape[-2:]
            whole[..., rows, columns] = inner[..., :height, :width]
        assert whole is not None
        return whole

    def _cuts(self, length: int) -> list[slice]:
        count = -(-length // _SIDE)
        side = -(-length // (count * self.stride)) * self.stride
        return [slice(start, start + side) for start in range(0, length, side)]
