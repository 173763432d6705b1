"""Deinterlacing of the frames that are flagged as interlaced."""

import collections
import contextlib
import itertools
import operator
from collections.abc import Iterable, Iterator
from typing import TypeVar

import av
import av.filter

Label = TypeVar("Label")

_SMALLEST_SIDE = 8  # the filter needs a few rows and columns in every plane


def deinterlaced(
    frames: Iterable[tuple[av.VideoFrame, Label]],
) -> Iterator[tuple[av.VideoFrame, Label]]:
    """One progressive frame for each frame, with the label that came with it."""
    layout = operator.attrgetter("width", "height", "format.name")
    for _, alike in itertools.groupby(frames, lambda pair: layout(pair[0])):
        for frame, label in alike:
            if frame.interlaced_frame and min(frame.width, frame.height) >= _SMALLEST_SIDE:
                yield from _filtered(frame, itertools.chain([(frame, label)], alike))  # noqa: B031
            else:
                yield frame, label


def _filtered(
    first: av.VideoFrame, frames: Iterable[tuple[av.VideoFrame, Label]]
) -> Iterator[tuple[av.VideoFrame, Label]]:
    graph = av.filter.Graph()
    graph.threads = 1
    source = graph.add(
        "buffer",
        video_size=f"{first.width}x{first.height}",
        pix_fmt=first.format.name,
        time_base="1/1000",
        colorspace=str(first.colorspace),
        range=str(first.color_range),
    )
    fields = graph.add("bwdif", mode="send_frame", deint="interlaced")
    graph.link_nodes(source, fields, graph.add("buffersink")).configure()
    labels: collections.deque[Label] = collections.deque()

    def ready() -> Iterator[tuple[av.VideoFrame, Label]]:
        with contextlib.suppress(av.BlockingIOError, av.EOFError):
            while True:
                yield graph.vpull(), labels.popleft()

    for count, (frame, label) in enumerate(frames):
        frame.pts = count
        labels.append(label)
        graph.vpush(frame)
        yield from ready()
    graph.vpush(None)
    yield from ready()
