"""clips/: each event as an unmarked video. Padded events may overlap."""

from __future__ import annotations

import collections
import contextlib
import itertools
import math
from collections.abc import Iterator

import cv2
import numpy as np

from motionseg.errors import OutputError
from motionseg.media.encode.excerpts import Excerpt, cut_excerpts
from motionseg.media.encode.video_writer import VideoWriter
from motionseg.media.jpeg import encode_jpeg
from motionseg.motion.frames import Size
from motionseg.results import file_names
from motionseg.results.events import Event, Notice
from motionseg.results.sinks.sink import OutputFrame, Sink

_MOST_HELD_BYTES = 256 * 2**20
_CATCH_UP = 2  # buffered frames encoded for each new one; all at once would drop live frames


class FileClips(Sink):
    """Reads the source again at the end of the run, so that the clips have its sound."""

    name = file_names.CLIPS

    def start(self, first: OutputFrame) -> None:
        self.path.mkdir(exist_ok=True)
        self._excerpts: list[Excerpt] = []

    def notify(self, notice: Notice) -> None:
        if notice.is_over:
            event = notice.event
            path = self.path / file_names.clip_name(event.number)
            self._excerpts.append(Excerpt(event.start, event.end, path))

    def finish(self) -> None:
        assert self.destination.clip is not None
        cut_excerpts(self.destination.clip, self._excerpts, self.destination.threads)


class LiveClips(Sink):
    """Buffers the last seconds as JPEGs, so that a clip can start before its event is certain."""

    name = file_names.CLIPS

    def start(self, first: OutputFrame) -> None:
        self.path.mkdir(exist_ok=True)
        options = self.destination.options
        self._memory = options.event_padding + options.min_event + options.event_gap + 1
        self._held: collections.deque[tuple[float, np.ndarray]] = collections.deque()
        self._held_bytes = 0
        # By event number, for the clips that are not finished.
        self._notices: dict[int, Notice] = {}
        self._writers: dict[int, VideoWriter] = {}
        self._reached: dict[int, float] = {}  # the time of each clip's last frame
        self.callback(self._abort)
        self.callback(self.interrupt)

    def notify(self, notice: Notice) -> None:
        self._notices[notice.event.number] = notice

    def add(self, frame: OutputFrame) -> None:
        jpeg = np.frombuffer(encode_jpeg(frame.picture.rgb(frame.size), 92), np.uint8)
        self._held.append((frame.time, jpeg))
        self._held_bytes += jpeg.size
        for number, notice in list(self._notices.items()):
            with self._surviving(number):
                if self._advance(notice.event, _CATCH_UP) and notice.is_over:
                    self._end(number)
        needed = [self._reached.get(n, notice.event.start) for n, notice in self._notices.items()]
        oldest = min([frame.time - self._memory, *needed])
        while self._held and (self._held[0][0] < oldest or self._held_bytes > _MOST_HELD_BYTES):
            self._held_bytes -= self._held.popleft()[1].size

    def interrupt(self) -> None:
        for number, notice in list(self._notices.items()):
            with self._surviving(number):
                self._advance(notice.event, len(self._held))
            with self._surviving(number):
                self._end(number)
        self._held.clear()
        self._held_bytes = 0

    def _advance(self, event: Event, most: int) -> bool:
        """Write up to `most` buffered frames that the clip lacks, and say if it has caught up."""
        if event.number not in self._writers and not self.destination.troubles.may_retry(self.name):
            self._reached[event.number] = self._held[-1][0] if self._held else -math.inf
        reached = self._reached.get(event.number, -math.inf)
        lacking = [
            (time, jpeg)
            for time, jpeg in self._held
            if time > reached and event.start <= time < event.end
        ]
        for time, jpeg in lacking[:most]:
            picture = cv2.imdecode(jpeg, cv2.IMREAD_COLOR)
            assert picture is not None
            writer = self._writer(event.number, (picture.shape[1], picture.shape[0]))
            writer.write(cv2.cvtColor(picture, cv2.COLOR_BGR2RGB), time)
            self._reached[event.number] = time
            self.destination.troubles.went_well(self.name)
        return len(lacking) <= most

    @contextlib.contextmanager
    def _surviving(self, number: int) -> Iterator[None]:
        """A clip that cannot be written has closed itself. The event goes on in another part."""
        try:
            yield
        except OutputError as error:
            self._writers.pop(number, None)
            self.destination.troubles.report(self.name, error)

    def _writer(self, number: int, size: Size) -> VideoWriter:
        if number not in self._writers:
            first = self.path / file_names.clip_name(number)
            parts = (first.with_stem(f"{first.stem}-{part}") for part in itertools.count(2))
            path = next(path for path in itertools.chain([first], parts) if not path.exists())
            self._writers[number] = self.destination.open_video(path, size)
        return self._writers[number]

    def _end(self, number: int) -> None:
        del self._notices[number]
        self._reached.pop(number, None)
        if writer := self._writers.pop(number, None):
            writer.close()

    def _abort(self) -> None:
        for writer in self._writers.values():
            writer.abort()
