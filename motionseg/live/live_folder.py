"""A result folder of a live run."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
from collections.abc import Callable, Sequence
from pathlib import Path

from motionseg.errors import OutputError
from motionseg.live.stream import LiveFrame, LiveStream
from motionseg.media.video.pictures import Picture
from motionseg.options.live import LiveRunOptions
from motionseg.options.notices import SECRET
from motionseg.results import file_names
from motionseg.results.analysis import News
from motionseg.results.events import clock_text
from motionseg.results.result_folder import finish, locked
from motionseg.results.run_file import Run, write_run
from motionseg.results.sinks.all_sinks import choose_sinks
from motionseg.results.sinks.live_sinks import LiveSink
from motionseg.results.sinks.sink import Destination, OutputFrame
from motionseg.results.sinks.troubles import Troubles
from motionseg.threads import one_core_of, write_behind

_MOST_WARNINGS = 100


def output_frame(frame: LiveFrame) -> OutputFrame:
    """A live frame as the sinks take it, with the fields that a live log adds."""
    picture = Picture(frame.time, 0.0, lambda _: frame.picture.copy())
    timing = {"clock": clock_text(frame.clock), "delay": round(frame.delay, 4)}
    extra = timing | {"dropped": frame.dropped, "size": frame.size}
    return OutputFrame(frame.result, lambda: picture, extra)


def new_folder(output: Path, first: LiveFrame) -> Path:
    """`output`/live-<its clock>. Runs that start in the same second get -2, -3 and so on."""
    output.mkdir(parents=True, exist_ok=True)
    name = f"live-{first.clock:%Y%m%d-%H%M%S}"
    for number in itertools.count(1):
        folder = output / (f"{name}-{number}" if number > 1 else name)
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


class LiveFolder:
    """Written as the run goes. A failure to write goes to `troubles`, and never ends the run."""

    def __init__(
        self,
        path: Path,
        first: LiveFrame,
        stream: LiveStream,
        *,
        options: LiveRunOptions,
        troubles: Troubles,
        counts: Callable[[], dict[str, int]],
    ) -> None:
        self.path, self.day = path, first.clock.date()
        self._stream, self._options, self._counts = stream, options, counts
        source = {"name": stream.name, "started": clock_text(first.clock)}
        self._source = source | {"width": first.size[0], "height": first.size[1]}
        self._destination = Destination(path, options, is_live=True, troubles=troubles)
        asked = [*options.record, *options.export]
        asked += [options.mask_format] * ("masks" in asked)
        kinds = choose_sinks(["event_log", *asked], options)
        self._sinks = [LiveSink(kind, self._destination) for kind in kinds]
        self._lock, self._writing = contextlib.ExitStack(), contextlib.ExitStack()
        with contextlib.suppress(OSError, OutputError):  # the lock keeps housekeepers away
            self._lock.enter_context(locked(path))
        self._write = self._writing.enter_context(write_behind(self._feed, int(bool(asked))))
        self.save()

    def add(self, frame: LiveFrame | None, news: Sequence[News]) -> None:
        """Take the next frame, or None where the footage stops."""
        self._write(output_frame(frame) if frame else None, news)

    def warn(self, warning: str) -> None:
        """Add to the warnings in run.json, which keeps the latest hundred."""
        self._destination.warnings.append(warning)
        del self._destination.warnings[:-_MOST_WARNINGS]
        self.save()

    def save(self, write: Callable[[Path, Run], None] = write_run) -> None:
        """Bring run.json up to date."""
        options = dataclasses.asdict(self._stream.options)
        files = (
            self._destination.files
            + [file_names.SNAPSHOTS] * (self.path / file_names.SNAPSHOTS).exists()
        )
        run = Run(
            command="live",
            source=self._source,
            options=options | {name: "***" for name in SECRET if options[name]},
            counts=self._counts(),
            warnings=self._destination.warnings,
            files=dict.fromkeys(files),
        )
        try:
            write(self.path, run)
        except OSError as error:
            self._destination.troubles.report(file_names.RUN, error)
        else:
            self._destination.troubles.mended(file_names.RUN)

    def close(self, *, is_complete: bool) -> None:
        """Close every file, also after an error, so that what was recorded is kept."""
        with self._lock:
            try:
                self._writing.close()
            finally:
                for sink in self._sinks:
                    sink.close()
            self.save(finish if is_complete else write_run)

    def _feed(self, frame: OutputFrame | None, news: Sequence[News]) -> None:
        is_still = frame and not frame.result.objects and self._options.log_frames == "motion"
        with one_core_of(self._options.threads):
            for sink in self._sinks:
                if not (is_still and sink.name == file_names.FRAMES):
                    sink.feed(frame, news)
                elif frame:
                    sink.start(frame)
