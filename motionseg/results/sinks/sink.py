"""The interface of a sink: the writer of one file of a result."""

from __future__ import annotations

import contextlib
import csv
import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, ClassVar, cast

from motionseg.media.encode.video_writer import H264, Encoding, VideoWriter
from motionseg.media.video.clip import Clip
from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import Size, StoredFrame
from motionseg.options.video import AnalysisOptions
from motionseg.results.analysis import News
from motionseg.results.counting import Track
from motionseg.results.events import Notice
from motionseg.results.gates import Crossing
from motionseg.results.run_file import TEXT, whole_file
from motionseg.results.sinks.troubles import LiveLog, Troubles


@dataclasses.dataclass(frozen=True)
class OutputFrame:
    """One frame as the sinks get it."""

    result: StoredFrame
    read_picture: Callable[[], Picture] | None = None  # a recount has no pictures
    extra: Mapping[str, Any] = dataclasses.field(default_factory=dict)  # more fields for the log

    @functools.cached_property
    def picture(self) -> Picture:
        """The source's picture. It may be decoded on demand, so use it on every frame or none."""
        assert self.read_picture is not None
        return self.read_picture()

    @property
    def time(self) -> float:
        return self.result.time or 0.0

    @property
    def has_clock(self) -> bool:
        """Whether it comes from a live run, now or earlier."""
        return "clock" in self.extra

    @property
    def size(self) -> Size:
        return self.result.mask.shape[1], self.result.mask.shape[0]


@dataclasses.dataclass(frozen=True)
class Destination:
    """What the sinks of one run share."""

    folder: Path
    options: AnalysisOptions
    clip: Clip | None = None  # gives videos their rate, colour tags and sound
    is_live: bool = False  # such a run cannot be repeated, so its files must survive a kill
    threads: int = 1  # for each H.264 encoder
    files: list[str] = dataclasses.field(default_factory=list)  # the names written so far
    warnings: list[str] = dataclasses.field(default_factory=list)
    troubles: Troubles = dataclasses.field(default_factory=Troubles)  # of a live run

    def open_video(self, path: Path, size: Size, encoding: Encoding = H264) -> VideoWriter:
        """A video that is like the source if that is a file, and plays after a kill if live."""
        threads = self.threads if encoding.codec == H264.codec else 1
        return VideoWriter(
            path, size, encoding, like=self.clip, growing=self.is_live, threads=threads
        )


class Sink(contextlib.ExitStack):
    """Writes one file, or one folder of files. A subclass overrides the methods that it needs.

    What it opens with `enter_context` is closed with it, also after an error.
    """

    name: ClassVar[str]  # in the result folder
    is_one_stream: ClassVar = False  # after a failed write, the file cannot be continued
    writes_each_frame: ClassVar = False  # so a frame without an error shows that there is room

    def __init__(self, destination: Destination) -> None:
        super().__init__()
        self.destination, self.path = destination, destination.folder / self.name

    def start(self, first: OutputFrame) -> None:
        """Open `path`. The frame `first` is passed to `add` afterwards."""

    def feed(self, frame: OutputFrame | None, news: Sequence[News]) -> None:
        """Take a frame with its news, or None where the footage stops."""
        for item in news:
            if isinstance(item, Notice):
                self.notify(item)
            else:
                self.count(item)
        if frame:
            self.add(frame)
        else:
            self.interrupt()

    def notify(self, notice: Notice) -> None:
        """Take an event that has begun, grown or ended, before the frame that showed it."""

    def count(self, news: Crossing | Track) -> None:
        """Take a crossing, or a track that has ended, before the frame that showed it."""

    def add(self, frame: OutputFrame) -> None:
        """Take the next frame."""

    def interrupt(self) -> None:
        """The footage has ended, or a live source has dropped out or changed its size."""

    def finish(self) -> None:
        """Write what is left. This is not called after an error."""

    def needs_new_file(self, previous: OutputFrame, frame: OutputFrame) -> bool:
        """Whether a live run closes the file here and starts NAME-2, NAME-3 and so on."""
        return False

    def open_file(self, mode: str = "w", *, growing: bool = False) -> IO[Any]:
        """Open `path`. It stays hidden until it is complete, unless it is live or `growing`."""
        if not (growing or self.destination.is_live):
            return self.enter_context(whole_file(self.path, mode))
        if self.destination.is_live and "b" not in mode:
            return cast(IO[str], self.enter_context(LiveLog(self.path, self.destination.troubles)))
        by_line: dict[str, Any] = {} if "b" in mode else {"buffering": 1, **TEXT}
        return self.enter_context(self.path.open(mode, **by_line))

    def open_table(self, columns: Sequence[str]) -> Any:
        """Open `path` as a CSV file with this header, and return its writer."""
        rows = csv.writer(self.open_file(), lineterminator="\n")
        rows.writerow(columns)
        return rows
