"""Making small videos, and reading videos back, with PyAV alone."""

import functools
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np

X264 = {"crf": "10", "preset": "veryfast", "g": "10", "sc_threshold": "0"}
BEEP_AT = 0.6  # seconds after the first frame


def texture(height, width, seed):
    noise = np.random.default_rng(seed).random((height, width, 4), np.float32)
    fine, coarse = cv2.GaussianBlur(noise[..., 0], (0, 0), 2), cv2.GaussianBlur(noise, (0, 0), 8)
    mixed = (fine / fine.std())[..., None] + 0.5 * coarse[..., 1:] / coarse.std()
    return np.clip(125 + 30 * (mixed - mixed.mean()), 20, 235).astype(np.uint8)


@functools.cache
def scene(count=12, size=(160, 96)):
    """Frames and true masks: the camera pans while a square goes to and fro, 3 pixels a frame."""
    width, height = size
    side = min(size) // 3
    ground, square = texture(height, width + count, 1), texture(side, side, 2)
    frames = np.stack([ground[:, step : step + width] for step in range(count)])
    masks = np.zeros(frames.shape[:3], bool)
    reach = max(1, width - side - width // 4)
    for step in range(count):
        left = width // 8 + reach - abs(3 * step % (2 * reach) - reach)
        place = np.s_[step, height // 4 : height // 4 + side, left : left + side]
        frames[place], masks[place] = square * (1, 0.7, 0.4), True
    frames.flags.writeable = masks.flags.writeable = False
    return frames, masks


def write_video(
    path,
    frames,
    *,
    codec="libx264",
    pixels="yuv420p",
    settings=None,
    rate=25,
    times=None,
    matrix="itu709",
    full_range=False,
    sound=None,
    layout="mono",
    prepare=None,
    **container,
):
    """`sound` names a codec for a track with one beep. `prepare(file, stream)` may add more."""
    times = [step / rate for step in range(len(frames))] if times is None else times
    tick = Fraction(1, rate if str(path).endswith((".avi", ".mpg", ".h264")) else 1000)
    with av.open(f"file:{path}", "w", **container) as file:
        audio = sound and file.add_stream(sound, 8000 if sound in ("pcm_alaw", "mp3") else 48000)
        stream = file.add_stream(codec, rate, settings or (X264 if codec == "libx264" else {}))
        stream.height, stream.width = frames[0].shape[:2]
        stream.pix_fmt, stream.codec_context.time_base = pixels, tick
        stream.codec_context.thread_count = 1
        colours = {}
        if pixels.startswith("yuv"):
            colours = {"dst_colorspace": matrix, "dst_color_range": 1 + full_range}
            stream.codec_context.colorspace = {"itu709": 1, "itu601": 6, "bt2020": 9}[matrix]
            stream.codec_context.color_range = 1 + full_range
        if audio:
            audio.layout = layout
        finish = prepare and prepare(file, stream)
        for picture, time in zip(frames, times, strict=True):
            given = "rgb48le" if picture.dtype == np.uint16 else "rgb24"
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), given)
            frame = frame.reformat(format=pixels, threads=1, **colours)
            frame.pts, frame.time_base = round(time / tick), tick
            _mux(file, stream.encode(frame), round(1 / rate / tick))
        _mux(file, stream.encode(), round(1 / rate / tick))
        if audio:
            write_beep(file, audio, times[0], times[-1] + 1 / rate - times[0])
        if callable(finish):
            finish()
    return Path(path)


def with_second_track(path, front, rear):
    """A dashcam's file."""

    def add_rear(file, _):
        stream = file.add_stream("libx264", 25, X264)
        stream.height, stream.width = rear[0].shape[:2]
        frames = [av.VideoFrame.from_ndarray(np.ascontiguousarray(picture)) for picture in rear]
        for number, frame in enumerate(frames):
            frame.pts, frame.time_base = number, Fraction(1, 25)
        return lambda: [file.mux(stream.encode(frame)) for frame in [*frames, None]]

    return write_video(path, front, prepare=add_rear)


def write_beep(file, stream, start, length):
    clock = np.arange(round(length * stream.rate)) / stream.rate
    wave = np.sin(2 * np.pi * 880 * clock) * ((clock >= BEEP_AT) & (clock < BEEP_AT + 0.1))
    for first in range(0, len(wave), 160):
        samples = (20000 * wave[None, first : first + 160]).astype(np.int16)
        frame = av.AudioFrame.from_ndarray(samples, "s16", "mono")
        frame.sample_rate, frame.time_base = stream.rate, Fraction(1, stream.rate)
        frame.pts = round(start * stream.rate) + first
        file.mux(stream.encode(frame))
    file.mux(stream.encode())


def read_video(path, pixels="rgb24", decoder=None):
    """The frames as stored, and their times."""
    with av.open(f"file:{path}") as file:
        stream = file.streams.video[0]
        codec = av.CodecContext.create(decoder, "r") if decoder else stream.codec_context
        frames = [frame for packet in file.demux(stream) for frame in codec.decode(packet)]
        times = [float(frame.pts * stream.time_base) for frame in frames]
        return np.stack([frame.to_ndarray(format=pixels) for frame in frames]), times


def beep_times(path):
    """When each beep of the sound track begins."""
    loud = []
    with av.open(f"file:{path}") as file:
        for frame in file.decode(audio=0):
            samples = frame.to_ndarray()[0]
            full = 32768 if samples.dtype == np.int16 else 1
            loud += list(frame.time + np.flatnonzero(abs(samples) > 0.2 * full) / frame.rate)
    return [time for time, last in zip(loud, [-1, *loud], strict=False) if time - last > 0.2]


def packet_places(path):
    """The position and size of each video packet in the file."""
    with av.open(f"file:{path}") as file:
        return [(packet.pos, packet.size) for packet in file.demux(video=0) if packet.size]


def difference(first, second):
    """The mean difference in levels."""
    return np.abs(np.asarray(first, float) - second).mean()


def _mux(file, packets, duration):
    for packet in packets:
        packet.duration = duration
        file.mux(packet)
