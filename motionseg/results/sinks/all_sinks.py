"""The list of sinks, and the feeding of those of one run."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

from motionseg.analysis.step import OutputFrame, Step
from motionseg.options.video import AnalysisOptions
from motionseg.results.sinks import coco, event_clips, images, mot, npy, tables, videos
from motionseg.results.sinks.sink import Destination, Sink
from motionseg.threads import write_behind

# The key is the switch, or the value of --mask-format, --export or --record, that asks for the
# sink. Sinks are fed and finished in this order: logs first, slow work last.
SINKS: dict[str, type[Sink]] = {
    "frame_log": tables.FrameLog,
    "event_table": tables.EventTable,
    "event_log": tables.EventLog,
    "tracks": tables.TrackTable,
    "positions": tables.PositionTable,
    "crossings": tables.CrossingTable,
    "counts": tables.CountTable,
    "png": images.MaskImages,
    "ffv1": videos.MaskVideo,
    "objects": videos.ObjectVideo,
    "soft_masks": videos.SoftMaskVideo,
    "overlay": videos.OverlayVideo,
    "coco": coco.CocoExport,
    "mot": mot.MotExport,
    "mot-cvat": mot.CvatExport,
    "labels": images.LabelImages,
    "davis": images.DavisImages,
    "mots": images.MotsImages,
    "npy": npy.NpyExport,
    "clips": event_clips.FileClips,
    "events": event_clips.LiveClips,
}
# Those of a file that wait until its tracks have been joined.
NEED_TRACKS = tables.TrackTable, tables.CountTable, mot.MotExport
NEED_TRACKS_AND_MASKS = coco.CocoExport, images.LabelImages, images.DavisImages


def choose_sinks(options: AnalysisOptions, *keys: str) -> list[type[Sink]]:
    """The tables, the sinks that the options' switches and exports name, and those of `keys`."""
    switches = (name for name, value in vars(options).items() if value is True)
    chosen = {"frame_log", "event_table", "tracks", "positions", *switches, *options.export, *keys}
    if options.line or options.zone:
        chosen |= {"crossings", "counts"}
    if chosen & {"png", "ffv1"}:
        chosen.add("objects")
    return [kind for key, kind in SINKS.items() if key in chosen]


@contextlib.contextmanager
def open_sinks(
    kinds: Sequence[type[Sink]], destination: Destination, first: OutputFrame
) -> Iterator[Callable[[Step], None]]:
    """Start the sinks, and give the function that feeds them each step, from that of `first`."""
    sinks = [kind(destination) for kind in kinds]

    def write(step: Step) -> None:
        for sink in sinks:
            sink.feed(step)

    with contextlib.ExitStack() as stack:
        for sink in sinks:
            stack.enter_context(sink).start(first)
        with write_behind(write, destination.threads) as submit:
            yield submit
        for sink in sinks:
            sink.finish()
            sink.close()
