"""Proposes the flat or graded inks that text may have been laid over a picture with.

One block alone does not show which of its colours is the ink, so the proposals are the commonest
colours among the whole image's stroke crossings. `choice.py` has the model try them.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from motionseg.text.strokes import Crossings

CELL = 384  # colours are counted in squares of so many pixels
LIKENESS = 0.3  # a colour is the ink's if it is nearer than this share of its contrast
_BINS = 32  # in each plane
_MOST_TRIES = 36
_FEWEST = 12  # crossings that make a colour worth trying
_FITTED = 3000  # the most crossings that a fit looks at
_VAGUE = np.log(4)  # the least clarity that counts
_BLEEDS = (0, 0.15, 0.3, 0.45)  # shares of the picture's chroma that JPEG may mix into a stroke
_SMEAR = np.array([0, 0.12, 0.12])  # the variance of that share, where the ink is not exact
_EXACT = 1.5  # the variance of an ink that was only rounded
_SPREAD = np.array([0.5, 1, 1])  # an ink's deviation, in median errors of its crossings


@dataclasses.dataclass(frozen=True)
class Seeds:
    """Crossings that are taken to be text, each with its ink."""

    place: np.ndarray  # (n, 2)
    colour: np.ndarray  # (n, 3)
    variance: np.ndarray  # (n, 3): the ink's, about that colour
    bleed: np.ndarray  # (n, 3)
    smear: np.ndarray  # (n, 3): the variance of that bleed
    contrast: np.ndarray
    reach: np.ndarray  # how far its letter may extend before the next seed

    @classmethod
    def joined(cls, groups: Sequence[Seeds]) -> Seeds:
        fields = zip(*(vars(group).values() for group in groups), strict=True)
        return cls(*map(np.concatenate, fields))


@dataclasses.dataclass(frozen=True)
class Ink:
    """A colour that changes evenly across the image."""

    gradient: np.ndarray  # its rows: the colour at the origin, and its change a row and a column
    bleed: np.ndarray  # in each plane, the share of the colour beside a stroke that is mixed in
    variance: np.ndarray

    @classmethod
    def flat(cls, crossings: Crossings, bleed: float = 0.0) -> Ink:
        shares = np.array([0, bleed, bleed])
        colour = np.median(_unmixed(crossings, shares), axis=0)
        return cls(np.vstack([colour, np.zeros((2, 3))]), shares, np.zeros(3))

    @classmethod
    def of_letters(cls, crossings: Crossings) -> Ink:
        """The ink, with its bleed, that fits best."""

        def misfit(ink: Ink) -> float:
            # On an even ground any bleed fits as well as none, so it has a price.
            return np.log(ink.distance(crossings) ** 2 + 10).mean() + ink.bleed[1] / 10

        crossings = crossings[:: 1 + len(crossings) // _FITTED]
        inks = (cls.flat(crossings, bleed).fitted_to(crossings) for bleed in _BLEEDS)
        return min(inks, key=misfit)

    def at(self, places: np.ndarray) -> np.ndarray:
        """The pure colour at (n, 2) rows and columns."""
        return self.gradient[0] + places @ self.gradient[1:]

    def from_row(self, top: int) -> Ink:
        """The same ink in an image that is cut off above this row."""
        gradient = np.vstack([self.at(np.array([top, 0])), self.gradient[1:]])
        return dataclasses.replace(self, gradient=gradient)

    def error(self, crossings: Crossings) -> np.ndarray:
        """Each crossing's colour, less what the ink would be there."""
        pure = (1 - self.bleed) * self.gradient
        errors = crossings.colour - crossings.place @ pure[1:] - pure[0]
        return errors - self.bleed * crossings.ground if self.bleed.any() else errors

    def distance(self, crossings: Crossings) -> np.ndarray:
        return np.sqrt(self.error(crossings) ** 2 @ np.ones(3))

    def matches(self, crossings: Crossings) -> np.ndarray:
        return self.distance(crossings) < crossings.contrast * LIKENESS

    def fitted_to(self, crossings: Crossings) -> Ink:
        """A robust linear fit of colour to position, by reweighting, started from this ink."""
        crossings = crossings[:: 1 + len(crossings) // _FITTED]
        design = np.column_stack([np.ones(len(crossings)), crossings.place])
        ink, votes, colours = self, _votes(crossings), _unmixed(crossings, self.bleed)
        for _ in range(8):
            error = ink.distance(crossings)
            # Tukey's biweight, times the weight of an L1 fit.
            inlier = np.maximum(1 - (2 * error / (LIKENESS * crossings.contrast)) ** 2, 0) ** 2
            weighted = design.T * (votes * inlier / (error + 0.5))
            if not weighted.any():
                break
            ridge = np.diag([0, 10, 10]) * weighted[0].sum()  # shrinks the slopes towards zero
            gradient = np.linalg.solve(weighted @ design + ridge, weighted @ colours)
            ink = dataclasses.replace(ink, gradient=gradient)
        errors = np.abs(ink.error(crossings)[ink.matches(crossings)])
        usual = np.median(errors, axis=0) if len(errors) else 0
        return dataclasses.replace(ink, variance=(_SPREAD * usual) ** 2 + _EXACT)

    def seeds(self, crossings: Crossings) -> Seeds:
        colour = self.at(crossings.place).astype(np.float32)
        smear = _SMEAR * min(1, np.sum(self.variance - _EXACT))
        variance, bleed, smear = (
            np.full_like(colour, x) for x in (self.variance, self.bleed, smear)
        )
        usual_width = np.median(crossings.width) if len(crossings) else 0
        reach = np.maximum(crossings.width / 2, usual_width) + 1
        return Seeds(crossings.place, colour, variance, bleed, smear, crossings.contrast, reach)


class Proposals:
    """An ink for each peak among the colours, the highest first, and the cell to try it in.

    Peaks are sought in one cell of the image at a time, so a small caption is not outvoted.
    """

    def __init__(self, crossings: Crossings, shape: tuple[int, ...]) -> None:
        self._crossings = crossings[_votes(crossings) > 0]
        self._free = np.ones(len(self._crossings), bool)
        self._last_corner = np.maximum(np.subtract(shape, CELL), 0)

    def __iter__(self) -> Iterator[tuple[Ink, np.ndarray]]:
        crossings, free, votes = self._crossings, self._free, _votes(self._crossings)
        bins = (crossings.colour + np.array([0, 128, 128])) * (_BINS / 256)
        colours = np.ravel_multi_index(tuple(bins.astype(int).T), (_BINS,) * 3, mode="clip")
        cells = crossings.place // CELL @ np.array([1 << 16, 1])
        keys = np.unique(cells * _BINS**3 + colours, return_inverse=True)[1]
        for _ in range(_MOST_TRIES):
            if free.sum() < _FEWEST:
                return
            at_peak = free & (keys == np.bincount(keys, votes * free).argmax())
            ink = Ink.flat(crossings[at_peak])
            middle = np.median(crossings.place[at_peak], axis=0).astype(int)
            nearby = crossings[free & crossings.within(middle - CELL + 1, middle + CELL)]
            ink = ink.fitted_to(nearby[ink.distance(nearby) < nearby.contrast])
            # Only what is tried is used up, or a white lamp would take a white caption's turn.
            corner = np.clip(middle - CELL // 2, 0, self._last_corner)
            members = np.flatnonzero(free & crossings.within(corner, corner + CELL))
            members = members[ink.matches(crossings[members])]
            free[members] = free[at_peak] = False
            if len(members) >= _FEWEST:
                yield ink, corner

    def accept(self, ink: Ink) -> None:
        """An ink that makes letters is sought all over the image later, and needs no more tries."""
        self._free &= ~ink.matches(self._crossings)


def _unmixed(crossings: Crossings, bleed: np.ndarray) -> np.ndarray:
    return (crossings.colour - bleed * crossings.ground) / (1 - bleed)


def _votes(crossings: Crossings) -> np.ndarray:
    """They grow with clarity, and fall to none where the colour fills half of its surroundings."""
    rarity = np.clip(4 * (0.5 - crossings.share), 0, 1)
    return np.maximum(crossings.clarity() - _VAGUE, 0) ** 2 * rarity
