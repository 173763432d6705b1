"""One camera's loop: each result goes to the folder, to the reporter, and on request to a pipe."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import datetime
import errno
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from motionseg.errors import OutputError
from motionseg.live.housekeeping import Housekeeper
from motionseg.live.line_printer import LinePrinter
from motionseg.live.live_folder import LiveFolder, new_folder
from motionseg.live.reporter import Reporter
from motionseg.live.stream import LiveFrame, LiveStream
from motionseg.live.tuning import Tuning, with_saved_tuning
from motionseg.options.live import LiveRunOptions
from motionseg.results.analysis import Analysis, News
from motionseg.results.events import clock_text, live_duration
from motionseg.results.gates import Crossing, Totals
from motionseg.results.sinks.coco import check_exports
from motionseg.results.sinks.troubles import Troubles

_SAVE_INTERVAL = 60.0  # seconds between updates of run.json
_STUCK_AFTER = 30.0  # seconds without a turn of the loop
_NEW_FOLDER = "a new folder"


class LiveRun:
    """One camera of `motionseg live`. Other threads may read its public attributes.

    Each folder is a result of its own, so frames, times, events and counts start again in it.
    """

    def __init__(
        self, source: str, output: Path, options: LiveRunOptions, say: Callable[[str], None]
    ) -> None:
        check_exports(options.export)
        self.options = options = with_saved_tuning(options)
        self.stream = LiveStream(source, options)
        self.tuning = Tuning(self.stream, source, options, output)
        self._warnings: collections.deque[str] = collections.deque()  # from any thread
        self._troubles = Troubles(self._warnings.append)
        self.reporter = Reporter(options, self._troubles, self._warnings.append)
        self.printer: LinePrinter | None = None
        self.folder: LiveFolder | None = None
        self.latest: LiveFrame | None = None
        self.outcome: str | None = None  # why it has ended
        self._output, self._say, self._turned = output, say, time.monotonic()
        self._last: LiveFrame | None = None  # None at the start and during an outage
        self._said, self._is_lost = self.stream.status.text, False
        self._saved, self._earlier = time.monotonic(), collections.Counter[str]()
        self._begin_counting(0, 0.0)

    def problem(self) -> str | None:
        """What a supervisor should know, in words that name no address."""
        if self.outcome:
            return "ended"
        if not self.stream.status.connected:
            return "no video"
        if time.monotonic() - self._turned > _STUCK_AFTER:
            return "stuck"
        return "cannot write" if self._troubles else None

    def run(self, *, prints_name: bool = False) -> None:
        """Go on until the stream ends or is stopped, or the pipe's reader leaves."""
        options, is_complete = self.options, False
        self._housekeeper = Housekeeper(self._output, options, self._say)
        try:
            with self.reporter, self.stream, contextlib.ExitStack() as stack:
                stack.callback(self._housekeeper.close)
                if options.print:
                    name = options.name if prints_name else None
                    self.printer = LinePrinter(sys.stdout.fileno(), options.print, name)
                    stack.callback(self.printer.close)
                stack.callback(self._interrupt)
                while (frames := self.stream.poll()) is not None:
                    for frame in frames:
                        self._take(frame)
                    self._check_status(is_idle=not frames)
            is_complete = True
        finally:
            self._say_warnings()
            if self.folder:
                self.folder.close(is_complete=is_complete)
            self._say_warnings(in_folder=False)

    def _begin_counting(self, index: int, seconds: float) -> None:
        self._analysis = Analysis(self.options, self.options.max_event)
        self.totals, self._origin, self._frames = Totals(self._analysis.gates), (index, seconds), 0

    def _take(self, frame: LiveFrame) -> None:
        if self._needs_folder(frame) and self._troubles.may_retry(_NEW_FOLDER):
            self._roll_over(frame)
        index, seconds = frame.result.index - self._origin[0], frame.time - self._origin[1]
        result = dataclasses.replace(frame.result, index=index, time=round(seconds, 6))
        frame = self.latest = dataclasses.replace(frame, result=result)
        if self._last and frame.size != self._last.size:
            self._interrupt()
        duration = live_duration(frame.time, self._last.time if self._last else None)
        self._frames += 1
        if self._is_lost:
            self._is_lost = False
            self.reporter.add(frame, [])
            self.reporter.tell_of_camera(cause=None)
        news = self._analysis.push(frame.result, duration, frame.clock)
        if self._analysis.events.peak == frame.time:
            self.reporter.peak = frame
        self._send(frame, news)

    def _needs_folder(self, frame: LiveFrame) -> bool:
        if not (self.folder and self.folder.path.is_dir()):  # its owner may rename or delete it
            return True
        is_new_day = self.options.rolls_over and frame.clock.date() != self.folder.day
        return is_new_day or self._housekeeper.outgrown == self.folder.path

    def _roll_over(self, first: LiveFrame) -> None:
        try:
            path = new_folder(self._output, first)
        except OSError as error:
            if not (self.folder or error.errno in (errno.ENOSPC, errno.EDQUOT)):
                raise OutputError(f"{error.filename or self._output}: {error.strerror}") from None
            self._troubles.report(_NEW_FOLDER, error)
            return
        self._troubles.mended(_NEW_FOLDER)
        self._interrupt()
        if self.folder:
            self.folder.close(is_complete=True)
            self._earlier = self._running_counts()
        self._begin_counting(first.result.index, first.time)
        self.folder = LiveFolder(
            path,
            first,
            self.stream,
            options=self.options,
            troubles=self._troubles,
            counts=self._counts,
        )
        self.reporter.folder = self._housekeeper.current = path
        self._say(f"writing to {path}")
        self._warnings += self._analysis.warnings(first.size)

    def _running_counts(self) -> collections.Counter[str]:
        status = self.stream.status
        counts = collections.Counter(dropped=status.dropped, reconnects=status.reconnects)
        for courier in self.reporter.couriers:
            counts.update(notices_sent=courier.sent, notices_dropped=courier.dropped)
        return counts

    def _counts(self) -> dict[str, int]:
        """The present folder's."""
        own = {name: count - self._earlier[name] for name, count in self._running_counts().items()}
        return self._analysis.counts() | {"frames": self._frames} | own

    def _interrupt(self) -> None:
        if self._last:
            self._send(None, self._analysis.interrupt())

    def _send(self, frame: LiveFrame | None, news: Sequence[News]) -> None:
        self._last = frame
        for item in news:
            if isinstance(item, Crossing):
                self.totals.add(item)
        for outlet in (self.reporter, self.printer, self.folder):
            if outlet:
                outlet.add(frame, news)

    def _check_status(self, *, is_idle: bool) -> None:
        status, self._turned = self.stream.status, time.monotonic()
        if is_idle and not status.connected:
            self._interrupt()
            if not self._is_lost and status.text not in ("connecting", "stopped"):
                self._is_lost = True
                self.reporter.tell_of_camera(cause=status.text.partition("(")[2].removesuffix(")"))
        if self.printer and self.printer.reader_left:
            self.stream.stop()
        if status.text not in (self._said, "stopped"):
            self._say(f"{self.stream.name}: {status.text}")
            if self.folder and self._said != "connecting":
                self.folder.warn(f"{_now()} {status.text}")
            self._said = status.text
        self._say_warnings()
        if self.folder and self._turned - self._saved > _SAVE_INTERVAL:
            self._saved = self._turned
            self.folder.save()

    def _say_warnings(self, *, in_folder: bool = True) -> None:
        while self._warnings:
            self._say(f"warning: {(warning := self._warnings.popleft())}")
            if self.folder and in_folder:
                self.folder.warn(f"{_now()} {warning}")


def _now() -> str:
    return clock_text(datetime.datetime.now().astimezone())
