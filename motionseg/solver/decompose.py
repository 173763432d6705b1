"""The general call: split an array between any two subspaces."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from motionseg.errors import InputError
from motionseg.options.base import with_keywords
from motionseg.options.keywords import DecomposeKeywords
from motionseg.options.subspaces import DecomposeOptions
from motionseg.solver.model import Decomposition, Model, Subspace
from motionseg.solver.relaxed import solve_relaxed
from motionseg.solver.search import search


def decompose(
    x: ArrayLike,
    background_basis: ArrayLike,
    foreground_basis: ArrayLike,
    options: DecomposeOptions | None = None,
    **keywords: Unpack[DecomposeKeywords],
) -> Decomposition:
    """Explain each sample of the 1D or 2D array `x` by one of two subspaces, never by their sum.

    The model is `x = (1 - w) P1 a1 + w P2 a2`, Eq. (5). The method 'paper' minimises Eq. (11) by
    Algorithm 1. The default, 'masked', minimises a robust form of Eq. (7) from many starts. The
    bases `P1` and `P2` are any matrices with a column for each function and a row for each sample
    of `x.ravel()`. NaN marks a gap in `x`, which is left out of the fit.

    Example:
        >>> from motionseg import decompose, polynomial_basis, sinusoid_basis
        >>> x = np.sin(np.arange(64) * np.pi / 32)
        >>> x[20:25] = 3
        >>> parts = decompose(x, sinusoid_basis(64, 2), polynomial_basis(64, 1))
        >>> np.flatnonzero(parts.mask).tolist()
        [20, 21, 22, 23, 24]
    """
    options = with_keywords(options or DecomposeOptions(), keywords)
    samples = real_array(x, "x")
    if samples.ndim not in (1, 2):
        raise InputError(f"x must be a 1D or 2D array, not of shape {samples.shape}")
    known = ~np.isnan(samples.ravel())
    if not known.any():
        raise InputError("x holds no samples")
    background = _basis(background_basis, "background_basis", known.size)
    foreground = _basis(foreground_basis, "foreground_basis", known.size)
    back = Subspace(background, options.background_keep)
    front = Subspace(foreground, options.foreground_keep)
    model = Model(samples.shape, np.where(known, samples.ravel(), 0), known, back, front)
    return (solve_relaxed if options.method == "paper" else search)(model, options)


def real_array(values: ArrayLike, name: str) -> np.ndarray:
    """`values` as float64, with masked entries as NaN. Refuses all that is not a real number."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.ma.filled(np.ma.asarray(values, np.float64), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers") from None
    if np.isinf(array).any():
        raise InputError(f"{name} holds an infinite value")
    return array


def _basis(values: ArrayLike, name: str, samples: int) -> np.ndarray:
    basis = real_array(values, name)
    if basis.ndim != 2 or len(basis) != samples or basis.size == 0:
        raise InputError(f"{name} must have the shape ({samples}, terms), not {basis.shape}")
    if np.isnan(basis).any():
        raise InputError(f"{name} holds NaN")
    return basis
