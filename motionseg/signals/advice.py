"""What to try when the bases do not suit a signal."""

import numpy as np
import scipy.fft

from motionseg.options.subspaces import SignalOptions
from motionseg.signals.separate import TREND_TERMS, in_blocks, split_trend
from motionseg.solver.bases import polynomial_basis

POOR = 0.9  # of the variance; two constants taken in turn explain 0.81 of any sine wave
_ENOUGH = 0.97  # of the variance, for a suggested basis
_BLOCKS = 200  # that are looked at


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
