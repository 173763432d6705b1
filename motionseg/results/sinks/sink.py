"""The interface of a sink: the writer of one file of a result."""

import contextlib
import csv
import dataclasses
from collections.abc import Iterable, Iterator
from typing import IO, Any, ClassVar, cast

from motionseg.analysis.step import OutputFrame, Step
from motionseg.media.encode.video_writer import H264, Encoding, VideoWriter
from motionseg.media.video.clip import Clip
from motionseg.motion.frames import Size
from motionseg.options.video import AnalysisOptions
from motionseg.results.output import Output
from motionseg.results.sinks.write_failures import LiveLog, WriteFailures


@dataclasses.dataclass(frozen=True)
class Destination:
    output: Output
    options: AnalysisOptions
    threads: int  # for each H.264 encoder; with 0, the sinks are fed in the caller's thread
    warnings: list[str]
    clip: Clip | None = None  # gives videos their rate, colour tags and sound
    first_frame: int = 0  # its number in the whole video, by which exports go
    is_live: bool = False  # such a run cannot be repeated, so its files must survive a kill
    failures: WriteFailures = dataclasses.field(default_factory=WriteFailures)  # of a live run

    @contextlib.contextmanager
    def video(self, name: str, size: Size, encoding: Encoding = H264) -> Iterator[VideoWriter]:
        """A video that is like the source if that is a file, and plays after a kill if live."""
        settings: dict[str, Any] = {"like": self.clip, "growing": self.is_live}
        settings["threads"] = (self.threads or 1) if encoding.codec == H264.codec else 1
        with (
            (self.output.growing if self.is_live else self.output.writing)(name) as path,
            VideoWriter(path, size, encoding, **settings) as writer,
        ):
            self.warnings.extend(writer.warnings)
            yield writer


class Sink(contextlib.ExitStack):
    """Writes one file, or one folder of files. A subclass overrides the methods that it needs.

    What it opens with `enter_context` is closed with it, also after an error.
    """

    name: ClassVar[str]  # in the result folder
    is_one_stream: ClassVar = False  # after a failed write, the file cannot be continued
    writes_each_frame: ClassVar = False  # so a frame without an error shows that there is room

    def __init__(self, destination: Destination) -> None:
        super().__init__()
        self.destination, self.output = destination, destination.output
        self.part = self.name  # a live run may go on in NAME-2, NAME-3 and so on

    def start(self, first: OutputFrame) -> None:
        """Open the file. The frame `first` is fed afterwards."""

    def feed(self, step: Step) -> None:
        """Take the next step. A sink of frames alone overrides `add`."""
        if step.frame:
            self.add(step.frame)

    def add(self, frame: OutputFrame) -> None:
        """Take the next frame."""

    def finish(self) -> None:
        """Write what is left. This is not called after an error."""

    def needs_new_file(self, previous: OutputFrame, frame: OutputFrame) -> bool:
        """Whether a live run closes the file here and starts the next part."""
        return False

    def make_folder(self) -> None:
        (self.output.folder / self.name).mkdir(exist_ok=True)

    def open_file(self, mode: str = "w") -> IO[Any]:
        """It stays hidden until it is complete, unless it is live."""
        if not self.destination.is_live:
            return self.enter_context(self.output.open(self.part, mode))
        path = self.enter_context(self.output.growing(self.part))
        if "b" in mode:
            return self.enter_context(path.open(mode))
        return cast(IO[str], self.enter_context(LiveLog(path, self.destination.failures)))

    def open_table(self, first: OutputFrame, columns: Iterable[str], *clocks: str) -> Any:
        """A writer of CSV with this header. The frames of a live run add the columns `clocks`."""
        rows = csv.writer(self.open_file(), lineterminator="\n")
        rows.writerow([*columns, *clocks] if "clock" in first.extra else columns)
        return rows
