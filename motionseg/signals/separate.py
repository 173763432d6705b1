"""A signal of any length, split block by block."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from motionseg.errors import InputError
from motionseg.options.subspaces import SignalOptions
from motionseg.solver.bases import named_basis
from motionseg.solver.decompose import decompose, real_array


@dataclasses.dataclass(frozen=True)
class SignalResult:
    """Arrays of the signal's length. Both parts run through gaps, but not through empty blocks."""

    mask: np.ndarray  # bool, true where the signal follows the foreground
    background: np.ndarray
    foreground: np.ndarray


def separate_signal(samples: ArrayLike, options: SignalOptions | None = None) -> SignalResult:
    """Split a 1D signal that switches between two kinds of waveform. NaN marks a gap."""
    options = options or SignalOptions()
    signal = real_array(samples, "samples")
    if signal.ndim != 1:
        raise InputError(f"samples must be a 1D array, not of shape {signal.shape}")
    if np.isnan(signal).all():
        raise InputError("the signal holds no samples")
    bases = (
        named_basis(options.background_basis, options.block, options.background_terms),
        named_basis(options.foreground_basis, options.block, options.foreground_terms),
    )
    padded = np.pad(signal, (0, -signal.size % options.block), constant_values=np.nan)
    blocks = padded.reshape(-1, options.block)
    mask = np.zeros(blocks.shape, bool)
    background, foreground = np.full((2, *blocks.shape), np.nan)
    for i in np.flatnonzero(~np.isnan(blocks).all(axis=1)):
        part = decompose(blocks[i], *bases, options)
        mask[i], background[i], foreground[i] = part.mask, part.background, part.foreground
    return SignalResult(*(array.ravel()[: signal.size] for array in (mask, background, foreground)))
