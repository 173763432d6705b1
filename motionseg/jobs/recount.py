"""A stored result in; its events, tracks, counts and exports out, under other settings."""

import dataclasses
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack

from motionseg.analysis.joining import Joiner
from motionseg.analysis.retracking import retrack, without_small
from motionseg.analysis.step import OutputFrame
from motionseg.batch.tasks import Progress
from motionseg.errors import InputError, OutputError
from motionseg.jobs.masked_footage import MaskedFootage
from motionseg.jobs.video import VideoSummary, summary_of
from motionseg.motion.frames import StoredFrame
from motionseg.options.base import rules, with_keywords
from motionseg.options.keywords import RecountKeywords
from motionseg.options.video import NEW_FILES, RecountOptions
from motionseg.pipeline import run_pipeline
from motionseg.results import file_names
from motionseg.results.frame_log import read_frame_log
from motionseg.results.output import Output
from motionseg.results.record import Record
from motionseg.results.result_folder import write_result
from motionseg.results.run_file import Run, find_run, read_usable_run
from motionseg.results.sinks.all_sinks import choose_sinks
from motionseg.results.sinks.coco import check_exports
from motionseg.results.sinks.sink import Destination
from motionseg.results.stored_frames import read_result
from motionseg.threads import SerialLibraries, ThreadPlan

_TRACKING = ("confirm_after", "patience", "min_area")
_BOXES_ONLY = {"mot", "mot-cvat"}  # the exports that need no masks


def recount(
    result: str | Path,
    folder: str | Path | None = None,
    *,
    video: str | Path | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **keywords: Unpack[RecountKeywords],
) -> VideoSummary:
    """Work out a stored result's events, tracks and counts again, and leave the result as it is.

    `result` is the folder of `motionseg video` or `motionseg live`, even if that was killed. The
    files go into `folder`, by default `recount` inside it. `video` is the footage, if it has moved
    and clips are to be cut. The `keywords` are the flags of `motionseg
    recount`, and those that are not given keep the result's values.

    Example:
        >>> from motionseg import process_video
        >>> result = process_video("videos/sample.mp4", "out/brief", end=0.2).folder
        >>> recount(result, line="edge=0,5 600,5").counts
        {'edge': {'down': 0, 'up': 0}}
    """
    result, plan = Path(result), ThreadPlan.within(threads)
    folder = Path(folder or result / file_names.RECOUNT)
    if (held := find_run(folder)) and held.command != "recount":
        raise OutputError(
            f"{folder}: holds a result, which a recount never replaces; choose another folder"
        )
    run = read_usable_run(result)
    options, changed = _settings(result, run, keywords)
    corrections, warnings = Record(result).read().corrections(), list[str]()
    lacks_tracks = run.command == "video" and run.format_version == 1
    reads_masks = lacks_tracks or "min_area" in changed or corrections != run.corrections
    reads_masks |= bool({*options.export} - _BOXES_ONLY)
    clip, sinks = None, choose_sinks(options)
    if options.clips or video:
        clip = MaskedFootage.open(result, Path(video) if video else None, None).clip
    if run.command == "live" and run.format_version == 1:
        warnings.append("a live run in format 1 has a track for every speck")

    def frames(warnings: list[str]) -> Iterator[OutputFrame]:
        stored: Iterator[StoredFrame] = read_result(result) if reads_masks else iter(())
        if "min_area" in changed:
            stored = (without_small(frame, options.min_area) for frame in stored)
        if lacks_tracks:
            stored = retrack(stored, options)
        done = 0
        for done, logged in enumerate(read_frame_log(result, run), 1):
            frame = next(stored, None) if reads_masks else logged.result
            if frame is None and done > 1 and run.command == "live":
                warnings.append(f"its masks were recorded only up to frame {done - 2}")
                return
            if frame is None:
                raise InputError(f"{result}: frame {done - 1} has no mask")
            yield dataclasses.replace(logged, result=frame)
        if not done or (run.command == "video" and done != run.counts["frames"]):
            raise InputError(f"{result / file_names.FRAMES}: it lacks lines, and has only {done}")

    def work(output: Output, planned: Run) -> None:
        first, counted = run.source.get("first_frame", 0), frames(warnings)
        if changed or lacks_tracks:
            afresh = options.confirm_after if "confirm_after" in changed else None
            counted = Joiner(frames([]), options.patience, afresh).revised(counted)
        to = Destination(output, options, plan.writing, warnings, clip, first)
        report, expected = progress or (lambda *_: None), run.counts.get("frames")
        planned.counts = run_pipeline(
            counted, sinks, to, lambda done: report(done, expected), run.options.get("max_event")
        )

    planned = Run(
        command="recount",
        source={name: run.source.get(name) for name in ("width", "height", "frame_rate")},
        options=vars(options),
        warnings=warnings,
        files=dict.fromkeys(sink.name for sink in sinks),
        corrections=corrections,
    )
    with SerialLibraries():
        output = Output(folder, overwrite=overwrite)
        return summary_of(folder, write_result(output, result / file_names.FRAMES, planned, work))


def _settings(result: Path, run: Run, keywords: Mapping[str, Any]) -> tuple[RecountOptions, list]:
    """The result's options with the changes, and those of them that change its tracks."""
    if run.command not in ("video", "live"):
        raise InputError(f"{result}: not a result of 'motionseg video' or 'motionseg live'")
    if run.options.get("log_frames") == "motion":
        raise InputError(f"{result}: its log has only the frames with motion, too few to recount")
    kept = (rules(RecountOptions).keys() & run.options.keys()) - set(NEW_FILES)
    stored = RecountOptions(**{name: run.options[name] for name in kept})
    if keywords.get("ground") or keywords.get("scale"):  # either takes the other's place
        keywords = {"ground": None, "scale": None, **keywords}
    options = with_keywords(stored, keywords)
    check_exports(options.export)
    if options.min_area < stored.min_area:
        raise InputError(
            f"{result}: its masks hold nothing under {stored.min_area} pixels; "
            "a smaller min_area needs the video segmented again"
        )
    changed = [name for name in _TRACKING if getattr(options, name) != getattr(stored, name)]
    if run.command == "live" and options.clips:
        raise InputError(f"{result}: a live run is recounted from its log, without clips")
    return options, changed
