"""Reading a video file that may be rotated, interlaced or damaged, or have broken timestamps."""

import contextlib
import copy
import functools
import itertools
from collections.abc import Generator, Iterator
from fractions import Fraction
from pathlib import Path
from time import gmtime, strftime

import av
import cv2
import numpy as np
from av.container import InputContainer
from av.format import Flags
from av.video.reformatter import ColorRange

from motionseg.errors import InputError
from motionseg.media.levels import HDR_TRANSFERS, SURVEYED
from motionseg.media.limits import MAX_PIXELS, check_size
from motionseg.media.video.clip import USUAL_RATE, Clip
from motionseg.media.video.containers import may_jump, open_container, packets, video_tracks
from motionseg.media.video.decoding import Timeline, decode
from motionseg.media.video.deinterlace import deinterlaced
from motionseg.media.video.pictures import Converter, Picture, is_damaged
from motionseg.media.video.skimming import skimmed
from motionseg.motion.frames import TIME_TOLERANCE

_UNSTATED = (0, 2, 3)  # FFmpeg's numbers for reserved and unspecified colour properties
_BT601 = (2, 5, 6)  # the matrices that are read as BT.601; 2 is unspecified
_FASTEST_RATE = 1000  # a stated rate from here up is the time base, not a frame rate
_SAME_RATE = 1e-4  # so that 29.97 stands for 30000/1001
_MISSING_PERIODS = 2.5  # stated durations are off by a frame or two in healthy files


