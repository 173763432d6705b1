"""Evidence from colour: histograms of what the masks have called foreground and background.

There is one fine histogram for the whole frame, and a coarse one for each cell of a grid. Counts
are held in one (2, bins) array, foreground first: the whole frame's bins, then each cell's.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from motionseg.motion.cues.interface import Cue, FrameState
from motionseg.motion.geometry.grids import capped_log, sample
from motionseg.motion.plan import Plan
from motionseg.solver.compiled import kernel

_FINE_BINS, _COARSE_BINS = 16**3, 8**3


class Tuning(NamedTuple):
    weight: float = 0.7  # of each histogram's log odds; below 1, as the two are not independent
    cap: float = 4.0  # on those log odds
    memory: float = 0.95  # share of the whole frame's counts that is left after a frame
    local_memory: float = 0.8  # the same for a cell, which objects move out of
    cell: int = 36  # the side of a cell, in working pixels
    local_odds: float = 3.0  # favours the foreground in a cell, since masks tend to miss parts
    unseen_share: float = 0.02  # of a histogram, spread evenly so that no colour is impossible
    unseen_count: float = 0.3  # the same for a cell, in pixels a bin
    refuted: float = -1.8  # the other cues' log odds below which a marked pixel is not counted
    confirmed: float = 0.7  # and above which it is confirmed
    enough_confirmed: float = 0.15  # share of a mask; with less, it counts partly as background
    least_veto: float = 0.5  # log odds against, far from any object; a new one has new colours
    half_mass: float = 90.0  # marked pixels in a cell at which colour gets half its full veto
    still: float = -0.7  # motion log odds below which an unmarked pixel counts as background
    proven: float = 0.9  # the trust from which a match with the background says so too


TUNING = Tuning()


class Colour(Cue):
    """Its note on a frame is each pixel's two bins, and the counts under the latest mask."""

    learns_from_masks = True

    def __init__(self, shape: tuple[int, ...], plan: Plan) -> None:
        row, column = (np.rint(np.arange(n) / TUNING.cell).astype(np.uint32) for n in shape)
        self._grid = int(row[-1]) + 1, int(column[-1]) + 1
        self._cell_start = _FINE_BINS + (row[:, None] * self._grid[1] + column) * _COARSE_BINS
        size = _FINE_BINS + _COARSE_BINS * self._grid[0] * self._grid[1]
        self._memory = np.full(size, TUNING.local_memory, np.float32)
        self._memory[:_FINE_BINS] = TUNING.memory
        self._empty = np.zeros((2, size), np.float32)
        self._learnt = self._retired = self._empty  # of the first masks, and of the final ones

    def observe(self, frame: FrameState) -> None:
        kind = np.uint16 if self._memory.size < 2**16 else np.uint32
        bins = np.empty((2, *frame.view.grey.shape), kind)
        _fill_bins(frame.view.colour.reshape(-1), self._cell_start.reshape(-1), bins.reshape(2, -1))
        frame.notes[self] = bins, self._empty
        self._weigh(frame, self._learnt)

    def learn(self, frame: FrameState) -> None:
        if frame.motions:  # with no flow, the mask is not worth learning from
            self.relearn(frame)
        self._learnt = self._learnt * self._memory + frame.notes[self][1]

    def revise(self, frames: Sequence[FrameState], count: int) -> None:
        """Pool all frames' counts, fading with their distance in time."""
        future, past = [self._empty], self._retired
        for frame in frames[:0:-1]:
            future.append((future[-1] + frame.notes[self][1]) * self._memory)
        for frame in frames[:count]:
            past = past + frame.notes[self][1]
            self._weigh(frame, past + future.pop())
            past = past * self._memory

    def relearn(self, frame: FrameState) -> None:
        """Count only what the other cues agree with, or colours would confirm their own errors."""
        bins, counts = frame.notes[self][0], np.zeros_like(self._empty)
        support, marked = frame.totals.support, sample(frame.mask)
        confirmed = marked.sum(where=sample(support) > TUNING.confirmed) / (marked.sum() + 0.1)
        belief = np.float32(min(1, confirmed / TUNING.enough_confirmed))
        evidence = frame.totals.motion, support, frame.evidence.trust
        _count(TUNING, bins, frame.mask, *evidence, belief, counts)
        frame.notes[self] = bins, counts

    def retire(self, frame: FrameState) -> None:
        self._retired = (self._retired + frame.notes[self][1]) * self._memory

    def _weigh(self, frame: FrameState, counts: np.ndarray) -> None:
        bins, whole = frame.notes[self][0], counts[:, :_FINE_BINS]
        shares = whole / (whole.sum(axis=1, keepdims=True) + 20) + TUNING.unseen_share / _FINE_BINS
        local = _spread(counts[:, _FINE_BINS:], *self._grid) * np.float32(1 - TUNING.local_memory)
        unseen = TUNING.unseen_count
        local_odds = (TUNING.local_odds * local[0] + unseen) / (local[1] + unseen)
        odds = np.concatenate([shares[0] / shares[1], local_odds])
        table = TUNING.weight * capped_log(odds[None], -TUNING.cap, TUNING.cap)[0]
        mass = local[0].reshape(*self._grid, -1).sum(axis=2)
        lowest = -TUNING.least_veto - 2 * TUNING.weight * TUNING.cap * mass / (
            mass + TUNING.half_mass
        )
        evidence = _look_up(bins.reshape(2, -1), table).reshape(bins.shape[1:])
        frame.evidence.colour = cv2.max(evidence, cv2.resize(lowest, evidence.shape[::-1]))


