"""Telling a repeated frame, as in footage whose rate was raised, from a quiet one."""

from motionseg.motion.geometry.frame_pairs import Pair

# A pair's change is its largest local difference, in grey levels.
_SHARE = 0.15  # of the usual change, below which a frame is a repeat
_MOST_CHANGE = 12.0  # more than a codec adds to a repeated frame
_FIRST_USUAL = 20.0  # the usual change, until one has been seen
_MEMORY = 0.9  # share of the usual change that is left after a frame
_LONGEST_RUN = 3  # repeats in a row; after more, the scene has simply come to rest


class RepeatDetector:
    """Takes the pairs of one scene in order."""

    def __init__(self) -> None:
        self._usual, self._run = _FIRST_USUAL, 0

    def is_repeat(self, pair: Pair) -> bool:
        """Whether the pair's later frame shows the same moment as its earlier one."""
        self._usual = max(_MEMORY * self._usual, pair.change)
        is_alike = pair.change < min(_SHARE * self._usual, _MOST_CHANGE)
        self._run = self._run + 1 if is_alike else 0
        return 0 < self._run <= _LONGEST_RUN
