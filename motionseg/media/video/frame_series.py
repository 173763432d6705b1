"""A folder of numbered pictures, or a TIFF stack, read as one clip."""

import contextlib
import functools
import math
from collections.abc import Generator, Iterator, Sequence
from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np

from motionseg.errors import InputError
from motionseg.media import images
from motionseg.media.levels import SURVEYED, Scale
from motionseg.media.numbered import numbered_pictures
from motionseg.media.video.clip import Clip
from motionseg.media.video.pictures import Picture

_Frame = Path | images.Page


class FrameSeries(Clip):
    def __init__(self, path: Path, rate: Fraction) -> None:
        self.path, self.rate = path, rate
        self.warnings = []
        self._files = [path / name for _, name in numbered_pictures(path)] if path.is_dir() else []
        if path.is_dir() and not self._files:
            raise InputError(f"{path}: the folder holds neither videos nor numbered frames")
        with self._frames() as frames:
            self.duration = float(len(frames) / rate)
            self._scale = Scale.holding(_deep_levels(frames[:: math.ceil(len(frames) / SURVEYED)]))
            first = next((one for one in map(self._read, frames) if one is not None), None)
        if first is None:
            raise InputError(f"{path}: none of its {len(frames)} frames can be read")
        self.size = (first.shape[1], first.shape[0])

    def pictures(
        self, start: float = 0.0, end: float | None = None, *, threads: int = 1, skim: float = 0.0
    ) -> Generator[Picture, None, None]:
        self.warnings = []
        first, stop = self.frames_before(start), None if end is None else self.frames_before(end)
        gap, last_size, skipped, resized = 1, None, [], []
        with self._frames() as frames:
            for position, frame in enumerate(frames[first:stop], first):
                name = frame.name if isinstance(frame, Path) else f"page {frame.number + 1}"
                if (pixels := self._read(frame)) is None:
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
        self.warnings += self._scale.warnings()

    def _frames(self) -> contextlib.AbstractContextManager[Sequence[_Frame]]:
        return contextlib.nullcontext(self._files) if self._files else images.open_pages(self.path)

    def _read(self, frame: _Frame) -> np.ndarray | None:
        """Its pixels, or None if it is damaged."""
        try:
            return images.read_image(frame, "frame", self._scale)
        except images.UnreadableImage:
            return None


def _deep_levels(frames: Sequence[_Frame]) -> Iterator[np.ndarray]:
    for frame in frames:
        with contextlib.suppress(images.UnreadableImage), images.open_image(frame, "frame") as one:
            if (levels := images.deep_levels(one)) is None:
                return
            yield levels
