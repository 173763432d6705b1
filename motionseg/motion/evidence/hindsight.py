"""What later frames say of each pixel, carried back along the flow."""

from collections.abc import Sequence

import cv2

from motionseg.motion.evidence.frame_state import FrameState
from motionseg.motion.evidence.planes import put
from motionseg.motion.evidence.trail import scaled
from motionseg.motion.geometry.grids import halved, pull


def measure_later(frames: Sequence[FrameState]) -> None:
    """Put the first frame's own log odds, the next frame's, and the mean of all later ones."""
    first, total, count = frames[0], None, 0
    for index in reversed(range(len(frames) - 1)):
        if forward := frames[index].forward:
            odds = halved(frames[index + 1].evidence.odds)
            total = odds if total is None else total + odds
            total, count = pull(total, forward.coarse_sources, cv2.BORDER_REPLICATE), count + 1
    put(first.planes, odds=scaled(first.evidence.odds), hindsight=1)
    if first.forward and total is not None:
        following = pull(odds, first.forward.coarse_sources, cv2.BORDER_REPLICATE)
        put(first.planes, next_odds=scaled(following), later_odds=scaled(total / count))
