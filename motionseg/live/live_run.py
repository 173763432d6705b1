"""One camera's loop: its frames go through the pipeline to the folder, the reporter and a pipe."""

import collections
import contextlib
import dataclasses
import errno
import logging
import operator
import sys
import time
from pathlib import Path
from typing import Any

from motionseg.analysis.boundaries import as_options, boundaries_of
from motionseg.analysis.step import OutputFrame, Step, clock_text
from motionseg.errors import MotionsegError, OutputError
from motionseg.live.line_printer import LinePrinter
from motionseg.live.live_folder import LiveFolder, check_room
from motionseg.live.reporter import Reporter
from motionseg.live.retention import Retention
from motionseg.live.stream import LiveFrame, LiveStream
from motionseg.live.tuning import TuningFile
from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import Size
from motionseg.options.live import LiveRunOptions
from motionseg.pipeline import Pipeline
from motionseg.results.sinks.coco import check_exports
from motionseg.results.sinks.write_failures import WriteFailures

_SAVE_INTERVAL = 60.0  # seconds between updates of run.json
_STUCK_AFTER = 30.0  # seconds without a turn of the loop
_RESULTS = "the result"


def failure_of(error: Exception) -> str:
    """Why a camera has failed for good. Another library's message might quote a secret."""
    return str(error) if isinstance(error, MotionsegError) else f"unexpected {type(error).__name__}"


class _CameraLog(logging.LoggerAdapter):
    def process(self, msg: Any, kwargs: Any) -> tuple[Any, Any]:
        return f"{self.extra['name']}: {msg}" if self.extra else msg, kwargs


