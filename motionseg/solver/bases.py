"""The bases `P1` and `P2`: matrices with a row for each sample, and orthonormal columns.

A 2D block is flattened row by row, and its functions are products of 1D ones in zigzag order.
"""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from motionseg.errors import InputError, OptionError

Shape = int | tuple[int, ...]


def dct_basis(shape: Shape, terms: int) -> np.ndarray:
    """The lowest frequencies of the DCT-II, the constant first: for smooth parts.

    `shape` is a signal's length or a block's (rows, columns). The result is a (samples, terms)
    matrix with orthonormal columns.

    Example:
        >>> dct_basis((8, 8), 10).shape
        (64, 10)
    """
    return named_basis("dct", shape, terms)


def hadamard_basis(shape: Shape, terms: int) -> np.ndarray:
    """As `dct_basis`, with Walsh functions by sequency: for parts that change in steps.

    Example:
        >>> hadamard_basis(4, 2).T.round(2).tolist()
        [[0.5, 0.5, 0.5, 0.5], [0.5, 0.5, -0.5, -0.5]]
    """
    return named_basis("hadamard", shape, terms)


def sinusoid_basis(shape: Shape, terms: int) -> np.ndarray:
    """As `dct_basis`, with sines and cosines of 1, 2, ... cycles. Only 2D has a constant.

    Example:
        >>> sinusoid_basis(256, 10).shape  # 1 to 5 cycles
        (256, 10)
    """
    return named_basis("sinusoid", shape, terms)


def polynomial_basis(shape: Shape, terms: int) -> np.ndarray:
    """As `dct_basis`, with polynomials of rising degree.

    Example:
        >>> polynomial_basis(4, 2)[:, 1].round(2).tolist()
        [-0.67, -0.22, 0.22, 0.67]
    """
    return named_basis("polynomial", shape, terms)


def learn_basis(examples: ArrayLike, terms: int) -> np.ndarray:
    """The strongest principal components of some examples, as a (samples, terms) basis.

    The examples are (count, length) signals or (count, rows, columns) blocks, and `terms` is at
    most their count. The mean is not subtracted, because the model has no separate term for it.

    Example:
        >>> chirps = [np.sin(60 * np.linspace(0, 1, 200) ** 2 + phase) for phase in range(12)]
        >>> learn_basis(chirps, 2).shape
        (200, 2)
    """
    stack = np.asarray(examples, np.float64)
    if stack.ndim not in (2, 3) or stack.size == 0 or not np.isfinite(stack).all():
        raise InputError("examples must be a stack of 1D or 2D arrays of finite numbers")
    rows = stack.reshape(len(stack), -1)
    _check_terms(terms, min(rows.shape))
    return np.linalg.svd(rows, full_matrices=False).Vh[:terms].T.copy()


def named_basis(name: str, shape: Shape, terms: int) -> np.ndarray:
    sides = tuple(np.atleast_1d(shape).tolist())
    if len(sides) not in (1, 2) or not all(isinstance(n, int) and n > 0 for n in sides):
        raise OptionError(f"shape: {shape!r} is not a length or a pair of lengths")
    _check_terms(terms, math.prod(sides))
    if len(sides) == 1:
        first = 1 if name == "sinusoid" and terms < sides[0] else 0
        return _functions(name, sides[0], first + terms)[:, first:]
    down, across, rows, columns = factors(name, sides, terms)
    return (down[:, None, rows] * across[None, :, columns]).reshape(-1, terms)


def factors(
    name: str, shape: tuple[int, ...], terms: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A 2D basis in separable form: term k is `down[:, rows[k]]` by `across[:, columns[k]]`."""
    pairs = itertools.product(range(min(shape[0], terms)), range(min(shape[1], terms)))
    zigzag = sorted(pairs, key=lambda pair: (sum(pair), pair[1 - sum(pair) % 2]))
    rows, columns = np.array(zigzag[:terms]).T
    down = _functions(name, shape[0], rows.max() + 1)
    across = _functions(name, shape[1], columns.max() + 1)
    return down, across, rows, columns


def _check_terms(terms: int, most: int) -> None:
    if not isinstance(terms, int | np.integer) or not 1 <= terms <= most:
        raise OptionError(f"terms: {terms!r} is not a whole number from 1 to {most}")


def _cosines(index: np.ndarray, length: int, order: np.ndarray) -> np.ndarray:
    return np.cos(np.pi * order * (index + 0.5) / length)


def _walsh(index: np.ndarray, length: int, order: np.ndarray) -> np.ndarray:
    # Each bit of the order's Gray code switches on one square wave.
    gray = order ^ (order >> 1)
    flips = sum(
        (gray >> bit) & (((2 * index + 1) << bit) // length) & 1
        for bit in range(int(order.max()).bit_length() + 1)
    )
    return (-1.0) ** np.asarray(flips)


def _sinusoids(index: np.ndarray, length: int, order: np.ndarray) -> np.ndarray:
    cycles = (order + 1) // 2
    angle = 2 * np.pi * cycles * index / length
    return np.where((order % 2 == 1) & (2 * cycles < length), np.sin(angle), np.cos(angle))


def _powers(index: np.ndarray, length: int, order: np.ndarray) -> np.ndarray:
    return np.cos(order * np.arccos((2 * index + 1) / length - 1))  # Chebyshev's, for stability


_FAMILIES = {"dct": _cosines, "hadamard": _walsh, "sinusoid": _sinusoids, "polynomial": _powers}


def _functions(name: str, length: int, count: int) -> np.ndarray:
    # QR only rescales functions that are orthogonal already. It orthogonalises the polynomials,
    # and Walsh functions whose length is not a power of two.
    q, r = np.linalg.qr(_FAMILIES[name](np.arange(length)[:, None], length, np.arange(count)))
    return q * np.where(np.diag(r) < 0, -1, 1)
