"""`motionseg render`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from motionseg.cli.common import counted
from motionseg.cli.flags import add_flags, add_inputs, read_flags
from motionseg.options.batch import BatchOptions, path
from motionseg.options.render import RenderOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The results, where their videos are, where to write, and a flag for each option."""
    add_inputs(
        parser,
        "RESULT",
        "a result folder or a folder of them; with --video, any folder or video of masks",
    )
    parser.add_argument(
        "--video",
        type=path,
        help="the footage that the masks belong to, or a folder in which to find it by name",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=path,
        metavar="OUT",
        help="a folder, or a file's name if there is one result "
        "(default: each result's own folder, and out for other tools' masks)",
    )
    add_flags(parser, "drawing", RenderOptions())
    add_flags(parser, "batches", BatchOptions())


def run(arguments: argparse.Namespace) -> int:
    """Render every result."""
    options, batch = read_flags(arguments, RenderOptions()), read_flags(arguments, BatchOptions())

    from motionseg.batch.folder_search import find_results, pair_videos
    from motionseg.batch.tasks import plan_task
    from motionseg.cli.progress import report_batch
    from motionseg.jobs.render import output_files, render_masks

    results = find_results(arguments.inputs, any_masks=bool(arguments.video))
    videos = pair_videos(results, Path(arguments.video)) if arguments.video else {}
    targets = output_files(results, arguments.output, options)
    tasks = [
        plan_task(render_masks, result, target, batch, options=options, video=videos.get(result))
        for result, target in zip(results, targets, strict=True)
    ]
    return report_batch(tasks, batch, describe)


def describe(summary: Any) -> str:
    """A `RenderSummary` in one line."""
    spans = ", ".join(f"{start:.2f}-{end:.2f}" for start, end in summary.unsure)
    return counted(summary.frames, "frame") + f"; check the hiding at {spans} s" * bool(spans)
