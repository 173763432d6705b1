"""A live source joined to the segmenter."""

import collections
import contextlib
import dataclasses
import datetime
import math
import os
import threading
import time
from collections.abc import Generator, Iterator
from typing import Any, Self, Unpack

import numpy as np

from motionseg.errors import InputError, OptionError
from motionseg.jobs.segment_video import build_segmenter
from motionseg.jobs.warm_up import warm_up
from motionseg.media.capture.feed import Feed
from motionseg.motion.frames import FrameResult, Size
from motionseg.options.base import with_keywords
from motionseg.options.keywords import LiveKeywords
from motionseg.options.live import LiveOptions
from motionseg.options.motion import scaled
from motionseg.threads import SerialLibraries, one_core_of

_PATIENCE = 0.1  # seconds to wait for a frame before looking at the clock again
_RECENT = 2.0  # seconds over which the rate and the delay are averaged


@dataclasses.dataclass(frozen=True)
class LiveFrame:
    """A frame from a live source, and what moves in it."""

    result: FrameResult
    picture: np.ndarray  # (H, W, 3) uint8 RGB
    clock: datetime.datetime  # when it arrived, in the local time zone
    delay: float  # seconds from its arrival to its mask
    dropped: int  # frames, just before it

    @property
    def time(self) -> float:
        """Seconds from the first frame's arrival to this one's."""
        return self.result.time or 0.0

    @property
    def size(self) -> tuple[int, int]:
        """Width and height. They may change when the source reconnects."""
        return self.picture.shape[1], self.picture.shape[0]


@dataclasses.dataclass(frozen=True)
class LiveStatus:
    """How a live stream is doing. The counts are since its start."""

    text: str  # such as "live 640x480" or "reconnecting (stalled for 5 s)"
    connected: bool  # whether the source is delivering frames
    frames: int
    dropped: int  # frames that arrived while the segmenter was busy
    reconnects: int
    rate: float  # results a second, over the last 2 s of results, or the last two of them
    delay: float  # mean seconds from a frame's arrival to its mask, over the same results


