"""`motionseg scan`."""

from __future__ import annotations

import argparse
import contextlib
import datetime
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from motionseg.cli.common import DONE, FAILED, counted, shown
from motionseg.cli.flags import add_flags, add_inputs, add_output, read_flags
from motionseg.options.batch import BatchOptions
from motionseg.options.events import EventOptions
from motionseg.options.motion import MotionOptions
from motionseg.options.scan import ReviewOptions, ScanOptions
from motionseg.options.video import FootageOptions, RegionOptions

if TYPE_CHECKING:
    from motionseg.batch.tasks import Outcome, Task


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The inputs, the output folder, and a flag for each option."""
    add_inputs(
        parser,
        "INPUT",
        "a video, a folder of videos, or a glob like '**/*.mp4'; each folder is one camera",
    )
    add_output(parser, "the folder for events.csv, index.html, and the events' pictures and clips")
    add_flags(parser, "the review", ReviewOptions())
    add_flags(parser, "events", EventOptions())
    add_flags(parser, "finding motion", MotionOptions())
    add_flags(parser, "regions as images", RegionOptions())
    add_flags(parser, "footage", FootageOptions())
    add_flags(parser, "batches", BatchOptions())


def run(arguments: argparse.Namespace) -> int:
    """Search the new files, and rebuild the table and the page."""
    options, batch = read_flags(arguments, ScanOptions()), read_flags(arguments, BatchOptions())

    from motionseg.scan.job import Scan
    from motionseg.scan.reports import PAGE

    scan = Scan(Path(arguments.output), options, overwrite=batch.overwrite)
    summary = scan.run(arguments.inputs, lambda tasks: _in_terminal(tasks, batch))
    for path, warnings in summary.warnings.items():
        for warning in warnings:
            print(shown(f"motionseg: warning: {path}: {warning}"), file=sys.stderr)
    print(
        f"{counted(summary.searched, 'file')} searched, {summary.skipped} done before, "
        f"{len(summary.failed)} failed" + ":" * bool(summary.failed),
        *sorted(map(shown, summary.failed)),
        sep="\n  ",
    )
    print(shown(f"{counted(len(summary.events), 'event')} -> {summary.folder / PAGE}"))
    return FAILED if summary.failed else DONE


def _in_terminal(tasks: Sequence[Task], options: BatchOptions) -> Iterator[Outcome]:
    from motionseg.batch.runner import run_batch
    from motionseg.cli.progress import Bar
    from motionseg.jobs.warm_up import compile_every_preset

    with (
        contextlib.closing(Bar(tasks)) as bar,
        contextlib.closing(run_batch(tasks, options, bar)) as outcomes,
    ):
        for outcome in outcomes:
            bar.finish(outcome.task)
            if outcome.error:
                bar.say(f"motionseg: {outcome.error}", sys.stderr)
            elif found := outcome.value:
                length = datetime.timedelta(seconds=round(found.duration))
                idle = max(0, 1 - found.awake / found.duration)
                events = counted(found.events, "event")
                bar.say(f"{outcome.task.source}: {length}, {idle:.0%} idle, {events}", sys.stdout)
            yield outcome
    if bar.has_compiled:
        compile_every_preset()
