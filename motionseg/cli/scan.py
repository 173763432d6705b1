"""`motionseg scan`."""

import datetime
import functools
from pathlib import Path
from typing import Any

from motionseg.cli.arguments import OUT, Settings, argument, options_from, output
from motionseg.cli.progress import run_in_terminal, sum_up
from motionseg.cli.terminal import DONE, FAILED, counted, log, say
from motionseg.options.base import rules
from motionseg.options.batch import BatchOptions
from motionseg.options.scan import ScanOptions

_INPUT = "a video, a folder of videos, or a glob like '**/*.mp4'"
_OUTPUT = "the folder for events.csv, index.html, and the events' pictures and clips"
ARGUMENTS = {"inputs": argument("INPUT", _INPUT), "output": output(_OUTPUT)}
ARGUMENTS |= rules(ScanOptions) | rules(BatchOptions)


def run(settings: Settings) -> int:
    """Search the new files, and rebuild the table and the page."""
    options = options_from(settings, ScanOptions())

    from motionseg.scan.job import run_scan
    from motionseg.scan.reports import PAGE

    def report(source: Path, record: Any, events: int) -> None:
        length = datetime.timedelta(seconds=round(record.duration))
        idle = max(0, 1 - record.awake / record.duration)
        say(f"{source}: {length}, {idle:.0%} idle, {counted(events, 'event')}")

    def survey(archive: Any) -> None:
        for camera, entries in archive.cameras.items():
            say(f"camera {camera}: {counted(len(entries), 'file')}, {archive.reach_of(camera)}")

    folder, batch = Path(settings.get("output", OUT)), options_from(settings, BatchOptions())
    runner = functools.partial(run_in_terminal, settings=settings)
    summary = run_scan(settings["inputs"], folder, options, batch, runner, report, survey)
    for path, warnings in summary.warnings.items():
        for warning in warnings:
            log.warning("%s: %s", path, warning)
    sum_up(f"{counted(summary.searched, 'file')} searched", summary.skipped, [*summary.failed])
    say(f"{counted(len(summary.events), 'event')} -> {folder / PAGE}")
    return FAILED if summary.failed else DONE