def _spread(counts: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Share each cell's counts with its neighbours, so that no cell's edge shows."""
    spread = np.empty(counts.shape, np.float32)
    for side in range(2):
        _blur_cells(
            counts[side].reshape(rows, columns, -1), spread[side].reshape(rows, columns, -1)
        )
    return spread


@kernel
def _blur_cells(cells: np.ndarray, blurred: np.ndarray) -> None:
    rows, columns, bins = cells.shape
    for y in range(rows):
        for x in range(columns):
            target = blurred[y, x]
            target[:] = 0
            for down in range(-1, 2):
                for across in range(-1, 2):
                    source = cells[
                        min(max(y + down, 0), rows - 1), min(max(x + across, 0), columns - 1)
                    ]
                    share = np.float32((2 - abs(down)) * (2 - abs(across)) / 16)
                    for i in range(bins):
                        target[i] += share * source[i]


@kernel
def _fill_bins(colours: np.ndarray, cell_start: np.ndarray, bins: np.ndarray) -> None:
    fine, coarse = bins[0], bins[1]
    for i in range(cell_start.size):
        # Real chromas fill only the middle half of their range.
        luma = np.int32(colours[4 * i]) >> 4
        red = min(max(int(np.int32(colours[4 * i + 1])) - 64, 0), 127) >> 3
        blue = min(max(int(np.int32(colours[4 * i + 2])) - 64, 0), 127) >> 3
        fine[i] = luma << 8 | red << 4 | blue
        coarse[i] = cell_start[i] + (luma >> 1 << 6 | red >> 1 << 3 | blue >> 1)


@kernel
def _count(
    tuning: Tuning,
    bins: np.ndarray,
    mask: np.ndarray,
    motion: np.ndarray,
    support: np.ndarray,
    trust: np.ndarray,
    belief: np.float32,
    counts: np.ndarray,
) -> None:
    """Counts every fourth pixel four times."""
    four = np.float32(4)
    for y in range(0, mask.shape[0], 2):
        for x in range(y // 2 % 2, mask.shape[1], 2):
            marked = four * mask[y, x] if support[y, x] > tuning.refuted else np.float32(0)
            inside = belief * marked
            least = motion[y, x]
            if trust[y, x] > tuning.proven:
                least = min(least, support[y, x])
            outside = (four if least < tuning.still else marked) - inside
            for histogram in range(len(bins)):
                if inside > 0:
                    counts[0, bins[histogram, y, x]] += inside
                counts[1, bins[histogram, y, x]] += outside


@kernel
def _look_up(bins: np.ndarray, table: np.ndarray) -> np.ndarray:
    evidence = np.empty(bins.shape[1], np.float32)
    for i in range(evidence.size):
        evidence[i] = table[bins[0, i]] + table[bins[1, i]]
    return evidence