class LiveRun:
    """One camera of `motionseg live`. Other threads may read its public attributes.

    Each folder is a result of its own, so frames, times, events and counts start again in it.
    """

    def __init__(
        self, source: str, output: Path, options: LiveRunOptions, *, is_named: bool = False
    ) -> None:
        """`is_named` is for one of several cameras, whose lines must say which it is."""
        check_exports(options.export)
        self.options = options  # its lines and zones are in pixels of frames of `_size`
        self._size: Size | None = None
        self._name = options.name if is_named else None
        self.log = _CameraLog(logging.getLogger(__name__), {"name": self._name} if is_named else {})
        self.stream = LiveStream(source, options)
        self.tuning = TuningFile(self.stream, source, options, output)
        self.pipeline = Pipeline(options, self._send, options.max_event)
        self._warnings: collections.deque[str] = collections.deque()  # from any thread
        self._failures = WriteFailures(self._warnings.append)
        self.reporter = Reporter(source, options, self._failures, self._warnings.append)
        self.printer: LinePrinter | None = None
        self.folder: LiveFolder | None = None
        self.latest: LiveFrame | None = None
        self.outcome: str | None = None  # why it has ended
        self.output, self._retention = output, Retention(output, options, self.log.info)
        self._status, self._is_lost, self._origin = self.stream.status, False, (0, 0.0)
        self._is_blind = False  # the regions leave nothing to watch
        self._saved = self._turned = time.monotonic()

    def problem(self) -> str | None:
        """What a supervisor should know, in words that name no address."""
        if self.outcome:
            return "ended"
        if not self.stream.status.connected:
            return "no video"
        if self._is_blind:
            return "no region"
        if time.monotonic() - self._turned > _STUCK_AFTER:
            return "stuck"
        return "cannot write" if self._failures else None

    def run(self) -> None:
        """Go on until the stream ends or is stopped, or the pipe's reader leaves."""
        is_complete = False
        try:
            with (
                self.reporter,
                self.stream,
                self._retention.running(),
                contextlib.ExitStack() as stack,
            ):
                if self.options.print:
                    self.printer = LinePrinter(sys.stdout.fileno(), self.options.print, self._name)
                    stack.callback(self.printer.close)
                stack.callback(lambda: self.pipeline.interrupt())
                try:
                    self._follow()
                except Exception as error:
                    if not self._is_lost:
                        cause = failure_of(error).removeprefix(f"{self.stream.name}: ")
                        self.reporter.tell_of_camera(None, cause)
                    raise
            is_complete = True
        finally:
            self._log_warnings(self.folder)
            if self.folder:
                self.folder.close(is_complete=is_complete)
            self._log_warnings(None)

    def _follow(self) -> None:
        while (frames := self.stream.poll()) is not None:
            for frame in frames:
                self._take(frame)
            self._check_status(is_idle=not frames)

    def _take(self, frame: LiveFrame) -> None:
        self._is_blind = not self.stream.segmenter.watched_in(frame.size).working.any()
        if self.folder:
            self._leave_room()
        if self._needs_folder(frame) and self._failures.may_retry(_RESULTS):
            self._roll_over(frame)
        index, seconds = frame.result.index - self._origin[0], frame.time - self._origin[1]
        result = dataclasses.replace(frame.result, index=index, time=round(seconds, 6))
        extra: dict[str, Any] = {"clock": clock_text(frame.clock), "delay": round(frame.delay, 4)}
        extra |= {"dropped": frame.dropped, "size": frame.size}
        if self._is_lost or (self.latest and frame.size != self.latest.size):
            extra["after_outage"] = True
        self.latest = dataclasses.replace(frame, result=result)
        picture = Picture(frame.time, 0.0, lambda _: frame.picture.copy())
        output = OutputFrame.showing(result, picture, **extra)
        if self._is_lost:
            self._is_lost = False
            self.reporter.tell_of_camera(output, cause=None)
        self.pipeline.push(output)

    def _send(self, step: Step) -> None:
        for outlet in (self.reporter, self.printer, self.folder):
            if outlet:
                outlet.add(step)

    def _leave_room(self) -> None:
        """Stop writing before the disk is full, which would harm the machine's other programs."""
        try:
            check_room(self.output)
        except OSError as error:
            if error.errno == errno.ENOSPC:
                self._failures.report(_RESULTS, error)
                self._log_warnings(self.folder)
                self._close_folder()

    def _close_folder(self) -> None:
        self.pipeline.interrupt()
        if self.folder:
            self.folder.close(is_complete=True)
        self.folder = self.reporter.output = self._retention.current = None

    def _needs_folder(self, frame: LiveFrame) -> bool:
        if not (self.folder and self.folder.path.is_dir()):  # its owner may rename or delete it
            return True
        is_new_day = self.options.rolls_over and frame.clock.date() != self.folder.day
        return is_new_day or self._retention.outgrown == self.folder.path

    def _roll_over(self, first: LiveFrame) -> None:
        boundaries, self._size = boundaries_of(self.options), self._size or first.size
        for boundary in boundaries:
            boundary.rescale(self._size, first.size)
        ground = self.options.ground_rescaled(*map(operator.truediv, first.size, self._size))
        options = dataclasses.replace(self.options, **as_options(boundaries), **ground)
        try:
            folder = LiveFolder(self.output, first, self.stream, options, self._failures)
        except OSError as error:
            if not (self.latest or error.errno in (errno.ENOSPC, errno.EDQUOT)):
                raise OutputError(f"{error.filename or self.output}: {error.strerror}") from None
            self._failures.report(_RESULTS, error)
            return
        self._failures.clear(_RESULTS)
        self.pipeline.interrupt()  # its notices count for the old folder
        before = self._running_counts() if self.latest else collections.Counter()
        self._close_folder()
        self.options, self._size = options, first.size
        self.pipeline = Pipeline(self.options, self._send, self.options.max_event)
        self.folder, self._origin = folder, (first.result.index, first.time)
        self.reporter.output, self._retention.current = folder.output, folder.path
        folder.counts = lambda: (
            self.pipeline.counts()
            | {name: count - before[name] for name, count in self._running_counts().items()}
        )
        folder.save()
        self.log.info(f"writing to {folder.path}")
        self._warnings += self.pipeline.warnings(first.size)

    def _running_counts(self) -> collections.Counter[str]:
        status = self.stream.status
        counts = collections.Counter(dropped=status.dropped, reconnects=status.reconnects)
        for queue in self.reporter.queues:
            counts.update(notices_sent=queue.sent, notices_dropped=queue.dropped)
        return counts

    def _check_status(self, *, is_idle: bool) -> None:
        status, self._turned = self.stream.status, time.monotonic()
        if is_idle and not status.connected:
            self.pipeline.interrupt()
            if not self._is_lost and status.text not in ("connecting", "stopped"):
                self._is_lost = True
                self.reporter.tell_of_camera(None, self.stream.cause)
        if self.printer and self.printer.reader_left:
            self.stream.stop()
        if status.text not in (self._status.text, "stopped"):
            self.log.info(f"{self.stream.name}: {status.text}")
            if self.folder and self._status.text != "connecting":
                self.folder.warn(status.text)
            self._status = status
        self._log_warnings(self.folder)
        if self.folder and self._turned - self._saved > _SAVE_INTERVAL:
            self._saved = self._turned
            self.folder.save()

    def _log_warnings(self, folder: LiveFolder | None) -> None:
        while self._warnings:
            self.log.warning(warning := self._warnings.popleft())
            if folder:
                folder.warn(warning)
