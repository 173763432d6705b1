"""One video in, one result folder out."""

from __future__ import annotations

import collections
import contextlib
import copy
import dataclasses
import functools
import itertools
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

from motionseg.batch.tasks import Progress
from motionseg.errors import InputError
from motionseg.jobs.segment_video import build_segmenter, options_as, segment_clip
from motionseg.media.video.clip import Clip
from motionseg.media.video.open_clip import open_clip
from motionseg.media.video.pictures import Picture
from motionseg.motion.segmenter import Segmenter
from motionseg.options.batch import BatchOptions
from motionseg.options.motion import MotionOptions
from motionseg.options.video import VideoOptions
from motionseg.results.analysis import Analysis
from motionseg.results.fingerprints import describe_source, recorded_options
from motionseg.results.result_folder import Begin, Written, write_result
from motionseg.results.run_file import Run
from motionseg.results.sinks.all_sinks import choose_sinks, open_sinks
from motionseg.results.sinks.coco import check_exports
from motionseg.results.sinks.counts import CountTable, read_counts
from motionseg.results.sinks.sink import Destination, OutputFrame
from motionseg.threads import QUEUE_LENGTH, SerialLibraries, ThreadPlan

_HELD_BYTES = 192 * 2**20  # of decoded frames that may wait for their masks


@dataclasses.dataclass(frozen=True)
class VideoSummary:
    """What `process_video` or `recount` left in its folder.

    Attributes:
        folder: The result folder.
        frames: How many frames were segmented.
        moving_frames: How many of them have an object.
        objects: The count of distinct object IDs.
        events: The count of rows in events.csv.
        warnings: What was wrong with the input.
        skipped: Whether the folder already held this result.
        tracks: The count of rows in tracks.csv, or None for a result in format 1.
        counts: For each line or zone by name, its count in each direction.
    """

    folder: Path
    frames: int
    moving_frames: int
    objects: int
    events: int
    warnings: tuple[str, ...]
    skipped: bool
    _: dataclasses.KW_ONLY
    tracks: int | None = None
    counts: dict[str, dict[str, int]] = dataclasses.field(default_factory=dict, hash=False)


def process_video(
    source: str | Path,
    folder: str | Path,
    options: MotionOptions | None = None,
    *,
    threads: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **keywords: Any,
) -> VideoSummary:
    """Segment a video file or a folder of numbered frames, and write the result into `folder`.

    A complete result of the same source and options is kept as it is.

    Args:
        source: The video file, or the folder of frames.
        folder: The result folder. It is created if need be.
        options: `VideoOptions`, or `MotionOptions` to keep the default files.
        threads: The most cores to use. None means all.
        overwrite: Redo a finished result, and replace one of another source or other options.
        progress: Called with the frames done and the frames expected, which may be None.
        keywords: Fields of `VideoOptions`, such as `preset="fast"`.

    Returns:
        The counts and the warnings.

    Raises:
        InputError: The source cannot be read.
        OutputError: The folder cannot be written, or holds something that would be lost.

    Example:
        >>> summary = process_video("videos/sample.mp4", "out/sample", VideoOptions(end=0.2))
        >>> (summary.folder / "masks" / "00000.png").exists()
        True
    """
    folder, options = Path(folder), options_as(VideoOptions, options, keywords)
    plan = ThreadPlan.within(BatchOptions(threads=threads).threads)
    check_exports(options.export)
    clip = open_clip(source, options.frame_rate, options.video_track)
    job = _VideoJob(clip, folder, options, plan)
    with SerialLibraries():
        work = functools.partial(job.write, progress=progress)
        written = write_result(folder, job.run, work, VideoOptions(), overwrite=overwrite)
    return summary_of(folder, written)


def summary_of(folder: Path, written: Written) -> VideoSummary:
    """What a complete folder holds."""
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
    """Plans one clip's `run`, and feeds its results to the sinks."""

    def __init__(self, clip: Clip, folder: Path, options: VideoOptions, plan: ThreadPlan) -> None:
        self._clip, self._options, self._plan = clip, options, plan
        self._segmenter = build_segmenter(options, options)
        recorded = recorded_options(options)
        switches = [name for name, value in recorded.items() if value is True]
        self._sinks = choose_sinks([*switches, options.mask_format, *options.export], options)
        source = describe_source(clip.path, folder)
        source.update(width=clip.size[0], height=clip.size[1], frame_rate=float(clip.rate))
        files = dict.fromkeys(sink.name for sink in self._sinks)
        self.run = Run(command="video", source=source, options=recorded, files=files)

    def write(self, begin: Begin, progress: Progress | None) -> dict[str, int]:
        clip, options, plan, run = self._clip, self._options, self._plan, self.run
        backdrop = _Backdrop(clip, self._segmenter, options, plan)
        analysis, period = Analysis(options), float(1 / clip.rate)
        ids, unconverged = set[int](), 0
        expected = clip.expected_frames(options.start or 0, options.end)
        results = segment_clip(clip, self._segmenter, options, plan, keep=backdrop.keep)
        with contextlib.closing(results), contextlib.closing(backdrop.pictures):
            first = next(results)  # a span with no frames fails before anything is written
            to = Destination(begin(), options, clip=backdrop.clip, threads=plan.writing or 1)
            with open_sinks(self._sinks, to, OutputFrame(first), plan.writing) as write:
                for result in itertools.chain([first], results):
                    frame = OutputFrame(result, backdrop.next_picture)
                    write(frame, analysis.push(result, period))
                    ids.update(found.id for found in result.objects)
                    unconverged += not result.converged
                    if progress:
                        progress(result.index + 1, expected)
                write(None, analysis.interrupt())
                run.warnings = clip.warnings + to.warnings  # before the clips read the source again
        run.warnings += analysis.warnings(clip.size)
        return {
            "frames": result.index + 1,
            "unconverged_frames": unconverged,
            "objects": len(ids),
            **analysis.counts(),
        }


class _Backdrop:
    """The overlay's pictures: kept from the first decoding if they fit, or else decoded again."""

    def __init__(
        self, clip: Clip, segmenter: Segmenter, options: VideoOptions, plan: ThreadPlan
    ) -> None:
        waiting = segmenter.depth(plan.segmenting) + (QUEUE_LENGTH if plan.writing else 0)
        is_quick = segmenter.delay < 10 and not options.refine  # or decoding twice costs little
        fits = is_quick and waiting * clip.size[0] * clip.size[1] * 3 <= _HELD_BYTES
        self.pictures: Generator[Picture, None, None]
        self.keep: Callable[[Picture], None] | None = None
        if fits and options.overlay:
            kept: collections.deque[Picture] = collections.deque()
            self.clip, self.keep = clip, kept.append
            self.pictures = (kept.popleft() for _ in itertools.count())
        else:
            self.clip = copy.copy(clip)  # with warnings and a timeline of its own
            self.pictures = self.clip.pictures(
                options.start or 0, options.end, threads=plan.reading or 1
            )

    def next_picture(self) -> Picture:
        if (picture := next(self.pictures, None)) is None:
            raise InputError(f"{self.clip.path}: it changed while it was being read")
        return picture
