"""Telling a repeated frame, as in footage whose rate was raised, from a quiet one."""

from typing import NamedTuple

from motionseg.motion.geometry.frame_pairs import Pair


class Tuning(NamedTuple):
    """A pair's change is its largest local difference, in grey levels."""

    share: float = 0.15  # of the usual change, below which a frame is a repeat
    most_change: float = 12.0  # more than a codec adds to a repeated frame
    first_usual: float = 20.0  # the usual change, until one has been seen
    memory: float = 0.9  # share of the usual change that is left after a frame
    longest_run: int = 3  # repeats in a row; after more, the scene has simply come to rest


TUNING = Tuning()


class RepeatDetector:
    """Takes the pairs of one scene in order."""

    def __init__(self) -> None:
        self._usual, self._run = TUNING.first_usual, 0

    def is_repeat(self, pair: Pair) -> bool:
        """Whether the pair's later frame shows the same moment as its earlier one."""
        self._usual = max(TUNING.memory * self._usual, pair.change)
        is_alike = pair.change < min(TUNING.share * self._usual, TUNING.most_change)
        self._run = self._run + 1 if is_alike else 0
        return 0 < self._run <= TUNING.longest_run
