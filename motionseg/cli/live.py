"""`motionseg live`."""

from __future__ import annotations

import argparse
import contextlib
import functools
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from motionseg.cli.common import DONE, FAILED, counted, shown
from motionseg.cli.flags import add_flags, add_output, read_flags
from motionseg.errors import MotionsegError, OptionError
from motionseg.interrupts import signal_handler, unwind
from motionseg.options.batch import path
from motionseg.options.counts import CountOptions
from motionseg.options.events import EventOptions
from motionseg.options.live import HouseOptions, LiveOutputOptions, LiveRunOptions, SourceOptions
from motionseg.options.motion import MotionOptions
from motionseg.options.notices import NoticeOptions
from motionseg.options.video import RegionOptions

if TYPE_CHECKING:
    from motionseg.live.live_run import LiveRun

_SHARED = ("preview", "preview_host", "preview_port", "threads")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The source, the output folder, and a flag for each option."""
    parser.epilog = "exit codes: 0 done or stopped with Ctrl-C, 1 the run failed, 2 wrong usage"
    parser.add_argument(
        "source",
        type=path,
        metavar="SOURCE",
        help="a webcam's index or name, an RTSP or HTTP URL, or a file to play at its own pace",
    )
    add_output(parser, "the run gets the folder OUT/live-<start time>")
    defaults = LiveRunOptions()
    add_flags(parser, "watching and recording", LiveOutputOptions())
    add_flags(parser, "notices", NoticeOptions())
    add_flags(parser, "keeping house", HouseOptions())
    add_flags(parser, "the source", SourceOptions())
    add_flags(parser, "finding motion", MotionOptions(preset=defaults.preset))
    add_flags(parser, "regions as images", RegionOptions())
    add_flags(parser, "events", EventOptions(event_padding=defaults.event_padding))
    add_flags(parser, "counts", CountOptions())


def run(arguments: argparse.Namespace) -> int:
    """Watch the source, or a recipe's `cameras`, until they end, the time is up, or a signal."""
    cameras = getattr(arguments, "cameras", None)
    settings = _each_camera(cameras) if cameras else [read_flags(arguments, LiveRunOptions())]

    from motionseg.live.cameras import FailedRun, watch
    from motionseg.live.live_run import LiveRun
    from motionseg.solver.compiled import on_first_compilation

    terminal, runs, speakers = _Terminal(), [], []
    for camera, options in zip(cameras or [arguments], settings, strict=True):
        speakers.append(functools.partial(terminal.say, name=options.name if cameras else None))
        output = Path(camera.output, options.name if cameras else "")
        try:
            runs.append(LiveRun(camera.source, output, options, speakers[-1]))
        except MotionsegError as error:
            if len(settings) == 1:
                raise
            runs.append(FailedRun(camera.source, output, options.name, error))

    def stop() -> None:
        for live in runs:
            live.stream.stop()

    with (
        contextlib.closing(terminal),
        _stopping_on_signals(stop),
        on_first_compilation(
            lambda: terminal.say("compiling the solver; later runs start at once")
        ),
    ):
        errors = watch(runs, settings[0], say=terminal.say, tick=lambda: terminal.show(runs))
    if errors and len(runs) == 1:
        raise errors[0]
    for live, say in zip(runs, speakers, strict=True):
        _sum_up(live, say)
    return FAILED if errors else DONE


def _each_camera(cameras: Sequence[argparse.Namespace]) -> list[LiveRunOptions]:
    """Cameras that share a machine sleep while they are idle, and are waited for."""
    usual = LiveRunOptions(skip_idle=True, wait_for_source=True)
    settings = [read_flags(camera, usual) for camera in cameras]
    for field in ("name", "tuning"):
        values = [value.casefold() for one in settings if (value := getattr(one, field))]
        if len(set(values)) < len(values):
            raise OptionError(f"cameras: each needs a {field} of its own")
    for field in _SHARED:
        if len({getattr(one, field) for one in settings}) > 1:
            raise OptionError(f"cameras: they share {field}, so set it above the first of them")
    return settings


def _sum_up(live: LiveRun, say: Callable[[str], None]) -> None:
    if live.printer and live.printer.skipped:
        say(f"{counted(live.printer.skipped, 'frame')} not printed: the reader was slow")
    for courier in live.reporter.couriers:
        say(f"{courier.name}: {counted(courier.sent, 'notice')} sent, {courier.dropped} dropped")
    if live.folder:
        status = live.stream.status
        say(
            f"{counted(status.frames, 'frame')}, {status.dropped} dropped, "
            f"{counted(live.reporter.count, 'event')}, "
            f"{counted(status.reconnects, 'reconnection')} -> {live.folder.path}"
        )


def _stopping_on_signals(stop: Callable[[], None]) -> contextlib.AbstractContextManager[None]:
    """The first signal stops the run cleanly. A Ctrl-C after that interrupts it at once."""

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, unwind)
        stop()

    numbers = [getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGBREAK")]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # no nohup
        numbers.append(signal.SIGHUP)
    return signal_handler(handle, *filter(None, numbers))


class _Terminal:
    """Messages on standard error and, if that is a terminal, a status line below them."""

    def __init__(self) -> None:
        self._shown = ""
        self._lock = threading.RLock()  # each camera speaks from its own thread

    def say(self, line: str, name: str | None = None) -> None:
        with self._lock:
            self.close()
            self._write(f"motionseg: {f'{name}: ' * bool(name)}{shown(line)}\n")

    def show(self, runs: Sequence[LiveRun]) -> None:
        if not sys.stderr.isatty():
            return
        states = [live.stream.status for live in runs]
        text = f"{sum(one.connected for one in states)} of {len(runs)} cameras live"
        line = (
            f"{text if runs[1:] else shown(states[0].text)}"
            f" | {sum(one.rate for one in states):.1f} frames/s"
            f" | delay {1000 * max(one.delay for one in states):.0f} ms"
            f" | dropped {sum(one.dropped for one in states)}"
            f" | events {sum(live.reporter.count for live in runs)}"
        )[: shutil.get_terminal_size().columns - 1]
        with self._lock:
            self._write(f"\r{line:{len(self._shown) or 1}}\r")
            self._shown = line

    def close(self) -> None:
        if self._shown:
            self._write(f"\r{' ' * len(self._shown)}\r")
        self._shown = ""

    def _write(self, text: str) -> None:
        with contextlib.suppress(OSError):  # a closed terminal must not end the recording
            print(text, end="", file=sys.stderr, flush=True)
