"""Cutting stretches out of a clip with their sound, and joining such pieces."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av

from motionseg.errors import OutputError
from motionseg.media.encode.video_writer import VideoWriter
from motionseg.media.video.clip import Clip
from motionseg.media.video.containers import open_container, packets
from motionseg.motion.frames import TIME_TOLERANCE

_WORTH_A_SEEK = 10.0  # seconds between excerpts; shorter gaps are decoded through


class Excerpt(NamedTuple):
    """A stretch of a clip in seconds, and the H.264 file for it."""

    start: float
    end: float
    path: Path


def cut_excerpts(
    clip: Clip,
    excerpts: Sequence[Excerpt],
    threads: int,
    reached: Callable[[float], None] = lambda _: None,
) -> None:
    """Write the excerpts, which are in order and may overlap. `reached` is told each time."""
    groups: list[list[Excerpt]] = []  # each is cut in one reading
    for excerpt in excerpts:
        if not groups or (clip.can_seek and excerpt.start - groups[-1][-1].end > _WORTH_A_SEEK):
            groups.append([])
        groups[-1].append(excerpt)
    for group in groups:
        writers: dict[Excerpt, VideoWriter] = {}
        try:
            for picture in clip.pictures(group[0].start, group[-1].end):
                now = picture.time + TIME_TOLERANCE
                for ended in [excerpt for excerpt in writers if excerpt.end <= now]:
                    writers.pop(ended).close()
                for excerpt in (one for one in group if one.start <= now < one.end):
                    if excerpt not in writers:
                        writers[excerpt] = VideoWriter(
                            excerpt.path, clip.size, like=clip, threads=threads
                        )
                    if picture.planes:
                        writers[excerpt].write_planes(picture.planes(), picture.time)
                    else:
                        writers[excerpt].write(picture.rgb(clip.size), picture.time)
                reached(picture.time)
            while writers:
                writers.popitem()[1].close()
        finally:
            for writer in writers.values():
                writer.abort()


def join_excerpts(pieces: Sequence[Path], path: Path) -> None:
    """Put excerpts of one camera end to end, without encoding them again."""
    settings = {"movflags": "faststart"}
    try:
        with av.open(f"file:{path.absolute()}", "w", "mp4", container_options=settings) as to:
            _copy_packets(pieces, to)
    except av.FFmpegError as error:
        raise OutputError(f"{path}: cannot be written ({error.strerror})") from None


def _copy_packets(pieces: Sequence[Path], to: av.container.OutputContainer) -> None:
    """Sound is left out where its format differs from that of the first piece."""
    with open_container(pieces[0]) as first:
        tracks = {_format(one): to.add_stream_from_template(one) for one in first.streams}
    offset, written = Fraction(0), dict.fromkeys(tracks, Fraction(-1))
    for piece in pieces:
        with open_container(piece) as source:
            for packet in packets(source, *(s for s in source.streams if _format(s) in tracks)):
                assert packet.pts is not None
                kind, time = _format(packet.stream), offset + packet.pts * packet.time_base
                if time > written[kind] and (time >= offset or not offset):
                    packet.pts = packet.dts = round(time / packet.time_base)  # it has no B-frames
                    packet.stream, written[kind] = tracks[kind], time
                    to.mux(packet)
            video = source.streams.video[0]
            offset += (video.duration or 0) * (video.time_base or 0)


def _format(stream: av.stream.Stream) -> object:
    if isinstance(stream, av.AudioStream):
        return stream.codec_context.name, stream.sample_rate, stream.channels
    return stream.type
