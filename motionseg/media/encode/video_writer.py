"""Writing a video one picture at a time."""

import contextlib
import dataclasses
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

import av
import cv2
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from motionseg.errors import OutputError
from motionseg.media.encode.soundtrack import Soundtrack
from motionseg.media.video.clip import BT709, USUAL_RATE, Clip
from motionseg.media.video.containers import open_container
from motionseg.media.video.video_file import VideoFile
from motionseg.motion.frames import Size

_TICK = Fraction(1, 120_000)  # divides the frame period at every usual rate


@dataclasses.dataclass(frozen=True)
class Encoding:
    container: str
    codec: str
    given: str  # the pixel format of the arrays to write
    stored: str
    settings: Mapping[str, str]


_X264 = {"preset": "superfast", "crf": "20", "bf": "0"}
_PRORES = {"profile": "4444", "global_quality": "472"}
_VPX = {"crf": "24", "b": "0", "deadline": "realtime", "cpu-used": "6"}

H264 = Encoding("mp4", "libx264", given="rgb24", stored="yuv420p", settings=_X264)
QUICK_H264 = dataclasses.replace(H264, settings={"preset": "ultrafast", "crf": "24"})
PRORES = Encoding("mov", "prores_ks", given="rgba", stored="yuva444p10le", settings=_PRORES)
VP9 = Encoding("webm", "libvpx-vp9", given="rgba", stored="yuva420p", settings=_VPX)
OPAQUE_PRORES = dataclasses.replace(PRORES, given="rgb24", stored="yuv444p10le")
OPAQUE_VP9 = dataclasses.replace(VP9, given="rgb24", stored="yuv420p")
FFV1 = Encoding("matroska", "ffv1", given="gray", stored="gray", settings={})
FFV1_16 = dataclasses.replace(FFV1, given="gray16le", stored="gray16le")


