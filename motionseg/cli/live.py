"""`motionseg live`."""

from __future__ import annotations

import argparse
import contextlib
import shutil
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from motionseg.cli.common import DONE, counted, shown
from motionseg.cli.flags import add_flags, add_output, read_flags
from motionseg.options.batch import path
from motionseg.options.counts import CountOptions
from motionseg.options.events import EventOptions
from motionseg.options.live import LiveOutputOptions, LiveRunOptions, SourceOptions
from motionseg.options.motion import MotionOptions
from motionseg.options.video import RegionOptions

if TYPE_CHECKING:
    from motionseg.live.stream import LiveStatus

_REDRAW = 0.25  # seconds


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
    add_flags(parser, "the source", SourceOptions())
    add_flags(parser, "finding motion", MotionOptions(preset=defaults.preset))
    add_flags(parser, "regions as images", RegionOptions())
    add_flags(parser, "events", EventOptions(event_padding=defaults.event_padding))
    add_flags(parser, "counts", CountOptions())


def run(arguments: argparse.Namespace) -> int:
    """Watch the source until it ends, the time is up, or a signal comes."""
    options = read_flags(arguments, LiveRunOptions())

    from motionseg.live.live_run import LiveRun
    from motionseg.solver.compiled import on_first_compilation

    terminal = _Terminal()
    live = LiveRun(arguments.source, options, terminal)
    with (
        contextlib.closing(terminal),
        _stopping_on_signals(live.stream.stop),
        on_first_compilation(
            lambda: terminal.say("compiling the solver; later runs start at once")
        ),
    ):
        live.run(Path(arguments.output))
    if live.printer and live.printer.skipped:
        terminal.say(f"{counted(live.printer.skipped, 'frame')} not printed: the reader was slow")
    if live.folder.path:
        status = live.stream.status
        events = counted(live.analysis.events.count, "event")
        terminal.say(
            f"{counted(status.frames, 'frame')}, {status.dropped} dropped, "
            f"{events}, {counted(status.reconnects, 'reconnection')}"
            f" -> {live.folder.path}"
        )
    return DONE


def _stopping_on_signals(stop: Callable[[], None]) -> contextlib.AbstractContextManager[None]:
    """The first signal stops the run cleanly. A Ctrl-C after that interrupts it at once."""
    from motionseg.threads import signal_handler

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop()

    numbers = [getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGBREAK")]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # no nohup
        numbers.append(signal.SIGHUP)
    return signal_handler(handle, *filter(None, numbers))


class _Terminal:
    """Messages on standard error and, if that is a terminal, a status line below them."""

    def __init__(self) -> None:
        self._shown = ""
        self._next_redraw = 0.0

    def say(self, line: str) -> None:
        self.close()
        self._write(f"motionseg: {shown(line)}\n")

    def show(self, status: LiveStatus, events: int) -> None:
        if sys.stderr.isatty() and time.monotonic() > self._next_redraw:
            self._next_redraw = time.monotonic() + _REDRAW
            line = (
                f"{shown(status.text)} | {status.rate:.1f} frames/s | delay "
                f"{1000 * status.delay:.0f} ms | dropped {status.dropped} | events {events}"
            )[: shutil.get_terminal_size().columns - 1]
            self._write(f"\r{line:{len(self._shown) or 1}}\r")
            self._shown = line

    def close(self) -> None:
        if self._shown:
            self._write(f"\r{' ' * len(self._shown)}\r")
        self._shown = ""

    def _write(self, text: str) -> None:
        with contextlib.suppress(OSError):  # a closed terminal must not end the recording
            print(text, end="", file=sys.stderr, flush=True)
