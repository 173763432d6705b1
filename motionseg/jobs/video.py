"""One video in, one result folder out."""

import collections
import contextlib
import copy
import dataclasses
import math
import statistics
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Unpack

from motionseg.analysis.joining import Joiner
from motionseg.analysis.step import OutputFrame
from motionseg.batch.tasks import Progress
from motionseg.errors import InputError
from motionseg.jobs.segment_video import build_segmenter, options_as, segment_clip
from motionseg.media.video.clip import Clip
from motionseg.media.video.open_clip import open_clip
from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import FrameResult, StoredFrame
from motionseg.options.keywords import VideoKeywords
from motionseg.options.motion import MotionOptions
from motionseg.options.video import VideoOptions
from motionseg.pipeline import run_pipeline
from motionseg.results import file_names
from motionseg.results.frame_log import read_frame_log
from motionseg.results.masks import open_masks
from motionseg.results.output import Output
from motionseg.results.result_folder import Written, write_result
from motionseg.results.run_file import Run
from motionseg.results.sinks.all_sinks import NEED_TRACKS, NEED_TRACKS_AND_MASKS, choose_sinks
from motionseg.results.sinks.coco import check_exports
from motionseg.results.sinks.sink import Destination, Sink
from motionseg.results.sinks.tables import CountTable, FrameLog, read_counts
from motionseg.results.stored_frames import read_result, stored_frames
from motionseg.threads import QUEUE_LENGTH, SerialLibraries, ThreadPlan

_HELD_BYTES = 192 * 2**20  # of decoded frames that may wait for their masks


@dataclasses.dataclass(frozen=True)
class VideoSummary:
    """What `process_video` or `recount` left in its folder."""

    folder: Path
    frames: int
    moving_frames: int  # those with an object
    objects: int  # distinct IDs
    events: int  # rows of events.csv
    warnings: tuple[str, ...]  # what was wrong with the input
    skipped: bool  # whether the folder already held this result
    tracks: int | None  # rows of tracks.csv, which format 1 lacks
    counts: dict[str, dict[str, int]] = dataclasses.field(hash=False)  # by name and direction


def process_video(
    source: str | Path,
    folder: str | Path,
    options: MotionOptions | None = None,
    *,
    threads: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **keywords: Unpack[VideoKeywords],
) -> VideoSummary:
    """Segment a video file or a folder of numbered frames, and write the result into `folder`.

    The options are those of `VideoOptions`. A complete result of the same source and options is
    kept. If you have corrected some of its masks, the files that depend on them are written again.

    Example:
        >>> summary = process_video("videos/sample.mp4", "out/sample", VideoOptions(end=0.2))
        >>> (summary.folder / "masks" / "00000.png").exists()
        True
    """
    folder, options = Path(folder), options_as(VideoOptions, options, keywords)
    check_exports(options.export)
    clip = open_clip(source, options.frame_rate, options.video_track)
    job = _VideoJob(clip, folder, options, ThreadPlan.within(threads), progress)
    facts = {"width": clip.size[0], "height": clip.size[1], "frame_rate": float(clip.rate)}
    files = dict.fromkeys(sink.name for sink in job.sinks)
    run = Run(command="video", source=facts, options=vars(options), files=files)
    with SerialLibraries():
        output = Output(folder, overwrite=overwrite)
        return summary_of(folder, write_result(output, clip.path, run, job.segment, job.revise))


def summary_of(folder: Path, written: Written) -> VideoSummary:
    run = written.run
    return VideoSummary(
        folder,
        **{name: run.counts[name] for name in ("frames", "moving_frames", "objects", "events")},
        warnings=tuple(run.warnings),
        skipped=written.skipped,
        tracks=run.counts.get("tracks"),
        counts=read_counts(folder) if CountTable.name in run.files else {},
    )


class _VideoJob:
    """Feeds the pipeline from the segmenter or, after a correction, from the stored masks."""

    def __init__(
        self,
        clip: Clip,
        folder: Path,
        options: VideoOptions,
        plan: ThreadPlan,
        progress: Progress | None,
    ) -> None:
        self.sinks = choose_sinks(options, options.mask_format)
        self._clip, self._folder, self._options, self._plan = clip, folder, options, plan
        self._segmenter, self._progress = build_segmenter(options), progress or (lambda *_: None)

    def segment(self, output: Output, run: Run) -> None:
        clip, options, plan, segmenter = self._clip, self._options, self._plan, self._segmenter
        # The overlay's pictures are kept from the first decoding if they fit.
        waiting = segmenter.depth(plan.segmenting) + (QUEUE_LENGTH if plan.writing else 0)
        is_quick = segmenter.delay < 10 and not options.refine  # or decoding twice costs little
        keeps = options.overlay and is_quick and waiting * math.prod(clip.size) * 3 <= _HELD_BYTES
        later = [s for s in self.sinks if issubclass(s, (*NEED_TRACKS, *NEED_TRACKS_AND_MASKS))]
        kept, unconverged, units = collections.deque[Picture](), 0, list[float]()

        def tallied(result: FrameResult) -> FrameResult:
            nonlocal unconverged
            unconverged += not result.converged
            units.extend(filter(None, [result.flow_unit]))
            return result

        results = segment_clip(clip, segmenter, options, plan, keep=kept.append if keeps else None)
        with contextlib.closing(results):
            next_kept = kept.popleft if keeps else None
            sinks = [kind for kind in self.sinks if kind not in later]
            self._write(map(tallied, results), sinks, output, run, next_kept)
        run.counts["unconverged_frames"], run.warnings = unconverged, clip.warnings + run.warnings
        if units and not options.flow_unit:
            median = f"a median of {statistics.median(units):.2g} pixels"
            run.warnings.append(f"the paper's unit of flow was {median}; --flow-unit sets it")

        folder, frames = output.folder, read_frame_log(output.folder, run)
        if any(issubclass(kind, NEED_TRACKS_AND_MASKS) for kind in later):
            stored = stored_frames(folder, run, iter(open_masks(folder, run)))
            frames = (OutputFrame(one, float(1 / clip.rate)) for one in stored)
        revised = Joiner(read_frame_log(folder, run), options.patience).revised(frames)
        to = Destination(output, options, 0, [], clip, run.source["first_frame"])
        run.counts |= run_pipeline(revised, [FrameLog, *later], to, lambda _: None)

    def revise(self, output: Output, run: Run) -> None:
        sinks = [s for s in self.sinks if s.name not in (file_names.MASKS, file_names.SOFT_MASKS)]
        self._write(read_result(self._folder), sinks, output, run)
        run.warnings = list(dict.fromkeys(run.warnings))

    def _write(
        self,
        results: Iterable[StoredFrame],
        sinks: list[type[Sink]],
        output: Output,
        run: Run,
        next_kept: Callable[[], Picture] | None = None,
    ) -> None:
        clip = self._clip if next_kept else copy.copy(self._clip)  # with a timeline of its own
        span, period = (self._options.start or 0, self._options.end), float(1 / clip.rate)
        pictures = clip.pictures(*span, threads=self._plan.reading or 1)

        def decode_again() -> Picture:
            if (picture := next(pictures, None)) is None:
                raise InputError(f"{clip.path}: it changed while it was being read")
            return picture

        frames = (OutputFrame(result, period, next_kept or decode_again) for result in results)
        first = run.source["first_frame"] = clip.frames_before(span[0])
        to = Destination(output, self._options, self._plan.writing, run.warnings, clip, first)
        with contextlib.closing(pictures):
            expected = clip.expected_frames(*span)
            run.counts |= run_pipeline(frames, sinks, to, lambda n: self._progress(n, expected))
