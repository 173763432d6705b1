"""Counting at lines and zones, in a loop of your own."""

import dataclasses
from typing import Unpack

from motionseg.analysis.boundaries import Crossing, CrossingCounts, boundaries_of
from motionseg.analysis.counting import Counter
from motionseg.motion.frames import Clock, StoredFrame
from motionseg.options.base import with_keywords
from motionseg.options.keywords import AnalysisKeywords
from motionseg.options.video import AnalysisOptions


class CrossingCounter:
    """Counts the objects of the results that it is given. Nothing is written.

    It goes by the options `line`, `zone`, `ground`, `scale` and `patience`. Results with no time
    are taken to come at 25 frames a second.

    Example:
        >>> CrossingCounter(line="gate=320,0 320,360").counts
        {'gate': {'right': 0, 'left': 0}}
    """

    def __init__(self, **keywords: Unpack[AnalysisKeywords]) -> None:
        options = with_keywords(AnalysisOptions(), keywords)
        self._totals, self._clock = CrossingCounts(boundaries_of(options)), Clock()
        self._counter = Counter(self._totals.boundaries, options)

    @property
    def counts(self) -> dict[str, dict[str, int]]:
        """So far, by name and direction."""
        return {one.name: self._totals.of(one) for one in self._totals.boundaries}

    def push(self, result: StoredFrame | None) -> list[Crossing]:
        """Take the next frame's result, or None at the end. Returns the crossings now certain."""
        if result and result.time is None:
            result = dataclasses.replace(result, time=self._clock.advance(None, 1))
        counted = self._counter.push(result) if result else self._counter.interrupt()
        self._totals.add(counted.crossings)
        return counted.crossings
