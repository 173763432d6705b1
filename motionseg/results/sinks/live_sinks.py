"""The sinks of a live run, which outlasts changes of size, outages and a full disk."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Sequence
from pathlib import Path

from motionseg.errors import OutputError
from motionseg.results.analysis import News
from motionseg.results.sinks.sink import Destination, OutputFrame, Sink


class LiveSink:
    """Keeps one sink going. A file that cannot be continued goes on as NAME-2, NAME-3 and so on."""

    def __init__(self, kind: type[Sink], destination: Destination) -> None:
        self._sink, self._destination = kind(destination), destination
        self._parts = itertools.count(2)
        self._previous: OutputFrame | None = None  # None while the sink is not started
        self._was_there = False  # some files appear only later

    @property
    def name(self) -> str:
        """That of its first file."""
        return self._sink.name

    def start(self, frame: OutputFrame) -> None:
        """Open the file, unless it is open or has failed a moment ago."""
        sink = self._sink
        if self._previous or not self._destination.troubles.may_retry(sink.name):
            return
        if sink.is_one_stream and sink.path.exists():
            sink.path = sink.path.with_stem(f"{Path(sink.name).stem}-{next(self._parts)}")
        try:
            sink.start(frame)
        except (OSError, OutputError) as error:
            self._abandon(error)
            return
        self._previous = frame
        if sink.path.name not in self._destination.files:
            self._destination.files.append(sink.path.name)

    def feed(self, frame: OutputFrame | None, news: Sequence[News]) -> None:
        """As `Sink.feed`, but a failure to write is only reported."""
        sink, troubles = self._sink, self._destination.troubles
        was_there, self._was_there = self._was_there, os.path.lexists(sink.path)
        is_deleted = was_there and not self._was_there  # as by someone who needs the room
        if self._previous and (
            is_deleted or (frame and sink.needs_new_file(self._previous, frame))
        ):
            self.close()
        if frame:
            self.start(frame)
        if not self._previous:
            return
        self._previous = frame or self._previous
        try:
            sink.feed(frame, news)
        except (OSError, OutputError) as error:
            if sink.is_one_stream:
                self._abandon(error)
            else:
                troubles.report(sink.name, error)
        else:
            if sink.writes_each_frame:
                troubles.went_well(sink.name)

    def close(self) -> None:
        """Finish the file."""
        try:
            if self._previous:
                self._sink.finish()
            self._sink.close()
        except (OSError, OutputError) as error:
            self._abandon(error)
        self._previous = None

    def _abandon(self, error: Exception) -> None:
        self._destination.troubles.report(self._sink.name, error)
        with contextlib.suppress(OSError, OutputError):
            self._sink.__exit__(type(error), error, None)
        self._previous = None
