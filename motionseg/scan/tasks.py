"""The work on one file, which runs in a worker process or on a cluster."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from motionseg.batch.tasks import Progress
from motionseg.media.video.open_clip import open_clip
from motionseg.options.scan import ScanOptions
from motionseg.scan.catalogue import Entry
from motionseg.scan.clips import cut_clips
from motionseg.scan.records import write_record
from motionseg.scan.search import search
from motionseg.scan.timeline import Reel, Sighting, sightings
from motionseg.threads import SerialLibraries, ThreadPlan


class Searched(NamedTuple):
    """What the terminal says of a file. Its events are counted as if it stood alone."""

    duration: float
    awake: float
    events: int


def search_file(
    entry: Entry, folder: Path, options: ScanOptions, *, threads: int | None, progress: Progress
) -> Searched:
    """Search the file, and cut the clips that its neighbours cannot change."""
    clip = open_clip(entry.path, options.frame_rate, options.video_track)
    plan, expected = ThreadPlan.within(threads), clip.expected_frames()

    def reached(time: float) -> None:
        progress(round(time * clip.rate), expected)

    with SerialLibraries():
        record = search(clip, folder, entry.key, options=options, plan=plan, reached=reached)
    write_record(folder, record)
    events = list(sightings([Reel(entry, record)], options))
    reach = max(options.event_gap, options.event_padding)
    inner = [e for e in events if reach < e.burst.start and e.burst.end + reach < record.duration]
    if options.clips and inner:
        cut_clips(inner, folder, options, plan.writing or 1, lambda _: reached(record.duration))
    return Searched(record.duration, record.awake, len(events))


def cut_file(
    events: Sequence[Sighting],
    folder: Path,
    options: ScanOptions,
    *,
    threads: int | None,
    progress: Progress,
) -> None:
    """Cut the clips of events that start in one file. Progress is counted in clips."""

    def reached(time: float) -> None:
        progress(sum(event.end <= time for event in events), len(events))

    cut_clips(events, folder, options, ThreadPlan.within(threads).writing or 1, reached)
