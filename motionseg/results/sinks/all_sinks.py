"""The list of sinks, and the loop that feeds those of one run."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Collection, Iterator, Sequence

from motionseg.options.counts import CountOptions
from motionseg.results.analysis import News
from motionseg.results.sinks import (
    coco,
    counts,
    event_clips,
    label_images,
    logs,
    mask_pngs,
    mot,
    npy,
    videos,
)
from motionseg.results.sinks.sink import Destination, OutputFrame, Sink
from motionseg.threads import write_behind

# The key is the switch, or the value of --mask-format, --export or --record, that asks for the
# sink. Sinks are fed and finished in this order: logs first, slow work last.
SINKS: dict[str, type[Sink]] = {
    "frame_log": logs.FrameLog,
    "event_table": logs.EventTable,
    "event_log": logs.EventLog,
    "tracks": counts.TrackTable,
    "crossings": counts.CrossingTable,
    "counts": counts.CountTable,
    "png": mask_pngs.MaskPngs,
    "ffv1": videos.MaskVideo,
    "objects": videos.ObjectVideo,
    "soft_masks": videos.SoftMaskVideo,
    "overlay": videos.OverlayVideo,
    "coco": coco.CocoExport,
    "mot": mot.MotExport,
    "mot-cvat": mot.CvatExport,
    "labels": label_images.LabelImages,
    "davis": label_images.DavisImages,
    "mots": label_images.MotsImages,
    "npy": npy.NpyExport,
    "clips": event_clips.FileClips,
    "events": event_clips.LiveClips,
}


def choose_sinks(keys: Collection[str], options: CountOptions) -> list[type[Sink]]:
    """The tables that the run calls for, and the sinks that `keys` name. Other keys are ignored."""
    chosen = {"frame_log", "event_table", "tracks", *keys}
    if options.line or options.zone:
        chosen |= {"crossings", "counts"}
    if chosen & {"png", "ffv1"}:
        chosen.add("objects")
    return [kind for key, kind in SINKS.items() if key in chosen]


@contextlib.contextmanager
def open_sinks(
    kinds: Sequence[type[Sink]], destination: Destination, first: OutputFrame, threads: int
) -> Iterator[Callable[[OutputFrame | None, Sequence[News]], None]]:
    """Start the sinks, and give the function that feeds them, on a thread unless `threads` is 0.

    It takes each frame, `first` included, with its news; and None where the footage stops.
    """
    sinks = [kind(destination) for kind in kinds]

    def write(frame: OutputFrame | None, news: Sequence[News]) -> None:
        for sink in sinks:
            sink.feed(frame, news)

    with contextlib.ExitStack() as stack:
        for sink in sinks:
            stack.enter_context(sink).start(first)
        with write_behind(write, threads) as submit:
            yield submit
        for sink in sinks:
            sink.finish()
            sink.close()
