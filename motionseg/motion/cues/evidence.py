"""What the cues say of each pixel, and how that adds up."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from motionseg.motion.geometry.grids import coarse_shape, doubled
from motionseg.solver.compiled import kernel


class Tuning(NamedTuple):
    """The first three are the shares of other evidence that a fully trusted background replaces."""

    motion: f32 = f32(0.85)  # flow is blurred, and the background is not
    colour: f32 = f32(0.3)  # of colour that speaks for an object
    veto: f32 = f32(0.9)  # of colour against: a shirt may have the colour of a wall elsewhere
    drift: f32 = f32(0.42)  # trust lost for each log odds of drift; slow objects get learnt
    proven: f32 = f32(0.2)  # the lack of trust at which that loss halves; they cannot hide for long
    bias: f32 = f32(0.15)  # log odds for an object everywhere, since most errors are misses


TUNING = Tuning()


class Totals(NamedTuple):
    """Sums of evidence, on the working grid."""

    motion: np.ndarray  # of the coarse grid's terms
    support: np.ndarray  # of all but colour
    everything: np.ndarray


@dataclasses.dataclass(kw_only=True)
class Evidence:
    """Log odds that are positive for an object.

    Cues replace these arrays and never write into them, so that they can be shared.
    """

    # On the coarse grid.
    motion: np.ndarray
    drift: np.ndarray  # of slow motion; the larger of the two counts
    contrast: np.ndarray
    objects: np.ndarray
    doubt: np.ndarray  # subtracted, whatever else is trusted
    # On the working grid.
    colour: np.ndarray
    background: np.ndarray
    trust: np.ndarray  # in `background`, from 0 to 1
    outline: tuple[np.ndarray | float, ...] = (1.0, 1.0)  # relative price, down and across
    # For the whole frame.
    clarity: float = 1.0  # the weight of its motion among other frames'
    restless: float = 0.0  # the share by which all evidence of stillness is discounted

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> Evidence:
        """The evidence before any cue has spoken."""
        coarse, fine = np.zeros(coarse_shape(shape), f32), np.zeros(shape, f32)
        return cls(
            motion=coarse,
            drift=coarse - 100,
            contrast=coarse,
            objects=coarse,
            doubt=coarse,
            colour=fine,
            background=fine,
            trust=fine,
        )

    def totals(self) -> Totals:
        """Add the terms up. The background replaces the others as far as it is trusted."""
        restless = f32(self.restless)
        coarse = _add_coarse(self.motion, self.drift, self.contrast, self.objects, restless)
        motion, drift, doubt = (
            doubled(part, self.trust.shape) for part in (coarse, self.drift, self.doubt)
        )
        fine = self.colour, self.background, self.trust
        return Totals(motion, *_add(motion, drift, doubt, *fine, restless, TUNING))


@kernel
def _add_coarse(
    motion: np.ndarray, drift: np.ndarray, contrast: np.ndarray, objects: np.ndarray, restless: f32
) -> np.ndarray:
    total = np.empty_like(motion)
    for y in range(motion.shape[0]):
        for x in range(motion.shape[1]):
            moving = max(motion[y, x], drift[y, x])
            total[y, x] = max(moving, moving * (f32(1) - restless)) + contrast[y, x] + objects[y, x]
    return total


@kernel
def _add(
    motion: np.ndarray,
    drift: np.ndarray,
    doubt: np.ndarray,
    colour: np.ndarray,
    background: np.ndarray,
    trust: np.ndarray,
    restless: f32,
    tuning: Tuning,
) -> tuple[np.ndarray, np.ndarray]:
    support, everything = np.empty_like(motion), np.empty_like(motion)
    for y in range(motion.shape[0]):
        for x in range(motion.shape[1]):
            # A match with the background may be an object that it has learnt by mistake.
            young = (f32(1) - trust[y, x]) / (f32(1) - trust[y, x] + tuning.proven)
            believed = max(f32(1) - max(restless, tuning.drift * drift[y, x] * young), f32(0))
            share = trust[y, x] * (believed if background[y, x] < 0 else f32(1))
            own = motion[y, x] + share * (background[y, x] - tuning.motion * motion[y, x])
            replaced = share * (tuning.colour if colour[y, x] > 0 else tuning.veto)
            support[y, x] = own
            everything[y, x] = own + (f32(1) - replaced) * colour[y, x] + tuning.bias - doubt[y, x]
    return support, everything
