"""The sinks of a live run, which outlasts changes of size, outages and a full disk."""

import contextlib
import os

from motionseg.analysis.step import OutputFrame, Step
from motionseg.errors import OutputError
from motionseg.results import file_names
from motionseg.results.sinks.sink import Destination, Sink


class LiveSink:
    """Keeps one sink going. A file that cannot be continued goes on as NAME-2, NAME-3 and so on."""

    def __init__(self, kind: type[Sink], destination: Destination) -> None:
        self.parts: list[str] = []  # the names written so far
        self._sink, self._failures = kind(destination), destination.failures
        self._previous: OutputFrame | None = None  # None while the sink is not started
        self._was_there = False  # some files appear only later

    def feed(self, step: Step) -> None:
        """As `Sink.feed`, but a failure to write is only reported."""
        sink, frame = self._sink, step.frame
        was_there = self._was_there
        self._was_there = os.path.lexists(sink.output.folder / sink.part)
        is_deleted = was_there and not self._was_there  # as by someone who needs the room
        if self._previous and (
            is_deleted or (frame and sink.needs_new_file(self._previous, frame))
        ):
            self.close()
        try:
            if frame and not self._previous and self._failures.may_retry(sink.name):
                self._start(frame)
            if self._previous:
                self._previous = frame or self._previous
                sink.feed(step)
                if sink.writes_each_frame:
                    self._failures.succeeded(sink.name)
        except (OSError, OutputError) as error:
            if sink.is_one_stream or not self._previous:
                self._abandon(error)
            else:
                self._failures.report(sink.name, error)

    def close(self) -> None:
        try:
            if self._previous:
                self._sink.finish()
            self._sink.close()
        except (OSError, OutputError) as error:
            self._abandon(error)
        self._previous = None

    def _start(self, first: OutputFrame) -> None:
        sink = self._sink
        if sink.is_one_stream:
            sink.part, self._was_there = file_names.free(sink.output.folder, sink.name), False
        sink.start(first)
        self._previous = first
        if sink.part not in self.parts:
            self.parts.append(sink.part)

    def _abandon(self, error: Exception) -> None:
        self._failures.report(self._sink.name, error)
        with contextlib.suppress(OSError, OutputError):
            self._sink.__exit__(type(error), error, None)
        self._previous = None