class LiveStream:
    """Iterates over the results of a webcam, a stream's URL, or a file played at its own pace.

    Each step takes the newest frame, so a slow loop drops frames and does not fall behind. A source
    that stalls or breaks off is reconnected; one that does not open at first raises InputError,
    unless `wait_for_source` is set. The default preset is `fast`. OpenCV and BLAS keep to one
    thread each until the iteration ends.

    Example:
        >>> frames = list(LiveStream("videos/sample.mp4", LiveOptions(duration=0.2)))
        >>> frames[0].result.index
        0
    """

    def __init__(
        self,
        source: str | int | os.PathLike[str],
        options: LiveOptions | None = None,
        **keywords: Unpack[LiveKeywords],
    ) -> None:
        if not isinstance(options, LiveOptions | None):
            raise OptionError(f"options: {type(options).__name__} is not LiveOptions")
        self._options = self._applied = options = with_keywords(options or LiveOptions(), keywords)
        self.segmenter = build_segmenter(options)
        self.segmenter.skips_idle &= options.skip_idle
        self._feed = Feed(str(source) if isinstance(source, int) else os.fspath(source), options)
        self.sizes: dict[str, Size] = {}  # of the frames that each kind of polygon was drawn on
        self._size: Size | None = None
        self._adjusting = threading.Lock()
        self._duration = math.inf if options.duration is None else options.duration
        self._origin: float | None = None
        self._stopping = False
        self._count = 0
        # The arrival, picture and drops of each frame that the segmenter still holds.
        self._held: collections.deque[tuple[float, np.ndarray, int]] = collections.deque()
        self._recent: tuple[tuple[float, float], ...] = ()  # each frame's arrival, and its delay
        self._steps = self._run()

    @property
    def name(self) -> str:
        """The source; of a URL, only the scheme, host and port, and a tag for the rest."""
        return self._feed.name

    @property
    def options(self) -> LiveOptions:
        """The options in force. Polygons are in pixels of the latest frame."""
        return self._options

    @property
    def status(self) -> LiveStatus:
        """The state of the source, and the counts. Any thread may ask."""
        feed = self._feed
        recent = self._recent if feed.connected else ()
        span = recent[-1][0] - recent[0][0] if recent else 0.0
        rate = (len(recent) - 1) / span if span else 0.0
        delay = sum(delay for _, delay in recent) / max(1, len(recent))
        counts = {"frames": self._count, "dropped": feed.dropped, "reconnects": feed.reconnects}
        return LiveStatus(feed.status, feed.connected, **counts, rate=rate, delay=delay)

    @property
    def cause(self) -> str | None:
        """Why the source last failed, if it has."""
        return self._feed.cause

    def adjust(self, options: LiveOptions) -> None:
        """Take the sensitivity, smallest area and polygons of `options`. Any thread may call."""
        taken = ("sensitivity", "min_area", "include", "ignore")
        changes = {name: getattr(options, name) for name in taken}
        with self._adjusting:
            self._options = dataclasses.replace(self._options, **changes)

    def stop(self) -> None:
        """End the iteration after the results still held back. Any thread or signal may call.

        Example:
            >>> stream = LiveStream("videos/sample.mp4", LiveOptions(loop=True))
            >>> for frame in stream:
            ...     stream.stop()
        """
        self._stopping = True

    def close(self) -> None:
        """Release the source now. Leaving a `with` block or a `for` loop does this too."""
        self._steps.close()

    def poll(self) -> list[LiveFrame] | None:
        """The next results: none if no frame comes within 0.1 s, and None after the end.

        Example:
            >>> with LiveStream("videos/sample.mp4", LiveOptions(duration=0.2)) as stream:
            ...     while (frames := stream.poll()) is not None:
            ...         boxes = [found.box for frame in frames for found in frame.result.objects]
        """
        return next(self._steps, None)

    def __iter__(self) -> Iterator[LiveFrame]:
        with self:
            for frames in self._steps:
                yield from frames

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self) -> Generator[list[LiveFrame], None, None]:
        with SerialLibraries(), contextlib.closing(self._feed):
            warm_up(self._options)  # before the source opens, so that no frames are dropped
            if not self._stopping:
                self._feed.start()
            deadline = time.monotonic() + self._duration
            while not (self._stopping or self._feed.ended or self._is_overdue()):
                if self._feed.cause and not self._feed.size and time.monotonic() >= deadline:
                    cause = f"no video came in {self._duration:g} s ({self._feed.cause})"
                    raise InputError(f"{self.name}: {cause}")
                yield self._live_frames(self._step())
        yield self._live_frames(self.segmenter.flush())

    def _is_overdue(self) -> bool:
        return self._origin is not None and time.monotonic() - self._origin >= self._duration

    def _step(self) -> list[FrameResult]:
        capture = self._feed.take(_PATIENCE)
        if capture is None:
            return self.segmenter.flush() if self._held and not self._feed.connected else []
        if capture.size != self._size:
            self._fit_regions(capture.size)
        if (options := self._options) is not self._applied:
            self.segmenter.adjust(options)
            self._applied = options
        if self._origin is None:
            self._origin = capture.arrived
        with one_core_of(options.threads):
            self._held.append((capture.arrived, capture.rgb(capture.size), capture.gap - 1))
            picture = capture.rgb(self.segmenter.working_size(capture.size))
            seconds = round(capture.arrived - self._origin, 6)
            return self.segmenter.push(
                picture, seconds, gap=capture.gap, restart=capture.restart,
                size=capture.size, damaged=capture.damaged,
            )  # fmt: skip

    def _fit_regions(self, size: Size) -> None:
        """Regions keep their place in the picture when the camera changes its size."""
        if self._size is None:
            self.segmenter.regions = dataclasses.replace(self.segmenter.regions, drawn_for=size)
        with self._adjusting:
            for kind in ("include", "ignore"):
                old = self.sizes.get(kind, size)
                fitted: Any = [scaled(one, old, size) for one in getattr(self._options, kind)]
                self._options = dataclasses.replace(self._options, **{kind: fitted})
                self.sizes[kind] = self._size = size

    def _live_frames(self, results: list[FrameResult]) -> list[LiveFrame]:
        now, wall_clock = time.monotonic(), time.time()
        frames = []
        for result in results:
            arrived, picture, dropped = self._held.popleft()
            delay = now - arrived
            clock = datetime.datetime.fromtimestamp(wall_clock - delay, datetime.UTC).astimezone()
            recent = (*self._recent, (arrived, delay))
            # The last two always stay, or a slow source would have no rate.
            stale = sum(moment < arrived - _RECENT for moment, _ in recent[:-2])
            self._recent = recent[stale:]
            frames.append(LiveFrame(result, picture, clock=clock, delay=delay, dropped=dropped))
        self._count += len(frames)
        return frames
