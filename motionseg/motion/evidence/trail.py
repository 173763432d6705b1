"""What other frames say of each pixel, carried along the flow: the earlier and the later."""

from collections.abc import Sequence

import cv2
import numpy as np

from motionseg.motion.evidence.frame_state import FADE, SETTLED, SURE, FrameState
from motionseg.motion.evidence.measurements import PEAK, peak_speed
from motionseg.motion.evidence.planes import CHANNEL, LEVELS, put
from motionseg.motion.geometry import grids


class Trail:
    """Takes the frames of one scene in order."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        coarse = grids.coarse_shape(shape)
        self._odds = np.zeros(shape, np.float32)  # of the last frame
        # Running means of the residual's x, y and length, and of its share of the peak.
        self._motion = np.zeros((*coarse, 4), np.float32)
        self._presence = np.zeros(coarse, np.float32)  # the running mean of the mask
        self._frames = 0

    def follow(self, frame: FrameState) -> np.ndarray:
        """Move on to the frame. Returns the coarse bool mask that the last one predicts for it."""
        if motion := frame.backward:
            self._odds = grids.pull(self._odds, motion.sources, cv2.BORDER_REPLICATE)
            self._motion = grids.pull(self._motion, motion.coarse_sources, cv2.BORDER_REPLICATE)
            self._presence = grids.pull(self._presence, motion.coarse_sources, cv2.BORDER_REPLICATE)
        return grids.halved(self._odds) > 0

    def measure(self, frame: FrameState) -> None:
        """Average the frame's residual in, and put the planes."""
        if not frame.motions:
            return
        residual = frame.residual
        self._frames += 1
        rate = max(FADE, 1 / self._frames)
        share = cv2.min(residual.speed / peak_speed(frame), 1.0)
        now = cv2.merge([residual.vectors, grids.length(residual.vectors), share])
        cv2.accumulateWeighted(now, self._motion, rate)
        x, y, path, activity = cv2.split(self._motion)
        drift, least = grids.length(vectors := cv2.merge([x, y])), FADE * residual.noise
        usual, peak = (q + least for q in grids.quantiles(drift, residual.seen, 0.5, PEAK))
        put(
            frame.planes,
            drift=vectors / peak,
            drift_speed=grids.log1p(drift / usual),
            steadiness=2 * drift / (path + least),
            activity=2 * activity,
            presence=2 * self._presence,
            youth=2 * max(1 / self._frames, FADE / 2) ** 0.5,
            odds=scaled(self._odds),
            earlier_odds=scaled(grids.halved(self._odds)),
        )

    def unsettled(self) -> np.ndarray:
        """Coarse bool: the cells that the last frame may mark."""
        return grids.halved(self._odds) > SETTLED

    def learn(self, frame: FrameState) -> None:
        if frame.motions:
            self._odds = odds = frame.evidence.odds
            cv2.accumulateWeighted((grids.halved(odds) > 0).view(np.uint8), self._presence, FADE)


def scaled(odds: np.ndarray) -> np.ndarray:
    """Log odds as a plane, from -2 to 2."""
    return odds * (2 / SURE)


def measure_later(frames: Sequence[FrameState]) -> None:
    """Put the first frame's own log odds, the next frame's, and the mean of all later ones."""
    first, total, count = frames[0], None, 0
    for index in reversed(range(len(frames) - 1)):
        if forward := frames[index].forward:
            odds = grids.halved(frames[index + 1].evidence.odds)
            total = odds if total is None else total + odds
            total = grids.pull(total, forward.coarse_sources, cv2.BORDER_REPLICATE)
            count += 1
    own = first.evidence.odds
    if first.forward and total is not None:
        if not first.backward:  # with nothing to remember, a scene's first frame has seen little
            own = grids.pull(frames[1].evidence.odds, first.forward.sources, cv2.BORDER_REPLICATE)
        following = grids.pull(odds, first.forward.coarse_sources, cv2.BORDER_REPLICATE)
        put(first.planes, next_odds=scaled(following), later_odds=scaled(total / count))
    put(first.planes, odds=scaled(own), hindsight=1)


def unsettled(frame: FrameState) -> grids.Box | None:
    """The box round the cells that the frame or later ones may mark. Only it is worth revising."""
    names = ("odds", "next_odds", "later_odds") if frame.forward else ("odds",)
    height, width = frame.objects.labels.shape
    odds = frame.planes[[CHANNEL[name] for name in names], :height, :width].max(axis=0)
    return grids.box_round(scaled(np.array(SETTLED)) * LEVELS < odds)
