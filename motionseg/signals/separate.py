"""A signal of any length, split block by block."""

import dataclasses
from itertools import chain
from typing import Unpack

import numpy as np
import scipy.fft
import scipy.linalg
from numpy.typing import ArrayLike

from motionseg.errors import InputError
from motionseg.interrupts import until_stopped
from motionseg.options.base import with_keywords
from motionseg.options.batch import BatchOptions
from motionseg.options.keywords import SignalKeywords
from motionseg.options.subspaces import SignalOptions
from motionseg.shown import Shown
from motionseg.solver.admm import MaskStep
from motionseg.solver.bases import named_basis, polynomial_basis
from motionseg.solver.decompose import real_array
from motionseg.solver.model import Model, Subspace
from motionseg.solver.relaxed import solve_relaxed
from motionseg.solver.search import search
from motionseg.threads import SerialLibraries, available_cores, process_pool

TREND_TERMS = 3  # in a block, a slow trend is a parabola
_BLOCKS_A_PROCESS = 200  # fewer take less time than starting it
_ROUNDING = 1e-12  # of the signal's peak: what a trend leaves of itself
POOR = 0.9  # of the variance; two constants taken in turn explain 0.81 of any sine wave
_ENOUGH = 0.97  # of the variance, for a suggested basis
_BLOCKS = 200  # that are looked at


@dataclasses.dataclass(frozen=True)
class SignalResult(Shown):
    """A signal split in two, as `separate_signal` returns it. Each array has its length.

    Both parts include the offset and the slow trend, and go on where they are hidden and in gaps.
    They are NaN only in a block that has no samples.
    """

    mask: np.ndarray  # bool, true where the signal follows the foreground
    background: np.ndarray
    foreground: np.ndarray
    explained: float  # of the variance about the trend; under 0.9 means noise or unsuitable bases
    trace: tuple[MaskStep, ...] = dataclasses.field(default=(), repr=False)  # block after block


def separate_signal(
    samples: ArrayLike,
    options: SignalOptions | None = None,
    *,
    threads: int | None = None,
    **keywords: Unpack[SignalKeywords],
) -> SignalResult:
    """Split evenly spaced samples that switch between two kinds of waveform. NaN marks a gap.

    Each block is solved on its own, as by `decompose`: by default 256 samples, with sinusoids and
    Walsh functions. The method 'masked' also fits an offset and a slow trend, which the two parts
    share.

    Example:
        >>> n = np.arange(512)
        >>> held = n % 64 < 20
        >>> signal = np.where(held, 2, np.sin(2 * np.pi * 3 * n / 256))
        >>> np.array_equal(separate_signal(signal).mask, held)
        True
    """
    threads = BatchOptions(threads=threads).threads or available_cores()
    options = with_keywords(options or SignalOptions(), keywords)
    signal = real_array(samples, "samples")
    if signal.ndim != 1:
        raise InputError(f"samples must be a 1D array, not of shape {signal.shape}")
    if np.isnan(signal).all():
        raise InputError("the signal holds no samples")
    solver, blocks = _BlockSolver(options), in_blocks(signal, options.block)
    helpers = min(threads, 1 + len(blocks) // _BLOCKS_A_PROCESS)
    with SerialLibraries(), process_pool(helpers, "signal") as pool:
        first = solver.solve(blocks[0])  # here, so that the kernels are compiled only once
        others = pool.map(solver.solve, blocks[1:], chunksize=16)
        solved, traces = zip(first, *until_stopped(others), strict=True)
    mask, background, foreground, wanted = np.hstack(solved)[:, : signal.size]
    error = signal - np.where(mask, foreground, background)
    left, total = (scipy.linalg.norm(each[~np.isnan(signal)]) for each in (error, wanted))
    explained = max(0.0, 1 - (left / total) ** 2) if total else 1.0
    return SignalResult(mask > 0, background, foreground, explained, tuple(chain(*traces)))


def in_blocks(signal: np.ndarray, length: int) -> np.ndarray:
    return np.pad(signal, (0, -signal.size % length), constant_values=np.nan).reshape(-1, length)


def split_trend(block: np.ndarray, functions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A block's least-squares trend, and what that leaves, with zeros in the gaps."""
    known = ~np.isnan(block)
    trend = functions @ np.linalg.lstsq(functions[known], block[known])[0]
    rest = np.where(known, block - trend, 0)
    return trend, rest * (np.abs(rest).max() > _ROUNDING * np.abs(block[known]).max(initial=0))


class _BlockSolver:
    def __init__(self, options: SignalOptions) -> None:
        self._options, length = options, options.block
        background = named_basis(options.background_basis, length, options.background_terms)
        foreground = named_basis(options.foreground_basis, length, options.foreground_terms)
        self._parts = (
            Subspace(background, options.background_keep),
            Subspace(foreground, options.foreground_keep),
        )
        self._trend = polynomial_basis(length, TREND_TERMS)

    def solve(self, block: np.ndarray) -> tuple[np.ndarray, tuple[MaskStep, ...]]:
        """Four rows: the mask, the two parts, and the block less its trend. And the trace."""
        known, (trend, rest) = ~np.isnan(block), split_trend(block, self._trend)
        if not known.any():
            return np.array([known, block, block, block]), ()
        options = self._options
        plain = Model(block.shape, np.nan_to_num(block), known, *self._parts)
        if options.method == "paper":
            found, trend = solve_relaxed(plain, options), 0 * trend
        else:
            # The rough trend is taken off first, so the noise is judged by the waveforms' size.
            found = search(Model(block.shape, rest, known, *self._parts, self._trend), options)
            if np.abs(trend[known]).max() < np.abs(rest).max():  # there may be none
                rival = search(plain, options)
                if rival.losses[-1] < found.losses[-1]:
                    found, trend = rival, 0 * trend
        rows = found.mask, found.background + trend, found.foreground + trend, rest
        return np.array(rows), found.trace


def suggestion(signal: np.ndarray, options: SignalOptions) -> str:
    """Flags for a background that holds the signal's frequencies, if they are few enough."""
    if options.method == "paper":
        return "the paper's algorithm often stops in a poor minimum: try --method masked first"
    blocks, trend = in_blocks(signal, options.block), polynomial_basis(options.block, TREND_TERMS)
    rest = np.array([split_trend(one, trend)[1] for one in blocks[:: -(-len(blocks) // _BLOCKS)]])
    spectra = scipy.fft.dct(rest / (np.abs(rest).max() or 1), norm="ortho")
    power = np.cumsum(np.sum(spectra**2, axis=0))
    terms = int(np.searchsorted(power, _ENOUGH * power[-1])) + 3
    if options.background_terms < terms <= min(256, options.block // 2):
        return f"try --background-basis dct --background-terms {terms}"
    return "the signal is noisy or changes fast: try a shorter --block, or other bases"
