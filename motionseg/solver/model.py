"""The masked model `x = (1 - w) P1 a1 + w P2 a2`: its data, its fits and its result.

This is Eq. (5). `w` is the mask, `P1` and `P2` are the background's and the foreground's bases, and
`a1` and `a2` their coefficients. In Eqs. (7) and (11), `lambda1` is `sparsity`, `lambda2` is
`smoothness`, and `K1` and `K2` are `background_keep` and `foreground_keep`.
"""

import dataclasses
import functools

import numpy as np
import scipy.linalg

from motionseg.shown import Shown
from motionseg.solver.admm import MaskStep

_RIDGE = 1e-9  # keeps a fit defined where a part has fewer samples than terms


@dataclasses.dataclass(frozen=True)
class Decomposition(Shown):
    """An array split in two, as `decompose` returns it. The first four fields have its shape."""

    mask: np.ndarray  # bool, true on the foreground
    soft_mask: np.ndarray  # the mask before rounding, from 0 to 1
    background: np.ndarray  # `P1 a1` over the whole array, also where it is hidden
    foreground: np.ndarray  # `P2 a2`, likewise
    background_coefficients: np.ndarray  # `a1`
    foreground_coefficients: np.ndarray  # `a2`
    losses: tuple[float, ...]  # the method's objective after each iteration
    converged: bool  # whether the loss settled within the iterations allowed
    trace: tuple[MaskStep, ...] = dataclasses.field(default=(), repr=False)


@dataclasses.dataclass(frozen=True)
class Subspace:
    """One part's basis, and how many of its coefficients may be other than zero."""

    basis: np.ndarray  # (N, K)
    keep: int | None

    @functools.cached_property
    def span(self) -> np.ndarray:
        """Orthonormal columns for the same subspace: a user's basis may be skewed or redundant."""
        return scipy.linalg.orth(self.basis)

    @functools.cached_property
    def from_span(self) -> np.ndarray:
        """Turns a row of the span's coefficients into the basis's."""
        return np.linalg.pinv(self.span.T @ self.basis).T

    def fit(self, samples: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.solve((self.basis.T * weights) @ self.basis, (weights * samples) @ self.basis)

    def solve(self, gram: np.ndarray, moments: np.ndarray) -> np.ndarray:
        """Solve normal equations and keep the largest coefficients: Algorithm 1, lines 2 and 3."""
        ridge = _RIDGE * np.sum(self.basis**2, axis=0) + np.finfo(float).tiny
        coefficients = np.linalg.solve(gram + np.diag(ridge), moments[..., None])[..., 0]
        return np.where(largest(coefficients, self.keep), coefficients, 0)


@dataclasses.dataclass(frozen=True)
class Model:
    """A checked problem, flattened. Gaps are false in `known` and zero in `samples`."""

    shape: tuple[int, ...]
    samples: np.ndarray
    known: np.ndarray
    background: Subspace
    foreground: Subspace
    shared: np.ndarray | None = None  # (N, K) orthonormal functions that are added to both parts

    @property
    def trend(self) -> np.ndarray:
        """The shared functions, of which there may be none."""
        return np.empty((self.known.size, 0)) if self.shared is None else self.shared

    def result(
        self,
        soft_mask: np.ndarray,
        coefficients: tuple[np.ndarray, np.ndarray],
        losses: list[float],
        converged: bool,
        trace: list[MaskStep] | None,
        trend: np.ndarray | float = 0.0,
    ) -> Decomposition:
        """The decomposition that a mask and two sets of coefficients stand for."""
        soft = soft_mask.reshape(self.shape)
        parts = map(np.dot, (self.background.basis, self.foreground.basis), coefficients)
        back, front = ((part + trend).reshape(self.shape) for part in parts)
        arrays = soft > 0.5, soft.astype(np.float32), back, front, *coefficients
        return Decomposition(*arrays, tuple(losses), converged, tuple(trace or ()))


def largest(coefficients: np.ndarray, keep: int | None) -> np.ndarray:
    """Marks the `keep` entries of greatest size along the last axis; all of them for None."""
    if keep is None:
        return np.ones(coefficients.shape, bool)
    return np.argsort(np.argsort(-np.abs(coefficients), stable=True), stable=True) < keep
