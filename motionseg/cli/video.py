"""`motionseg video`."""

from __future__ import annotations

import argparse
from typing import Any

from motionseg.cli.common import counted
from motionseg.cli.flags import add_flags, add_inputs, add_output, read_flags
from motionseg.options.batch import BatchOptions
from motionseg.options.counts import CountOptions
from motionseg.options.events import EventOptions
from motionseg.options.motion import MotionOptions
from motionseg.options.refine import RefineOptions
from motionseg.options.video import RegionOptions, ResultOptions, SpanOptions, VideoOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The inputs, the output folder, and a flag for each option."""
    add_inputs(
        parser,
        "INPUT",
        "a video, a folder of numbered frames, a folder of videos, or a glob like '**/*.mp4'",
    )
    add_output(parser)
    add_flags(parser, "finding motion", MotionOptions())
    add_flags(parser, "refining with a pretrained model", RefineOptions())
    add_flags(parser, "regions as images", RegionOptions())
    add_flags(parser, "time", SpanOptions())
    add_flags(parser, "files to write", ResultOptions())
    add_flags(parser, "events", EventOptions())
    add_flags(parser, "counts", CountOptions())
    add_flags(parser, "batches", BatchOptions())


def run(arguments: argparse.Namespace) -> int:
    """Segment every input."""
    options = read_flags(arguments, VideoOptions())

    from motionseg.batch.folder_search import find_clips
    from motionseg.cli.progress import run_into_folders
    from motionseg.jobs.segment_video import build_segmenter
    from motionseg.jobs.video import process_video
    from motionseg.jobs.warm_up import compile_every_preset
    from motionseg.refine.stretches import check_extra
    from motionseg.results.sinks.coco import check_exports

    # Report once what would fail every input.
    check_exports(options.export)
    check_extra(options)
    build_segmenter(options, options)
    return run_into_folders(
        arguments,
        options,
        find=find_clips,
        work=process_video,
        say=describe,
        after_compiling=compile_every_preset,
    )


def describe(summary: Any) -> str:
    """A `VideoSummary` in one line."""
    from motionseg.results.gates import caption

    found = counted(summary.objects, "object")
    if summary.tracks is not None:
        found += f", {counted(summary.tracks, 'track')}"
    return (
        f"{counted(summary.frames, 'frame')}, {summary.moving_frames} with motion, {found}, "
        + "; ".join(
            [
                counted(summary.events, "event"),
                *map(caption, summary.counts, summary.counts.values()),
            ]
        )
    )
