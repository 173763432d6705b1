"""One connection to a live source: a webcam, a network stream, or a file played at its own pace."""

import contextlib
import dataclasses
import functools
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.stream import Discard

from motionseg.errors import InputError
from motionseg.media.capture.addresses import scheme_of, source_name
from motionseg.media.capture.network import SCHEMES, open_url
from motionseg.media.capture.tls import authorities
from motionseg.media.capture.webcams import open_webcam
from motionseg.media.limits import MAX_PIXELS, check_size
from motionseg.media.video.clip import USUAL_RATE
from motionseg.media.video.deinterlace import deinterlaced
from motionseg.media.video.open_clip import open_clip
from motionseg.media.video.pictures import Converter, is_damaged
from motionseg.motion.frames import Size
from motionseg.options.live import SourceOptions
from motionseg.threads import one_core_of

_LONGEST_BACKLOG = 0.5  # seconds that decoding may fall behind before packets are skipped
_LONGEST_KEY_INTERVAL = 30.0  # seconds of packets that may pass without a picture
_LONGEST_PAUSE = 10.0  # seconds; a longer step in a recording's timestamps is a jump


@dataclasses.dataclass(frozen=True)
class Capture:
    """A frame as it arrives. Its pixels are converted only if it is not dropped."""

    rgb: Callable[[Size], np.ndarray]
    size: Size
    gap: int = 1  # frame periods since the last capture
    restart: bool = False
    damaged: bool = False
    arrived: float = dataclasses.field(default_factory=time.monotonic)


Captures = Generator[Capture, None, None]


def is_recording(source: str) -> bool:
    """Whether `source` is a file or a folder of frames. A bare number is always a webcam."""
    if source.isdecimal() or scheme_of(source):
        return False
    with contextlib.suppress(OSError, ValueError):
        return Path(source).is_file() or Path(source).is_dir()
    return False


def check_source(source: str, options: SourceOptions) -> None:
    """Refuse a source that no amount of waiting would open."""
    name, scheme = source_name(source), scheme_of(source)
    if options.ca_file:
        authorities(options)
    if scheme and scheme not in SCHEMES:
        raise InputError(f"{name}: the scheme is not one of {', '.join(SCHEMES)}")
    if name != source and not scheme and not is_recording(source):
        raise InputError(f"{name}: a URL starts with its scheme, such as rtsp:// or http://")


def connect(source: str, options: SourceOptions, stop: threading.Event) -> Captures:
    """The source's frames as they come, until `stop` is set or a recording ends.

    Raises InputError if the source does not open, stalls or breaks off.
    """
    if is_recording(source):
        yield from _play(Path(source), options.loop, stop)
        return
    name = source_name(source)
    with (open_url if scheme_of(source) else open_webcam)(source, options) as container:
        stream = _chosen_stream(name, container)
        # Closed before the container, since it holds a packet that may lie in the driver's memory.
        with contextlib.closing(_packets(name, container, stream, options.timeout, stop)) as given:
            is_download = container.format.name == "hls" or (container.duration or 0) > 0
            wait = stop.wait if is_download else None  # it would come faster than it plays
            converter, stored_size = None, None
            decoded = _decode(name, stream, given, options.threads, wait)
            for frame, (gap, damaged, arrived) in deinterlaced(decoded):
                # A thermal camera's levels drift over the day.
                has_drifted = bool(converter and converter.scale and converter.scale.clipped > 0.25)
                if converter is None or has_drifted or stored_size != (frame.width, frame.height):
                    converter, stored_size = Converter(frame), (frame.width, frame.height)
                    check_size(name, stored_size)
                rgb = functools.partial(converter.rgb, frame)
                yield Capture(rgb, converter.size, gap, has_drifted, damaged, arrived)


def _chosen_stream(name: str, container: InputContainer) -> av.VideoStream:
    """The first video, or the largest variant of HLS. The other variants are not downloaded."""
    streams = [stream for stream in container.streams.video if stream.codec_context]
    if not streams:
        raise InputError(f"{name}: there is no video in this stream")
    if container.format.name != "hls":
        return streams[0]
    largest = max(streams, key=lambda one: one.codec_context.width * one.codec_context.height)
    for stream in container.streams:
        if stream.index != largest.index:
            stream.discard = Discard.all
    return largest


