"""The masks from which `search.py` descends."""

import functools
import math

import numpy as np
from scipy import ndimage

from motionseg.solver.fits import surprises
from motionseg.solver.model import Model

_STRETCHES = {1: (4, 6, 8, 12, 16), 2: (2, 4, 8)}  # the sides of the patches that starts label
_PATCH_NOISES = (0.02, 0.1)  # the noises that they assume, as a share of the signal
_FLIPS = 16  # connected parts to flip in a round


def first_masks(model: Model, seed: int) -> np.ndarray:
    """One part alone, the outliers of either part, and patches given to their likelier part.

    A patch's coefficients are integrated out, which favours the part with less freedom on it.
    """
    starts = [np.zeros_like(model.known), np.ones_like(model.known)]
    for part, outlier in ((model.background, True), (model.foreground, False)):
        error = model.samples - part.basis @ part.fit(model.samples, model.known)
        starts += [(sign * error > error.std() / 2) == outlier for sign in (1, -1)]
    back, front = (
        np.hstack([_of_unit_power(part.basis), _of_unit_power(model.trend) / 2]).copy(order="C")
        for part in (model.background, model.foreground)
    )
    for grid in _grids(model.shape, seed):
        patches = np.where(model.known[grid], grid, -1)
        for noise in _PATCH_NOISES:
            costs = [surprises(model.samples, rows, patches, noise) for rows in (back, front)]
            mask = np.zeros(model.known.size + 1, bool)  # the padding lands in the last
            mask[patches] = (costs[1] < costs[0])[:, None]
            starts.append(mask[:-1])
    return np.array(starts)


def flips(mask: np.ndarray) -> np.ndarray:
    """Flat copies of the mask, each with one of its largest connected parts flipped."""
    marked, count = ndimage.label(mask)
    parts = np.where(mask, marked, ndimage.label(~mask)[0] + count).ravel()
    chosen = np.argsort(-np.bincount(parts), stable=True)[: min(_FLIPS, parts.max())]
    return mask.ravel() ^ (parts == chosen[:, None])


def _of_unit_power(basis: np.ndarray) -> np.ndarray:
    return basis / (np.sqrt(np.sum(basis**2) / len(basis)) or 1.0)


@functools.lru_cache(maxsize=4)
def _grids(shape: tuple[int, ...], seed: int) -> list[np.ndarray]:
    """Ways to cut the array into patches. Each has a row of flat indices a patch, padded by -1."""
    random, grids = np.random.default_rng(seed), []
    for side in _STRETCHES[len(shape)]:
        offset = int(random.integers(side))
        for shift in (offset, (offset + side // 2) % side):
            margins = [(shift, -(n + shift) % side) for n in shape]
            index = np.pad(np.arange(math.prod(shape)).reshape(shape), margins, constant_values=-1)
            if len(shape) == 2:
                index = index.reshape(-1, side, index.shape[1] // side, side).swapaxes(1, 2)
            grids.append(index.reshape(-1, side ** len(shape)))
    return grids
