"""What earlier frames said of each pixel, carried along the flow.

The flow's errors cancel from frame to frame and ripples turn about, while a steady creep adds up.
"""

import cv2
import numpy as np

from motionseg.motion.evidence.frame_state import SETTLED, SURE, FrameState
from motionseg.motion.evidence.measurements import PEAK, peak_speed
from motionseg.motion.evidence.planes import put
from motionseg.motion.geometry.grids import coarse_shape, halved, length, log1p, pull, quantiles

RATE = 0.12  # at which the running means follow the frames


class Trail:
    """Takes the frames of one scene in order."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        coarse = coarse_shape(shape)
        self._odds = np.zeros(shape, np.float32)  # of the last frame
        # Running means of the residual's x, y and length, and of its share of the peak.
        self._motion = np.zeros((*coarse, 4), np.float32)
        self._presence = np.zeros(coarse, np.float32)  # the running mean of the mask
        self._frames = 0

    def follow(self, frame: FrameState) -> np.ndarray:
        """Move on to the frame. Returns the coarse bool mask that the last one predicts for it."""
        if motion := frame.backward:
            self._odds = pull(self._odds, motion.sources, cv2.BORDER_REPLICATE)
            self._motion = pull(self._motion, motion.coarse_sources, cv2.BORDER_REPLICATE)
            self._presence = pull(self._presence, motion.coarse_sources, cv2.BORDER_REPLICATE)
        return halved(self._odds) > 0

    def measure(self, frame: FrameState) -> None:
        """Average the frame's residual in, and put the planes."""
        if not frame.motions:
            return
        residual = frame.residual
        self._frames += 1
        rate = max(RATE, 1 / self._frames)
        share = cv2.min(residual.speed / peak_speed(frame), 1.0)
        now = cv2.merge([residual.vectors, length(residual.vectors), share])
        cv2.accumulateWeighted(now, self._motion, rate)
        x, y, path, activity = cv2.split(self._motion)
        drift, least = length(vectors := cv2.merge([x, y])), RATE * residual.noise
        usual, peak = (q + least for q in quantiles(drift, residual.seen, 0.5, PEAK))
        put(
            frame.planes,
            drift=vectors / peak,
            drift_speed=log1p(drift / usual),
            steadiness=2 * drift / (path + least),
            activity=2 * activity,
            presence=2 * self._presence,
            youth=2 * max(1 / self._frames, RATE / 2) ** 0.5,
            odds=scaled(self._odds),
            earlier_odds=scaled(halved(self._odds)),
        )

    def unsettled(self) -> np.ndarray:
        """Coarse bool: the cells that the last frame may mark."""
        return halved(self._odds) > SETTLED

    def learn(self, frame: FrameState) -> None:
        if frame.motions:
            self._odds = frame.evidence.odds
            cv2.accumulateWeighted((halved(self._odds) > 0).view(np.uint8), self._presence, RATE)


def scaled(odds: np.ndarray) -> np.ndarray:
    """Log odds as a plane, from -2 to 2."""
    return odds * (2 / SURE)
