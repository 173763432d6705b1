"""Random numbers and random fields."""

import functools
from collections.abc import Mapping
from typing import TypeVar

import cv2
import numpy as np
from numpy.random import Generator

_SIDE = 256
Thing = TypeVar("Thing")


def spread(rng: Generator, low: float, high: float) -> float:
    """A number whose logarithm is uniform, so that every scale is as likely."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def one_of(rng: Generator, weights: Mapping[Thing, float]) -> Thing:
    shares = np.array(list(weights.values())) / sum(weights.values())
    return list(weights)[rng.choice(len(weights), p=shares)]


def heading(rng: Generator) -> np.ndarray:
    """A unit vector, more often across the picture than up or down."""
    way = rng.normal(0, (1, 0.45))
    return way / np.hypot(*way)


def wander(rng: Generator, frames: int, step: float, axes: int = 2) -> np.ndarray:
    """(frames, axes): a smooth random walk from zero."""
    steps = rng.normal(0, step, (frames, axes))
    return cv2.GaussianBlur(steps, (1, 0), 0, sigmaY=spread(rng, 0.5, 4)).cumsum(axis=0)


class Field:
    """An endless random pattern of unit variance. `grain` is its finest detail, in pixels."""

    def __init__(self, rng: Generator, grain: float, roughness: float, stretch: float = 1) -> None:
        self._tile = _tile(int(rng.integers(4)), round(roughness * 4) / 4)
        self._scale = 1 / np.array([grain * stretch, grain], np.float32)
        self._origin = rng.uniform(0, _SIDE, 2)

    def at(self, places: np.ndarray, shift: np.ndarray | float = 0.0) -> np.ndarray:
        """The pattern at (h, w, 2) places, after it has moved by `shift`."""
        to_tile = np.column_stack([np.diag(self._scale), self._origin - shift * self._scale])
        sources = cv2.transform(places, to_tile)
        return cv2.remap(self._tile, sources, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)


@functools.cache
def _tile(seed: int, roughness: float) -> np.ndarray:
    """Roughness runs from 0, for broad clouds, to 1, for an even grain."""
    waves = np.hypot(np.fft.fftfreq(_SIDE)[:, None], np.fft.rfftfreq(_SIDE))
    spectrum = np.fft.rfft2(np.random.default_rng(seed).standard_normal((_SIDE, _SIDE)))
    spectrum *= (waves + 0.015) ** (2.2 * roughness - 2.4) * np.exp(-((waves / 0.25) ** 2))
    tile = np.fft.irfft2(spectrum)
    return ((tile - tile.mean()) / tile.std()).astype(np.float32)
