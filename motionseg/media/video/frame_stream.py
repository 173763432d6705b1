"""Frames in memory, as a clip."""

import functools
import itertools
import math
from collections.abc import Generator, Iterable
from fractions import Fraction
from pathlib import Path

import numpy as np

from motionseg.errors import InputError
from motionseg.media.video.clip import USUAL_RATE, Clip
from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import TIME_TOLERANCE, as_frames, at_size, checked_picture


class FrameStream(Clip):
    """They may come only once, so they are kept until each of so many `readings` has passed."""

    def __init__(self, frames: Iterable[np.ndarray], rate: float | None, readings: int) -> None:
        copies = (checked_picture(frame.picture).copy() for frame in as_frames(frames))
        if (first := next(copies, None)) is None:
            raise InputError("there are no frames")
        self.path, self.size, self.warnings = Path("frames"), (first.shape[1], len(first)), []
        self.rate, self.duration = Fraction(rate or USUAL_RATE), None
        self._readings = list(itertools.tee(itertools.chain([first], copies), readings))

    def pictures(
        self, start: float = 0.0, end: float | None = None, *, threads: int = 1, skim: float = 0.0
    ) -> Generator[Picture, None, None]:
        for number, pixels in enumerate(self._readings.pop()):
            if (time := float(number / self.rate)) >= (end or math.inf) - TIME_TOLERANCE:
                return
            if time >= start - TIME_TOLERANCE:
                yield Picture(time, float(1 / self.rate), functools.partial(at_size, pixels))
