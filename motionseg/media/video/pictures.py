"""Decoded frames, and the one place where they become upright 8-bit RGB arrays."""

import dataclasses
import itertools
import threading
from collections.abc import Callable, Iterable
from typing import Self, cast

import av
import cv2
import numpy as np
from av.video.reformatter import Interpolation, VideoReformatter

from motionseg.media.levels import HDR_TRANSFERS, Scale, tone_map
from motionseg.motion.frames import Size


@dataclasses.dataclass(frozen=True)
class Picture:
    """One frame of a clip. Its pixels are converted on demand, at the size that is wanted."""

    time: float  # seconds from the clip's first frame
    duration: float
    rgb: Callable[[Size], np.ndarray]  # makes a new (H, W, 3) uint8 array of that size
    gap: int = 1  # frame periods since the last picture; more than 1 after damage
    restart: bool = False  # the footage does not continue from the last picture
    damaged: bool = False  # see `is_damaged`
    # Copies of the Y, U and V planes, if `VideoWriter.write_planes` can take them unchanged.
    # That saves converting to RGB and back, which costs nearly as much as the encoding.
    planes: Callable[[], list[np.ndarray]] | None = None


def is_damaged(frame: av.VideoFrame, last_was_damaged: bool) -> bool:
    """Each frame is predicted from others, so a decoding error lasts until the next key frame."""
    return frame.is_corrupt or (last_was_damaged and not frame.key_frame)


@dataclasses.dataclass(frozen=True)
class Orientation:
    """One of the eight ways to turn and mirror a picture: a transposition, then the flips."""

    transpose: bool = False
    flip_x: bool = False
    flip_y: bool = False

    @classmethod
    def of(cls, frame: av.VideoFrame) -> Self:
        """How a player shows `frame`. The angle alone cannot tell a mirror from a half turn."""
        matrix = frame.side_data.get("DISPLAYMATRIX")
        if matrix is None:
            return cls()
        xx, xy, _, yx, yy = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
        if abs(xy) > abs(xx):
            return cls(True, yx < 0, xy < 0)
        return cls(False, xx < 0, yy < 0)

    def turn_size(self, size: Size) -> Size:
        """The upright size of a stored size, and the reverse."""
        return (size[1], size[0]) if self.transpose else size

    def apply(self, pixels: np.ndarray) -> np.ndarray:
        if self.transpose:
            pixels = cv2.transpose(pixels)
        if self.flip_x or self.flip_y:
            pixels = cv2.flip(pixels, -1 if self.flip_x and self.flip_y else int(self.flip_x))
        return pixels


class Converter:
    """Scales and converts one stream's frames in a single pass. Threads may share it.

    Without `exact` it is ten times as fast at full size, but colours are a level or two too dark.
    Only if the frames are deep grey is the `survey` of further ones read, to set their `scale`.
    """

    def __init__(
        self, first: av.VideoFrame, survey: Iterable[av.VideoFrame] = (), *, exact: bool = False
    ) -> None:
        frames = filter(_is_deep_grey, itertools.chain([first], survey))
        self.scale = Scale.holding(map(_levels, frames)) if _is_deep_grey(first) else None
        self._exact, self._method = exact, Interpolation.AREA
        if exact:
            self._method |= Interpolation.FULL_CHR_H_INT | Interpolation.ACCURATE_RND
        self.orientation = Orientation.of(first)
        self.size = self.orientation.turn_size((first.width, first.height))
        # Setting a scaler up costs more than using it, and it serves one thread at a time.
        self._scalers: dict[tuple[int, Size], VideoReformatter] = {}

    def rgb(self, frame: av.VideoFrame, size: Size) -> np.ndarray:
        """`frame` as a new, contiguous, upright RGB array of `size`."""
        if self.scale and _is_deep_grey(frame):
            grey = self.orientation.apply(self.scale.to_8_bits(_levels(frame)))
            return cv2.merge([cv2.resize(grey, size, interpolation=cv2.INTER_AREA)] * 3)
        scaler = self._scalers.setdefault((threading.get_ident(), size), VideoReformatter())
        width, height = self.orientation.turn_size(size)
        is_hdr = frame.color_trc in HDR_TRANSFERS
        # Exact scaling is quicker to planes, and it garbles packed 16-bit RGB.
        layout = "gbrp16le" if is_hdr else "gbrp" if self._exact else "rgb24"
        converted = scaler.reformat(
            frame, width, height, layout, interpolation=self._method, threads=1
        )
        if is_hdr:
            pixels = tone_map(converted.to_ndarray(), frame.color_trc)
        elif self._exact:
            green, blue, red = _plane_views(converted)
            pixels = cv2.merge([red, green, blue])
        else:
            pixels = converted.to_ndarray()
            if converted is frame:  # the decoder may still need these pixels
                pixels = pixels.copy()
        return np.ascontiguousarray(self.orientation.apply(pixels))

    def planes(self, frame: av.VideoFrame) -> list[np.ndarray]:
        """Upright copies of the planes of an 8-bit planar frame."""
        return [self.orientation.apply(plane.copy()) for plane in _plane_views(frame)]


def _is_deep_grey(frame: av.VideoFrame) -> bool:
    is_grey = frame.format.name.startswith("gray") and frame.color_trc not in HDR_TRANSFERS
    return is_grey and frame.format.components[0].bits > 8


def _levels(frame: av.VideoFrame) -> np.ndarray:
    return np.nan_to_num(frame.to_ndarray(), posinf=0, neginf=0)


def _plane_views(frame: av.VideoFrame) -> list[np.ndarray]:
    return [
        np.frombuffer(cast(bytes, plane), np.uint8).reshape(plane.height, -1)[:, : plane.width]
        for plane in frame.planes
    ]
