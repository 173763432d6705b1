"""A folder of numbered pictures, read as one clip."""

import contextlib
import functools
import math
from collections.abc import Generator, Iterator
from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np

from motionseg.errors import InputError
from motionseg.media.images import Scale, UnreadableImage, deep_levels, open_image, read_image
from motionseg.media.numbered import numbered_pictures
from motionseg.media.video.clip import Clip
from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import TIME_TOLERANCE

_SURVEYED = 100  # frames, spread over the folder, that set the scale of deep ones


class FrameFolder(Clip):
    """Frames in numeric order, evenly spaced in time."""

    def __init__(self, path: Path, rate: Fraction) -> None:
        self.path, self.rate = path, rate
        self.warnings = []
        self._names = [name for _, name in numbered_pictures(path)]
        if not self._names:
            raise InputError(f"{path}: the folder holds neither videos nor numbered frames")
        self.duration = float(len(self._names) / rate)
        self._scale = Scale.holding(self._survey())
        readable = (pixels for name in self._names if (pixels := self._read(name)) is not None)
        first = next(readable, None)
        if first is None:
            raise InputError(f"{path}: none of its {len(self._names)} frames can be read")
        self.size = (first.shape[1], first.shape[0])

    def pictures(
        self, start: float = 0.0, end: float | None = None, *, threads: int = 1, skim: float = 0.0
    ) -> Generator[Picture, None, None]:
        self.warnings = []
        first = max(0, math.ceil((start - TIME_TOLERANCE) * self.rate))
        stop = None if end is None else max(0, math.ceil((end - TIME_TOLERANCE) * self.rate))
        gap, last_size, skipped, resized = 1, None, [], []
        for position, name in enumerate(self._names[first:stop], first):
            pixels = self._read(name)
            if pixels is None:
                gap += 1
                skipped.append(name)
                continue
            size = (pixels.shape[1], pixels.shape[0])
            restart = last_size not in (None, size)
            if restart:
                resized.append(name)
            time = round(float(position / self.rate), 6)
            rgb = functools.partial(cv2.resize, pixels, interpolation=cv2.INTER_AREA)
            yield Picture(time, float(1 / self.rate), rgb, gap=gap, restart=restart)
            gap, last_size = 1, size
        if skipped:
            self.warnings.append(f"damaged frames were skipped: {len(skipped)}, from {skipped[0]}")
        if resized:
            self.warnings.append(
                f"the frame size changes at {resized[0]}; "
                "all frames are scaled to the size of the first"
            )
        if self._scale.has_clipped:
            self.warnings.append(
                f"some frames have levels outside {self._scale.black:g} to {self._scale.white:g}, "
                "the range of the others, and those levels are clipped"
            )

    def _read(self, name: str) -> np.ndarray | None:
        """The frame's pixels, or None if the file is damaged."""
        try:
            return read_image(self.path / name, "frame", self._scale)
        except UnreadableImage:
            return None

    def _survey(self) -> Iterator[np.ndarray]:
        """The levels of frames that have more than 8 bits. One scale keeps the brightness still."""
        for name in self._names[:: math.ceil(len(self._names) / _SURVEYED)]:
            with contextlib.suppress(UnreadableImage), open_image(self.path / name, "frame") as one:
                if (levels := deep_levels(one)) is None:
                    return
                yield levels