def _play(path: Path, loop: bool, stop: threading.Event) -> Captures:
    clip = open_clip(path)
    origin, again = None, False
    while True:
        with contextlib.closing(clip.pictures()) as pictures:
            for picture in pictures:
                origin = origin or time.monotonic()
                if stop.wait(origin + picture.time - time.monotonic()):
                    return
                restart = picture.restart or again
                yield Capture(picture.rgb, clip.size, picture.gap, restart, picture.damaged)
                again = False
        if not loop or origin is None:
            return
        origin, again = origin + picture.time + float(1 / clip.rate), True


def _packets(
    name: str,
    container: InputContainer,
    stream: av.VideoStream,
    timeout: float,
    stop: threading.Event,
) -> Generator[av.Packet, None, None]:
    """The video's packets. All streams are read, since sound may go on while the video stalls."""
    deadline = time.monotonic() + timeout
    packets = container.demux()
    try:
        while not stop.is_set():
            try:
                packet = _detached(next(packets, None))
            except (av.BlockingIOError, IndexError):  # a webcam has no frame yet, or a new stream
                stop.wait(0.002)
                packets, packet = container.demux(), av.Packet()
            except av.FFmpegError:
                packet = None
            # A timeout may surface as one last packet, whose picture is from before the stall.
            if time.monotonic() > deadline:
                raise InputError(f"{name}: stalled for {timeout:g} s")
            if packet is None:
                raise InputError(f"{name}: the stream ended")
            if packet.size and packet.stream_index == stream.index:
                yield packet
                deadline = time.monotonic() + timeout
    finally:
        del packets


def _detached(packet: av.Packet | None) -> av.Packet | None:
    """A webcam's packet, and a raw frame made of it, would point into memory that closing frees."""
    if packet is None or not packet.size or "v4l2" not in packet.stream.container.format.name:
        return packet
    copy = av.Packet(packet.size)
    copy.update(bytes(packet))
    copy.stream, copy.time_base = packet.stream, packet.time_base
    copy.pts, copy.dts, copy.is_keyframe = packet.pts, packet.dts, packet.is_keyframe
    return copy


def _decode(
    name: str,
    stream: av.VideoStream,
    packets: Iterable[av.Packet],
    threads: int | None = None,
    wait: Callable[[float], object] | None = None,
) -> Iterator[tuple[av.VideoFrame, tuple[int, bool, float]]]:
    """Each frame with its gap, damage and arrival. A decoder that lags skips to a key frame."""
    decoder = stream.codec_context
    decoder.options = {"max_pixels": str(MAX_PIXELS)}
    decoder.thread_type = "SLICE"  # frame threads would each hold a frame back
    decoder.thread_count = 1 if threads else 0
    period = 1 / float(stream.guessed_rate or USUAL_RATE)
    backlog, skipping, lost, last_stamp = 0.0, False, 0, None
    due, last_picture, damaged = time.monotonic(), time.monotonic(), False
    for packet in packets:
        if packet.dts is not None and packet.time_base:
            stamp = float(packet.dts * packet.time_base)
            if last_stamp is not None and 0 < stamp - last_stamp < _LONGEST_PAUSE:
                period = stamp - last_stamp
                due += period
            last_stamp = stamp
        if wait:
            wait(due - time.monotonic())
        began = time.monotonic()
        skipping = backlog > _LONGEST_BACKLOG or (skipping and not packet.is_keyframe)
        frames = None
        if not skipping:
            with contextlib.suppress(av.FFmpegError), one_core_of(threads):
                frames = decoder.decode(packet)
        lost += frames is None
        for frame in frames or ():
            damaged = is_damaged(frame, damaged)
            yield frame, (1 + lost, damaged, began)
            lost, last_picture = 0, began
        if began - last_picture > _LONGEST_KEY_INTERVAL:
            raise InputError(f"{name}: no frame of this stream can be decoded")
        backlog = max(0.0, backlog + time.monotonic() - began - period)
