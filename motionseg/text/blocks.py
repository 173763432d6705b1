"""Fits a basis to every block of an image. The blocks overlap and fade, so no seam shows."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from motionseg.options.subspaces import TextOptions
from motionseg.solver.admm import MaskProblem, MaskStep, solve_mask
from motionseg.solver.bases import factors
from motionseg.solver.model import largest


class BlockBasis:
    """One part's basis. It is separable, so a fit never forms the matrix of all its functions."""

    def __init__(self, options: TextOptions, part: str) -> None:
        name, terms, keep = (getattr(options, f"{part}_{n}") for n in ("basis", "terms", "keep"))
        block = options.block
        down, across, self._rows, self._columns = factors(name, (block, block), terms)
        self._down, self._across = down.astype(np.float32), across.astype(np.float32)
        self._block, self._keep = block, keep
        self._overlap = block // 4
        ramp = np.minimum(np.arange(block) + 0.5, block - np.arange(block) - 0.5) / self._overlap
        self._fade = np.minimum(ramp, 1).astype(np.float32)[:, None]  # overlapping ramps sum to 1

    def fit(self, planes: np.ndarray, weights: np.ndarray, stiffness: float) -> np.ndarray:
        """The weighted least-squares fit to (C, H, W) planes, with a ridge penalty `stiffness`."""
        block, overlap, (height, width) = self._block, self._overlap, weights.shape
        stride = block - overlap
        inner = np.s_[overlap : overlap + height, overlap : overlap + width]
        padded = [n + 2 * overlap + -(n + overlap) % stride for n in (height, width)]
        stack = np.zeros((1 + len(planes), *padded), np.float32)
        stack[0, *inner] = weights
        np.multiply(planes, weights, out=stack[1:, *inner])
        bands = sliding_window_view(stack, block, axis=1)[:, ::stride].swapaxes(2, 3)
        down, across, rows, columns = self._down, self._across, self._rows, self._columns
        down_pairs = (down[:, :, None] * down[:, None]).reshape(block, -1)
        across_pairs = (across[:, :, None] * across[:, None]).reshape(block, -1)
        row_pairs = rows[:, None] * down.shape[1] + rows
        column_pairs = columns[:, None] * across.shape[1] + columns
        # Higher frequencies are penalised more, so that a hole is filled smoothly.
        ridge = np.diag(stiffness * (0.1 + rows + columns)).astype(np.float32)

        def in_blocks(band: np.ndarray) -> np.ndarray:
            return sliding_window_view(band, block, axis=-1)[..., ::stride, :].swapaxes(-2, -3)

        fitted = np.zeros((len(planes), *stack.shape[1:]), np.float32)
        for i, band in enumerate(bands.swapaxes(0, 1)):
            gram = (in_blocks(down_pairs.T @ band[0]) @ across_pairs)[:, row_pairs, column_pairs]
            gram += ridge
            moments = (in_blocks(down.T @ band[1:]) @ across)[..., rows, columns]
            terms = np.linalg.solve(gram, moments.transpose(1, 2, 0)).transpose(2, 0, 1)
            spectra = np.zeros((*terms.shape[:2], down.shape[1], across.shape[1]), np.float32)
            spectra[..., rows, columns] = terms * largest(terms, self._keep)
            faded = spectra @ (self._fade * across).T
            strip = np.zeros((len(planes), down.shape[1], stack.shape[2]), np.float32)
            for j in range(faded.shape[1]):
                strip[..., j * stride : j * stride + block] += faded[:, j]
            fitted[:, i * stride : i * stride + block] += (self._fade * down) @ strip
        return fitted[:, *inner]


class Parts:
    """The models of the picture and of the ink, and the options that they were made from."""

    def __init__(self, options: TextOptions) -> None:
        self.options, self.stride = options, options.block - options.block // 4
        self.trace = list[MaskStep]() if options.trace else None
        self._background = BlockBasis(options, "background")
        self._foreground = BlockBasis(options, "foreground")

    def picture(self, planes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """A smooth fit to the pixels of high weight, which also fills in the others."""
        total = weights.sum() + np.float32(1e-6)
        mean = (planes.reshape(len(planes), -1) @ weights.ravel() / total)[:, None, None]
        return mean + self._background.fit(planes - mean, weights, stiffness=0.002)

    def ink(
        self, planes: np.ndarray, weights: np.ndarray, shared: np.ndarray | np.float32
    ) -> np.ndarray:
        """The ink in each block. A block with few pixels of it keeps the ink that all share."""
        return shared + self._foreground.fit(planes - shared, weights, stiffness=0.02)

    def cut(self, cost: np.ndarray, smoothness: float | Sequence[ArrayLike]) -> np.ndarray:
        """The binary mask of least cost. The curvature speeds the ADMM, and changes no result."""
        problem = MaskProblem.build(cost - 0.15, smoothness, curvature=0.3)
        return solve_mask(problem, None, 40, 0.02, self.options.penalty, self.trace).mask > 0.5


def blur(planes: np.ndarray, sigma: float) -> np.ndarray:
    if planes.ndim == 3:
        return np.stack([blur(plane, sigma) for plane in planes])
    side = 2 * round(2.5 * sigma) + 1
    return cv2.GaussianBlur(planes, (side, side), sigma)


def grow(mask: np.ndarray, radius: int) -> np.ndarray:
    """The bool mask, with every pixel within a square of `radius` around it."""
    square = np.ones((2 * radius + 1,) * 2, np.uint8)
    return cv2.dilate(np.ascontiguousarray(mask).view(np.uint8), square).view(bool)


def nearest_of(
    places: np.ndarray, window: tuple[slice, slice], shape: tuple[int, ...]
) -> tuple[np.ndarray | None, np.ndarray]:
    """The index of each pixel's nearest place, or None if the window has none, and its distance."""
    places = places - [window[0].start, window[1].start]
    inside = np.flatnonzero(((places >= 0) & (places < shape)).all(axis=1))
    marks = np.full(shape, -1, np.int32)
    if not inside.size:
        return None, marks
    marks[tuple(places[inside].T)] = inside
    distance, labels = cv2.distanceTransformWithLabels(
        (marks < 0).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    return marks[marks >= 0].take(np.asarray(labels, np.int32) - 1), distance  # labels go by rows
