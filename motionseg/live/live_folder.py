"""A result folder of a live run."""

import contextlib
import datetime
import errno
import itertools
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from motionseg.analysis.step import Step, clock_text
from motionseg.errors import OutputError
from motionseg.live.stream import LiveFrame, LiveStream
from motionseg.live.tuning import TUNABLE
from motionseg.options.live import LiveRunOptions
from motionseg.options.notices import SECRET
from motionseg.results import file_names
from motionseg.results.output import Output
from motionseg.results.run_file import Run, write_run
from motionseg.results.sinks.all_sinks import choose_sinks
from motionseg.results.sinks.live_sinks import LiveSink
from motionseg.results.sinks.sink import Destination
from motionseg.results.sinks.write_failures import WriteFailures
from motionseg.threads import one_core_of, write_behind

_MOST_WARNINGS = 100
_RESERVE, _RESERVED_SHARE = 10**9, 0.05  # the lesser of these bytes and this share of a disk


def check_room(folder: Path, factor: float = 1.0) -> None:
    """Raise as a full disk does, if `factor` times the machine's reserve is not free."""
    disk = shutil.disk_usage(folder)
    if disk.free < factor * (reserve := min(_RESERVE, _RESERVED_SHARE * disk.total)):
        raise OSError(errno.ENOSPC, f"the disk's last {reserve / 1e6:.0f} MB are left free")


def folder_name(started: str, part: int) -> str:
    """Runs that start in the same second get -2, -3 and so on."""
    name = f"live-{datetime.datetime.fromisoformat(started):%Y%m%d-%H%M%S}"
    return f"{name}-{part}" if part > 1 else name


class LiveFolder:
    """Only creating it can fail. A failure to write goes to `failures`, and never ends the run."""

    def __init__(
        self,
        parent: Path,
        first: LiveFrame,
        stream: LiveStream,
        options: LiveRunOptions,
        failures: WriteFailures,
    ) -> None:
        parent.mkdir(parents=True, exist_ok=True)
        check_room(parent, 1.2)  # with some to spare, or it would be closed again at once
        for part in itertools.count(1):
            self.path = parent / folder_name(started := clock_text(first.clock), part)
            with contextlib.suppress(FileExistsError):
                self.path.mkdir()
                break
        self.output, self.day = Output(self.path), first.clock.date()
        self.counts: Callable[[], dict[str, int]] = dict  # for run.json
        self._stream, self._options, self._failures = stream, options, failures
        source = {"name": stream.name, "started": started, "part": part}
        self._source = source | {"width": first.size[0], "height": first.size[1]}
        self._warnings: list[str] = []
        to = Destination(self.output, options, 1, self._warnings, is_live=True, failures=failures)
        asked = [options.mask_format if kind == "masks" else kind for kind in options.record]
        self._sinks = [LiveSink(kind, to) for kind in choose_sinks(options, "event_log", *asked)]
        self._lock, self._writing = contextlib.ExitStack(), contextlib.ExitStack()
        with contextlib.suppress(OutputError):  # the lock keeps retention away
            self._lock.enter_context(self.output.locked())
        for sink in reversed(self._sinks):  # they close in order, after the last write
            self._writing.callback(sink.close)
        threads = 1 if asked or options.export else 0
        self.add = self._writing.enter_context(write_behind(self._feed, threads))

    def warn(self, warning: str) -> None:
        """Add to the warnings in run.json, which keeps the latest hundred."""
        self._warnings.append(f"{clock_text(datetime.datetime.now().astimezone())} {warning}")
        del self._warnings[:-_MOST_WARNINGS]
        self.save()

    def save(self, *, is_complete: bool = False) -> None:
        options = vars(self._options) | {n: getattr(self._stream.options, n) for n in TUNABLE}
        names = [name for sink in self._sinks for name in sink.parts]
        if (self.path / file_names.SNAPSHOTS).exists():
            names.append(file_names.SNAPSHOTS)
        run = Run(
            command="live",
            source=self._source,
            options=options | {name: "***" for name in SECRET if options[name]},
            counts=self.counts(),
            warnings=self._warnings,
            files=dict.fromkeys(names),
        )
        try:
            self.output.finish(run) if is_complete else write_run(self.path, run)
        except OSError as error:
            self._failures.report(file_names.RUN, error)
        else:
            self._failures.clear(file_names.RUN)

    def close(self, *, is_complete: bool) -> None:
        """Close every file, also after an error, so that what was recorded is kept."""
        with self._lock:
            self._writing.close()
            self.save(is_complete=is_complete)

    def _feed(self, step: Step) -> None:
        with one_core_of(self._options.threads):
            for sink in self._sinks:
                sink.feed(step)
        with contextlib.suppress(OSError):  # after a kill, what is newer than this is the user's
            os.utime(self.output.record.path)
