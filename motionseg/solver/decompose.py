"""The general call: split an array between any two subspaces."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from motionseg.errors import InputError
from motionseg.options.subspaces import DecomposeOptions
from motionseg.solver.model import Decomposition, Model, Subspace
from motionseg.solver.relaxed import solve_relaxed
from motionseg.solver.search import search


def decompose(
    x: ArrayLike,
    background_basis: ArrayLike,
    foreground_basis: ArrayLike,
    options: DecomposeOptions | None = None,
) -> Decomposition:
    """Explain each sample of the 1D or 2D array `x` by one of two subspaces, never by their sum.

    A basis is any matrix with a column a function and a row for each sample of `x.ravel()`.
    NaN in `x` marks a gap, which is left out of the fit.
    """
    options = options or DecomposeOptions()
    samples = real_array(x, "x")
    if samples.ndim not in (1, 2):
        raise InputError(f"x must be a 1D or 2D array, not of shape {samples.shape}")
    known = ~np.isnan(samples.ravel())
    if not known.any():
        raise InputError("x holds no samples")
    model = Model(
        samples.shape,
        np.where(known, samples.ravel(), 0),
        known,
        Subspace(_basis(background_basis, "background_basis", known.size), options.background_keep),
        Subspace(_basis(foreground_basis, "foreground_basis", known.size), options.foreground_keep),
    )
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