class VideoWriter:
    """Takes pictures with their times. Use it in a `with` block, or call `close` or `abort`.

    With `growing`, the file plays up to about the last second written, even after a kill.

    The frame rate, pixel aspect ratio and colour tags are copied from the clip `like`. With
    `sound`, so is its sound at the times of the pictures.
    """

    def __init__(
        self,
        path: Path,
        size: Size,
        encoding: Encoding = H264,
        *,
        like: Clip | None = None,
        rate: Fraction | float | None = None,
        sound: bool = True,
        growing: bool = False,
        threads: int = 1,
        comment: str | None = None,
        timecode: str | None = None,
    ) -> None:
        self.path = path
        self.warnings: list[str] = []
        self._size, self._encoding = size, encoding
        self._is_growing = growing
        self._pace = like.pace if like else 1.0  # slow motion stays slow, and keeps its sound
        rate = rate or (like.rate * self._pace if like else USUAL_RATE)
        rate = Fraction(rate).limit_denominator(1001)
        self._period = max(1, round(1 / rate / _TICK))
        self._matrix = like.matrix if like else BT709
        self._origin: float | None = None
        self._last_tick = -1
        self._scaler = VideoReformatter()
        self._sound: Soundtrack | None = None
        self._is_released = False
        self._container = av.open(
            f"file:{path.absolute()}",
            "w",
            format=encoding.container,
            container_options=_container_settings(encoding, growing),
        )
        with self._failing_cleanly():
            tags = {"comment": comment, "timecode": timecode}
            self._container.metadata.update({name: text for name, text in tags.items() if text})
            self._stream = self._add_stream(rate, like, growing, threads)
            if sound and isinstance(like, VideoFile) and encoding.codec != FFV1.codec:
                self._sound = Soundtrack(like, self._container)
                self.warnings = self._sound.warnings
            self._container.start_encoding()

    def write(self, picture: np.ndarray, time: float) -> None:
        """Add one picture. The video starts at the first picture's time."""
        if picture.shape[1::-1] != self._size:
            raise OutputError(f"{self.path}: a picture's size differs from the video's")
        self._check_is_open()
        self._write(self._frame(picture), time)

    def write_planes(self, planes: Sequence[np.ndarray], time: float) -> None:
        """Add one picture to an H.264 video, from `Picture.planes` of the `like` clip."""
        self._check_is_open()
        stacked = np.concatenate([plane.ravel() for plane in planes]).reshape(-1, self._size[0])
        self._write(av.VideoFrame.from_numpy_buffer(stacked, "yuv420p"), time)

    def _write(self, frame: av.VideoFrame, time: float) -> None:
        time /= self._pace
        if self._origin is None:
            self._origin = time
        self._last_tick = max(self._last_tick + 1, round((time - self._origin) / _TICK))
        frame.pts, frame.time_base = self._last_tick, _TICK
        codec = self._stream.codec_context  # ProRes states its colours in every frame too
        frame.color_primaries, frame.color_trc = codec.color_primaries, codec.color_trc
        frame.colorspace = codec.colorspace
        with self._failing_cleanly():
            self._encode(frame)
            if self._sound:
                self._sound.copy(self._origin, time)

    def close(self) -> None:
        self._check_is_open()
        with self._failing_cleanly():
            self._encode(None)
            if self._sound and self._origin is not None:
                length = float((self._last_tick + self._period) * _TICK)
                self._sound.finish(self._origin, self._origin + length)
            self._release()

    def abort(self) -> None:
        """Give up. Only a growing file that has something in it is kept."""
        if not self._is_released:
            self._discard()

    def _discard(self) -> None:
        try:
            with contextlib.suppress(av.FFmpegError, OSError):
                self._release()
        finally:
            with contextlib.suppress(OSError):
                if not (self._is_growing and self.path.stat().st_size):
                    self.path.unlink()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        if error_type:
            self.abort()
        else:
            self.close()

    def _add_stream(
        self, rate: Fraction, like: Clip | None, growing: bool, threads: int
    ) -> av.VideoStream:
        settings = dict(self._encoding.settings)
        if growing and self._encoding.codec == H264.codec:
            settings["tune"] = "zerolatency"  # frames held back in the encoder would be lost
        stream: Any = self._container.add_stream(self._encoding.codec, rate, settings)
        codec = stream.codec_context
        (width, height), aspect = self._size, like.pixel_aspect if like else Fraction(1)
        if self._encoding.container == "webm":  # PyAV cannot state a pixel shape there
            width, aspect = max(1, round(width * aspect)), Fraction(1)
        codec.width, codec.height = (side + self._padding(side) for side in (width, height))
        codec.pix_fmt = self._encoding.stored
        codec.time_base = stream.time_base = _TICK
        codec.thread_count, codec.thread_type = threads, "AUTO"
        codec.sample_aspect_ratio = aspect
        if self._encoding.codec == FFV1.codec:
            codec.color_range = ColorRange.JPEG
        else:
            codec.color_range, codec.colorspace = ColorRange.MPEG, self._matrix
            codec.color_primaries = like.primaries if like else BT709
            codec.color_trc = like.transfer if like else BT709
        return stream

    def _padding(self, side: int) -> int:
        """H.264 halves the colour planes, and so needs even sides."""
        return side % 2 if self._encoding.codec == H264.codec else 0

    def _frame(self, picture: np.ndarray) -> av.VideoFrame:
        right, below = map(self._padding, self._size)
        if right or below:
            picture = cv2.copyMakeBorder(picture, 0, below, 0, right, cv2.BORDER_REPLICATE)
        if self._encoding.codec == FFV1.codec:
            pixels = np.ascontiguousarray(picture)
            return av.VideoFrame.from_numpy_buffer(pixels, self._encoding.given)
        return self._scaler.reformat(
            av.VideoFrame.from_numpy_buffer(np.ascontiguousarray(picture), self._encoding.given),
            width=self._stream.codec_context.width,
            format=self._encoding.stored,
            dst_colorspace=Colorspace.ITU709 if self._matrix == BT709 else Colorspace.ITU601,
            dst_color_range="MPEG",
            interpolation=Interpolation.AREA,
            threads=1,
        )

    def _encode(self, frame: av.VideoFrame | None) -> None:
        for packet in self._stream.encode(frame):
            packet.duration = self._period  # or players would drop the last frame
            self._container.mux(packet)

    def _check_is_open(self) -> None:
        """A closed container has freed its streams, and PyAV would still use them."""
        if self._is_released:
            raise OutputError(f"{self.path}: it is closed")

    def _release(self) -> None:
        if self._is_released:
            return
        self._is_released = True
        if self._sound:
            self._sound.close()
        self._container.close()

    @contextlib.contextmanager
    def _failing_cleanly(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._discard()  # also if it was the closing that failed
            if isinstance(error, av.FFmpegError | OSError):
                raise OutputError(f"{self.path}: cannot be written ({error.strerror})") from error
            raise


def read_comment(path: Path) -> str | None:
    with open_container(path) as container:
        return container.metadata.get("comment") or container.metadata.get("COMMENT")


def _container_settings(encoding: Encoding, growing: bool) -> dict[str, str]:
    if encoding.container not in ("mp4", "mov"):
        return {"flush_packets": "1", "cluster_time_limit": "500"} if growing else {}
    if growing:
        flags = "empty_moov+default_base_moof"
        return {"movflags": flags, "frag_duration": "500000", "flush_packets": "1"}
    return {"movflags": "faststart"}


def timecode_at(clip: Clip, frame: int) -> str | None:
    stated = {name.lower(): text for name, text in clip.tags.items()}.get("timecode", "")
    if not (match := re.fullmatch(r"(\d\d):(\d\d):(\d\d)([:;.])(\d{2,3})", stated, re.ASCII)):
        return None
    hours, minutes, seconds, number = map(int, match.group(1, 2, 3, 5))
    rate, minutes = max(1, round(clip.rate * clip.pace)), 60 * hours + minutes
    # Drop-frame counting skips the first numbers of each minute but the tenth.
    skipped = 0 if match[4] == ":" else rate // 15
    frame += (60 * minutes + seconds) * rate + number - skipped * (minutes - minutes // 10)
    tens, rest = divmod(frame, 600 * rate - 9 * skipped)
    frame += skipped * (9 * tens + max(rest - skipped, 0) // (60 * rate - skipped))
    seconds, number = divmod(frame, rate)
    return time.strftime("%H:%M:%S", time.gmtime(seconds)) + f"{match[4]}{number:02}"
