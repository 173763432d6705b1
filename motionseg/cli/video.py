"""`motionseg video`."""

from typing import Any

from motionseg.cli.arguments import Settings, argument, options_from, output
from motionseg.cli.progress import report_batch, tasks_into_folders
from motionseg.cli.terminal import counted
from motionseg.options.base import rules
from motionseg.options.batch import BatchOptions
from motionseg.options.video import VideoOptions

_INPUT = "a video, a folder of numbered frames, a folder of videos, or a glob like '**/*.mp4'"
ARGUMENTS = {"inputs": argument("INPUT", _INPUT), "output": output()}
ARGUMENTS |= rules(VideoOptions) | rules(BatchOptions)


def run(settings: Settings) -> int:
    options = options_from(settings, VideoOptions())

    from motionseg.batch.folder_search import find_clips
    from motionseg.jobs.segment_video import build_segmenter
    from motionseg.jobs.video import process_video
    from motionseg.refine.stretches import check_extra
    from motionseg.results.sinks.coco import check_exports

    # Report once what would fail every input.
    check_exports(options.export)
    check_extra(options)
    build_segmenter(options)
    tasks = tasks_into_folders(settings, options, find_clips, process_video)
    return report_batch(tasks, settings, describe)


def describe(summary: Any) -> str:
    from motionseg.analysis.boundaries import caption

    counts = {"track": summary.tracks, "event": summary.events}
    found = ", ".join(counted(count, noun) for noun, count in counts.items() if count is not None)
    totals = f"{counted(summary.frames, 'frame')}, {summary.moving_frames} with motion, {found}"
    return "; ".join([totals, *map(caption, summary.counts, summary.counts.values())])
