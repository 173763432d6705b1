"""Searching one file, in a worker process or on a cluster. Its pictures and clips are drafts."""

import collections
import contextlib
import dataclasses
import functools
import itertools
import operator
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from motionseg.analysis.events import Activity
from motionseg.analysis.step import OutputFrame, Step
from motionseg.batch.tasks import Progress
from motionseg.errors import MotionsegError, OutputError
from motionseg.media.jpeg import encode_jpeg
from motionseg.media.video.clip import Clip
from motionseg.media.video.open_clip import open_clip
from motionseg.motion.frames import TIME_TOLERANCE
from motionseg.options.scan import ScanOptions
from motionseg.options.video import AnalysisOptions
from motionseg.pipeline import Pipeline
from motionseg.render.drawing import mark_objects
from motionseg.results.identity import Identity
from motionseg.scan.catalogue import Entry, FileRecord
from motionseg.scan.clips import cut_clips
from motionseg.scan.clocks import clock_in_tags
from motionseg.scan.gated_reading import GatedReader, Span
from motionseg.scan.lead import Earlier, view_of
from motionseg.scan.timeline import ScannedFile, events_in
from motionseg.threads import SerialLibraries, ThreadPlan

_PICTURE_SIDE = 640  # pixels along the longer side, at most
_SHORTEST_SPAN = 60.0  # seconds; each span is read with some footage before it
_SEAM = 0.3  # seconds at each end of a file, or three frames, in which motion may go on in the next
_NO_END = 1e9  # seconds; a file may be longer than it says


def split(path: Path, options: ScanOptions, wanted: int) -> list[Span]:
    """At most `wanted` spans in which workers can search the file side by side."""
    starts = [0.0]
    with contextlib.suppress(MotionsegError, OSError):  # the search itself will say what is wrong
        clip = open_clip(path, options.frame_rate, options.video_track) if wanted > 1 else None
        if clip and clip.can_seek and clip.duration:
            count = max(1, min(wanted, int(clip.duration / _SHORTEST_SPAN)))
            starts = np.linspace(0, clip.duration, count, endpoint=False).tolist()
    return list(itertools.pairwise([*starts, _NO_END]))


def search_span(
    entry: Entry,
    drafts: Path,
    options: ScanOptions,
    *,
    span: Span,
    earlier: Earlier,
    threads: int | None,
    progress: Progress,
) -> FileRecord:
    """The record of one of the file's spans, for `combined`."""
    clip = open_clip(entry.path, options.frame_rate, options.video_track)
    identity = None if span[0] else vars(Identity.of(clip.path))
    plan, gap = ThreadPlan.within(threads), options.event_gap
    found: list[Activity] = []
    seam, opening = max(_SEAM, 3 / float(clip.rate)), list[Activity]()
    latest = collections.deque[Activity](maxlen=64)
    drafts.mkdir(exist_ok=True)

    def keep(step: Step) -> None:
        if step.frame:
            latest.append(Activity.of(step.frame.result, step.frame.duration))
            opening.extend([latest[-1]] if step.frame.time < seam else [])
        for activity in (event.activity for event in step.events if event.is_over):
            name = f"{entry.key}-{round(1000 * activity.peak)}.jpg"
            (drafts / name).write_bytes(_snapshot(activity.picture, clip))
            found.append(dataclasses.replace(activity, picture=name))

    def reached(time: float) -> None:
        progress(round(max(time - span[0], 0) * clip.rate), clip.expected_frames(*span))

    reader = GatedReader(clip, span, earlier, options, plan, reached)
    pipeline = Pipeline(AnalysisOptions(event_gap=gap, min_event=0, event_padding=0), keep)
    with SerialLibraries(), contextlib.closing(reader.frames(pipeline.skip_to)) as frames:
        for frame in frames:
            pipeline.push(frame)
        pipeline.interrupt()
    length = round(reader.duration, 6)
    ends = opening, [one for one in latest if one.end > length - seam]
    record = FileRecord(
        entry.key,
        identity,
        *clip.size,
        duration=length,
        awake=round(reader.awake, 3),
        lost_start=clip.lost_start,
        tagged_clock=clock_in_tags(clip.tags, clip.duration or length),
        views=[view_of(picture) for picture in reader.ends],
        warnings=clip.warnings,
        activity=found,
        seams=[functools.reduce(operator.or_, (one.cells for one in end), 0) for end in ends],
    )
    events = events_in([ScannedFile(entry, record)], options)
    reach = max(gap, options.event_padding)
    first, last = span[0] + reach, min(span[1], length) - reach
    inner = [e for e in events if first < e.activity.start and e.activity.end < last]
    # No neighbour can change these clips, and a recorder may soon erase their footage.
    if options.clips and inner:
        with contextlib.suppress(OutputError):  # they are tried again with the others
            cut_clips(inner, drafts, options, threads=threads, progress=lambda *_: reached(length))
    return record


def combined(spans: Sequence[FileRecord], options: ScanOptions) -> FileRecord:
    """The file's record, from those of its spans in order."""
    gap, length, found = options.event_gap, max(one.duration for one in spans), list[Activity]()
    for activity in (activity for one in spans for activity in one.activity):
        goes_on = found and activity.start - found[-1].end <= gap + TIME_TOLERANCE
        found.append(found.pop().joined(activity) if goes_on else activity)
    views = [view for one in spans for view in one.views]
    return dataclasses.replace(
        spans[0],
        duration=length,
        awake=round(sum(one.awake for one in spans), 3),
        views=views[:1] + views[-1:],
        seams=(spans[0].seams or [])[:1] + (spans[-1].seams or [])[1:],
        warnings=list(dict.fromkeys(warning for one in spans for warning in one.warnings)),
        # A short one at either end may be part of an event in the next file.
        activity=[
            a for a in found if a.lasts(options.min_event) or min(a.start, length - a.end) <= gap
        ],
    )


def _snapshot(frame: OutputFrame, clip: Clip) -> bytes:
    shown = float(clip.size[0] * clip.pixel_aspect), clip.size[1]
    width, height = (max(1, round(side * min(1, _PICTURE_SIDE / max(shown)))) for side in shown)
    pixels, result = frame.picture.rgb((width, height)), frame.result
    mark_objects(pixels, result.mask, [found for found in result.objects if found.moving])
    return encode_jpeg(pixels)
