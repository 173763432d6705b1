"""Carrying a source's sound into a new video, in step with the pictures."""

import contextlib
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
from av.container import OutputContainer
from av.stream import Disposition

from motionseg.media.video.containers import open_container, packets
from motionseg.media.video.video_file import VideoFile

_RATE = 48_000  # of sound that is encoded again; AAC and Opus both take it
# The encoder for each container, and the codecs that are copied into it as they are.
_MP4_CODECS, _WEBM_CODECS = ("aac", ("aac", "mp3")), ("libopus", ("opus", "vorbis"))
_LOWEST_COPIED_RATE = 16_000  # MP4 refuses MP3 below this
_RUN_UP = 1.0  # seconds of sound before the start, which a decoder may need
_WAIT_FOR_JUMP = 2.0  # seconds to wait for the video to reach a jump in the sound's timestamps


class Soundtrack:
    """The source's main sound track: copied if players take its codec, or else encoded again."""

    def __init__(self, source: VideoFile, output: OutputContainer) -> None:
        self.warnings: list[str] = []
        self._source, self._output = source, output
        self._input = open_container(source.path)
        self._steps: Iterator[float] = iter(())
        self._reached, self._now, self._start = -math.inf, 0.0, 0.0
        self._resampler: av.AudioResampler | None = None
        self._form: object = None  # of the sound that the resampler takes
        self._samples = 0
        tracks = self._input.streams.audio
        usable = [one for one in tracks if one.codec_context and one.codec_context.sample_rate]
        if not usable:
            if tracks:
                self.warnings.append("the sound cannot be decoded and is left out")
            return
        track = max(usable, key=lambda one: Disposition.default in one.disposition)
        codec, copied = _WEBM_CODECS if output.format.name == "webm" else _MP4_CODECS
        sound = track.codec_context
        name = sound.codec.canonical_name
        self._is_copied = name in copied and sound.sample_rate >= _LOWEST_COPIED_RATE
        self._stream: Any
        if self._is_copied:
            self._stream = output.add_stream_from_template(track)
        else:
            layout = "mono" if sound.channels == 1 else "stereo"
            self._stream = output.add_stream(codec, _RATE, layout=layout)
            self._stream.codec_context.time_base = Fraction(1, _RATE)
        self._steps = self._write_packets(track)

    def copy(self, start: float, now: float) -> None:
        """Write the sound up to the source's time `now`, for a video that begins at `start`."""
        self._start, self._now = start, now
        while self._reached < now:
            self._reached = next(self._steps, math.inf)

    def finish(self, start: float, end: float) -> None:
        """Write the rest, up to the source's time `end`."""
        self.copy(start, end)
        if self._resampler:
            self._encode(None)
            self._output.mux(self._stream.encode(None))

    def close(self) -> None:
        self._steps = iter(())
        self._input.close()

    def _write_packets(self, track: av.AudioStream) -> Iterator[float]:
        """Yield the time of each packet, and write the packet when resumed."""
        timeline, tick = self._source.timeline, track.time_base or Fraction(1, _RATE)
        shift, jumps, last, last_length = timeline.shifts[0], 0, None, 0.0
        if self._source.can_seek and self._start > _RUN_UP:
            with contextlib.suppress(av.FFmpegError):
                self._input.seek(round((self._start - _RUN_UP - shift) * av.time_base))
        for packet in packets(self._input, track):
            if packet.pts is None:
                continue
            stamp, length = float(packet.pts * tick), float((packet.duration or 0) * tick)
            if last is not None and timeline.is_jump(stamp + shift - last):
                # Take the shift that the pictures get, so that errors do not add up over jumps.
                while len(timeline.shifts) <= jumps + 1 and self._now < last + _WAIT_FOR_JUMP:
                    yield self._now
                if len(timeline.shifts) > jumps + 1:
                    jumps += 1
                    shift = timeline.shifts[jumps]
                else:
                    shift = last + last_length - stamp
            time = stamp + shift
            if last is not None and time < last + max(last_length, float(tick)) / 2:
                continue  # it would overlap the sound before a jump
            last, last_length = time, length
            if time + length >= self._start - (length if self._is_copied else _RUN_UP):
                yield time
                packet.pts = packet.dts = round((time - self._start) / tick)
                self._write(packet)

    def _write(self, packet: av.Packet) -> None:
        if self._is_copied:
            packet.stream = self._stream
            self._output.mux(packet)
            return
        try:
            frames: list[Any] = packet.decode()
        except av.FFmpegError:  # the resampler fills the hole with silence
            return
        for frame in frames:
            self._encode(frame)

    def _encode(self, frame: av.AudioFrame | None) -> None:
        """None flushes. A change of format, as between TV programmes, starts a new resampler."""
        form = frame and (frame.sample_rate, frame.format.name, frame.layout.name)
        if self._resampler and form != self._form:
            self._resample(self._resampler, None)
            self._resampler = None
        if frame:
            self._resampler, self._form = self._resampler or self._new_resampler(frame), form
            self._resample(self._resampler, frame)

    def _resample(self, resampler: av.AudioResampler, frame: av.AudioFrame | None) -> None:
        for ready in resampler.resample(frame):
            ready.pts = self._samples
            self._samples += ready.samples
            self._output.mux(self._stream.encode(ready))

    def _new_resampler(self, first: av.AudioFrame) -> av.AudioResampler:
        """Converts to the encoder's format, and pads or trims so that sound keeps to its stamps."""
        codec, written = self._stream.codec_context, self._samples * first.sample_rate // _RATE
        timing = {"async": "1", "first_pts": str(written)}
        # Without a frame size, PyAV would pass sound of the right format on with its holes.
        return av.AudioResampler(codec.format, codec.layout, _RATE, codec.frame_size, timing)
