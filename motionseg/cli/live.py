"""`motionseg live`."""

from __future__ import annotations

import signal
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from motionseg.cli.arguments import OUT, Settings, argument, options_from, output
from motionseg.cli.terminal import COMPILING, DONE, FAILED, counted, log, shown
from motionseg.errors import MotionsegError, OptionError
from motionseg.interrupts import check_for_stop, on_signals, signal_handler
from motionseg.options.base import rules
from motionseg.options.live import LiveRunOptions

if TYPE_CHECKING:
    from motionseg.live.live_run import LiveRun

_SHARED = ("preview", "preview_host", "preview_port", "threads")
_SOURCE = "a webcam's index or name, an RTSP or HTTP URL, or a file to play at its own pace"
ARGUMENTS = {
    "source": argument("SOURCE", _SOURCE, repeated=False),
    "output": output("the run gets the folder OUT/live-<start time>"),
} | rules(LiveRunOptions)


def run(settings: Settings) -> int:
    """Watch the source, or a recipe's `cameras`, until they end, the time is up, or a signal."""
    cameras = settings.get("cameras")
    chosen = _each_camera(cameras) if cameras else [options_from(settings, LiveRunOptions())]

    from tqdm import tqdm

    from motionseg.live.cameras import FailedRun, watch
    from motionseg.live.live_run import LiveRun
    from motionseg.solver.compiled import on_first_compilation

    runs = []
    for camera, options in zip(cameras or [settings], chosen, strict=True):
        folder = Path(camera.get("output", OUT), options.name if cameras else "")
        try:
            runs.append(LiveRun(camera["source"], folder, options, is_named=len(chosen) > 1))
        except MotionsegError as error:
            if len(chosen) == 1:
                raise
            runs.append(FailedRun(camera["source"], folder, options, error))

    def stop(_: int) -> None:
        for live in runs:
            live.stream.stop()

    with (
        signal_handler(signal.default_int_handler, signal.SIGINT),  # also in a background job
        on_signals(stop),
        on_first_compilation(lambda: log.info(COMPILING)),
        tqdm(bar_format="{desc}", leave=False, dynamic_ncols=True, disable=None) as line,
    ):
        check_for_stop()
        errors = watch(runs, chosen[0], tick=lambda: line.set_description_str(_status(runs)))
    if errors and len(runs) == 1:
        raise errors[0]
    for live in runs:
        _sum_up(live)
    return FAILED if errors else DONE


def _each_camera(cameras: Sequence[Settings]) -> list[LiveRunOptions]:
    """Cameras that share a machine are waited for."""
    usual = LiveRunOptions(wait_for_source=True)
    chosen = [options_from(camera, usual) for camera in cameras]
    for field in ("name", "tuning"):
        values = [value.casefold() for one in chosen if (value := getattr(one, field))]
        if len(set(values)) < len(values):
            raise OptionError(f"cameras: each needs a {field} of its own")
    for field in _SHARED:
        if len({getattr(one, field) for one in chosen}) > 1:
            raise OptionError(f"cameras: they share {field}, so set it above the first of them")
    return chosen


def _status(runs: Sequence[LiveRun]) -> str:
    states = [live.stream.status for live in runs]
    connected = f"{sum(one.connected for one in states)} of {len(runs)} cameras live"
    return (
        f"{connected if len(runs) > 1 else shown(states[0].text)}"
        f" | {sum(one.rate for one in states):.1f} frames/s"
        f" | delay {1000 * max(one.delay for one in states):.0f} ms"
        f" | dropped {sum(one.dropped for one in states)}"
        f" | events {sum(live.reporter.count for live in runs)}"
    )


def _sum_up(live: LiveRun) -> None:
    say, status = live.log.info, live.stream.status
    if live.printer and live.printer.skipped:
        say(f"{counted(live.printer.skipped, 'frame')} not printed: the reader was slow")
    for queue in live.reporter.queues:
        say(f"{queue.name}: {counted(queue.sent, 'notice')} sent, {queue.dropped} dropped")
    if live.latest:
        written = f"-> {live.folder.path}" if live.folder else "but the disk had no room"
        say(
            f"{counted(status.frames, 'frame')}, {status.dropped} dropped, "
            f"{counted(live.reporter.count, 'event')}, "
            f"{counted(status.reconnects, 'reconnection')} {written}"
        )