class VideoFile(Clip):
    """A video file. Creating it decodes one frame, so an unreadable file is refused at once.

    `rate` overrules the stated one. Private times are the file's own, and public ones are `pace`
    times those. `track` counts the video tracks from 1.
    """

    def __init__(self, path: Path, rate: Fraction | None = None, track: int | None = None) -> None:
        self.path = path
        self.warnings, self._standing_warnings = [], list[str]()
        self.stream_index = self._choose_track(track)
        with self._open(threads=1) as (container, stream):
            check_size(path, (stream.codec_context.width, stream.codec_context.height))
            self.can_seek = not may_jump(container)
            self.tags = {**stream.metadata, **container.metadata}
            self._stamps_are_dts = container.format.name == "avi"  # AVI stores no display times
            is_raw = Flags.no_timestamps in Flags(container.format.flags)
            self._tick = None if is_raw else stream.time_base  # seconds in one unit of a stamp
            stated = _stated_rate(stream, is_raw=is_raw)
            self._rate = stated or rate or USUAL_RATE
            self.rate = rate if rate and abs(rate / self._rate - 1) > _SAME_RATE else self._rate
            self.pace = float(self._rate / self.rate)
            if not (stated or rate):
                self._standing_warnings.append(
                    f"the file states no frame rate, so {USUAL_RATE} a second is assumed; "
                    "set it with --frame-rate"
                )
            decoded = self._decode(container, stream)
            lost, first = next(((n, frame) for n, frame in enumerate(decoded) if frame), (0, None))
            if first is None:
                raise InputError(
                    f"{path}: no frame can be decoded; the video is damaged, or its frames are "
                    f"over the limit of {MAX_PIXELS // 10**6} megapixels"
                )
            check_size(path, (first.width, first.height))
            self._origin = self._stamp(first) or 0.0
            if container.format.name == "dhav":  # its stamps count the camera's clock from 1970
                self.tags["date"] = strftime("%Y-%m-%d %H:%M:%S", gmtime(self._origin))
            self._duration = _duration(container, stream, self._origin)
            self.duration = self._duration and self._duration * self.pace
            self.lost_start = float(lost / self.rate)
            aspect = stream.sample_aspect_ratio or Fraction(1)
        if lost:
            self._standing_warnings.append(
                f"the first {self.lost_start:.2f} s cannot be decoded, and times count from there"
            )
        self.timeline = self._new_timeline()  # of the latest reading; `Soundtrack` uses it too
        self._converter = Converter(first, self._survey(), exact=True)
        self.size = self._converter.size
        self.pixel_aspect = 1 / aspect if self._converter.orientation.transpose else aspect
        self._is_hdr = first.color_trc in HDR_TRANSFERS
        if not self._is_hdr and first.color_primaries not in _UNSTATED:
            self.primaries = first.color_primaries
        if not self._is_hdr and first.color_trc not in _UNSTATED:
            self.transfer = first.color_trc
        if first.colorspace in _BT601 and first.format.name.startswith(("yuv", "nv")):
            self.matrix = first.colorspace  # so players show our videos in the same colours

    def pictures(
        self, start: float = 0.0, end: float | None = None, *, threads: int = 1, skim: float = 0.0
    ) -> Generator[Picture, None, None]:
        self.warnings = self._standing_warnings.copy()
        if self._is_hdr:
            self.warnings.append("the video is HDR; videos made from it are tone-mapped to SDR")
        last_time, last_size, period = None, None, float(1 / self.rate)
        start, end, skim = start / self.pace, end and end / self.pace, skim / self.pace
        with contextlib.closing(self._frames(start, end, threads, skim)) as frames:
            for frame, (own_time, after_damage, damaged) in deinterlaced(frames):
                time = round(own_time * self.pace, 6)
                size = (frame.width, frame.height)
                resized = last_size not in (None, size)
                if resized:
                    self._warn_of_size(size, time)
                gap = 1
                if after_damage and last_time is not None:
                    gap = max(1, round((time - last_time) * self.rate))
                rgb = functools.partial(self._converter.rgb, frame)
                planes = functools.partial(self._converter.planes, frame)
                plain = planes if self._is_plain(frame) else None
                yield Picture(
                    time, period, rgb, gap=gap, restart=resized, damaged=damaged, planes=plain
                )
                last_time, last_size = time, size
        self.warnings += self._converter.scale.warnings() if self._converter.scale else []

    def frames_before(self, start: float) -> int:
        if not start:
            return 0
        if not self.can_seek or self._stamps_are_dts:
            return sum(1 for _ in copy.copy(self).pictures(0, start))
        with self._open(threads=1) as (container, stream):  # packets need no decoding
            tick, end = stream.time_base or 0, start / self.pace - TIME_TOLERANCE
            early = itertools.takewhile(
                lambda packet: (packet.dts or 0) * tick - self._origin < end,
                packets(container, stream),
            )
            times = ((packet.pts or 0) * tick - self._origin for packet in early)
            return sum(-TIME_TOLERANCE < time < end for time in times)

    def grey_frames(self) -> Generator[np.ndarray, None, None]:
        """Every frame's upright grey levels: exactly those stored, in a lossless grey video."""
        with self._open(threads=1) as (container, stream):
            for frame in filter(None, self._decode(container, stream)):
                if frame.format.name == "gray":
                    yield self._converter.orientation.apply(frame.to_ndarray().copy())
                else:
                    yield cv2.cvtColor(self._converter.rgb(frame, self.size), cv2.COLOR_RGB2GRAY)

    def _survey(self) -> Iterator[av.VideoFrame]:
        """Frames from all over the file or, if it is short or cannot be sought in, its first."""
        is_long = self.can_seek and (self._duration or 0) * self._rate > SURVEYED
        for start in np.linspace(0, self._duration or 0, SURVEYED if is_long else 1, False):
            with contextlib.closing(self._decode_from(start, 1, 0)) as decoded:
                yield from itertools.islice(filter(None, decoded), 1 if is_long else SURVEYED)

    def _choose_track(self, number: int | None) -> int:
        tracks, main = video_tracks(self.path)
        if number is None and len(tracks) > 1:
            self._standing_warnings.append(
                f"the file has {len(tracks)} video tracks, and only track "
                f"{tracks.index(main) + 1} is read; choose another with --video-track"
            )
        if number and number > len(tracks):
            raise InputError(f"{self.path}: there is no video track {number}; it has {len(tracks)}")
        return tracks[number - 1] if number else main

    def _frames(
        self, start: float, end: float | None, threads: int, skim: float
    ) -> Generator[tuple[av.VideoFrame, tuple[float, bool, bool]], None, None]:
        """Each frame of the span with its time, whether it follows a loss, and if it is damaged."""
        timeline = self.timeline = self._new_timeline()
        time, lost, lost_before, flawed, last_length = 0.0, 0, 0, 0, 0.0
        damaged = False
        with contextlib.closing(self._decode_from(start, threads, skim)) as decoded:
            for frame in decoded:
                if frame is None:
                    lost += time >= start
                    continue
                time = timeline.place(self._stamp(frame))
                damaged = is_damaged(frame, damaged or lost > lost_before)
                if end is not None and time >= end - TIME_TOLERANCE:
                    break
                last_length = float((frame.duration or 0) * (frame.time_base or 0))
                if time >= start - TIME_TOLERANCE:
                    flawed += frame.is_corrupt
                    yield frame, (time, lost > lost_before, damaged)
                    lost_before = lost
            else:
                self._warn_if_cut_off(time + max(last_length, float(1 / self._rate)))
        if lost:
            self.warnings.append(f"damaged frames were skipped: {lost}")
        if flawed:
            self.warnings.append(f"frames were decoded with errors: {flawed}")
        if jumps := len(timeline.shifts) - 1:
            self.warnings.append(f"jumps in the timestamps were closed: {jumps}")

    def _decode_from(
        self, start: float, threads: int, skim: float
    ) -> Generator[av.VideoFrame | None, None, None]:
        """The frames from a key frame at or before `start`."""
        # A seek may land late, as with an open group of pictures: then go further back.
        for target in (start, start - 10) if self.can_seek else ():
            if target <= 0:
                break
            with self._open(threads) as (container, stream):
                try:
                    container.seek(round((self._origin + target) * av.time_base))
                except av.FFmpegError:
                    break
                frames = self._decode(container, stream, skim, after_seek=True)
                first = next(filter(None, frames), None)
                stamp = self._stamp(first) if first else None
                if stamp is not None and stamp - self._origin <= start + TIME_TOLERANCE:
                    yield from itertools.chain([first], frames)
                    return
        with self._open(threads) as (container, stream):
            yield from self._decode(container, stream, skim)

    def _decode(
        self,
        container: InputContainer,
        stream: av.VideoStream,
        skim: float = 0.0,
        *,
        after_seek: bool = False,
    ) -> Iterator[av.VideoFrame | None]:
        period = float(1 / self._rate) if self._tick and not self._stamps_are_dts else None
        given = packets(container, stream)
        if skim and period and self.can_seek:
            marked = skimmed(stream, given, period, skim)
        else:
            marked = ((packet, False) for packet in given)
        return decode(stream, marked, period, after_seek=after_seek)

    @contextlib.contextmanager
    def _open(self, threads: int) -> Iterator[tuple[InputContainer, av.VideoStream]]:
        with open_container(self.path) as container:
            stream = container.streams[self.stream_index]
            assert isinstance(stream, av.VideoStream)
            stream.codec_context.options = {"max_pixels": str(MAX_PIXELS)}
            stream.codec_context.thread_count = threads
            stream.codec_context.thread_type = "AUTO"
            yield container, stream

    def _is_plain(self, frame: av.VideoFrame) -> bool:
        """Whether the frame is stored just as `VideoWriter` would store it in H.264."""
        size = self._converter.orientation.turn_size((frame.width, frame.height))
        return (
            (frame.format.name, frame.colorspace, size) == ("yuv420p", self.matrix, self.size)
            and frame.color_range != ColorRange.JPEG
            and frame.color_trc not in HDR_TRANSFERS
            and size[0] % 2 == size[1] % 2 == 0
        )

    def _new_timeline(self) -> Timeline:
        return Timeline(self._origin, float(1 / self._rate), may_jump=not self.can_seek)

    def _stamp(self, frame: av.VideoFrame) -> float | None:
        ticks = frame.dts if self._stamps_are_dts else frame.pts
        return None if ticks is None or self._tick is None else float(ticks * self._tick)

    def _warn_of_size(self, size: tuple[int, int], time: float) -> None:
        if not any(warning.startswith("the frame size") for warning in self.warnings):
            width, height = self._converter.orientation.turn_size(size)
            self.warnings.append(
                f"the frame size changes to {width}x{height} at {time:.2f} s; "
                "all frames are scaled to the size of the first"
            )

    def _warn_if_cut_off(self, reached: float) -> None:
        if self._duration and self.can_seek:
            missing = self._duration - reached
            if missing * self._rate > _MISSING_PERIODS:
                self.warnings.append(
                    f"the file is cut off: the last {missing:.2f} s of {self._duration:.2f} s "
                    "are missing"
                )


def _stated_rate(stream: av.VideoStream, *, is_raw: bool) -> Fraction | None:
    """A raw stream has no container to state a rate, so FFmpeg's guesses are its default."""
    rates = [stream.guessed_rate, stream.average_rate]
    if is_raw:
        rates = [stream.codec_context.framerate]
    return next((Fraction(rate) for rate in rates if rate and rate < _FASTEST_RATE), None)


def _duration(container: InputContainer, stream: av.VideoStream, origin: float) -> float | None:
    if container.format.name == "avi" and stream.frames and stream.time_base:
        return float(stream.frames * stream.time_base)  # `duration` is guessed from the file's size
    if stream.duration and stream.time_base:
        late = origin - float((stream.start_time or 0) * stream.time_base)
        return float(stream.duration * stream.time_base) - max(0.0, late)
    with contextlib.suppress(KeyError, ValueError):  # Matroska's tag holds the time of the end
        hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
        return 3600 * hours + 60 * minutes + seconds - origin
    if container.duration and len(container.streams) == 1:  # else the sound may be the longer
        return container.duration / av.time_base - origin
    return None
