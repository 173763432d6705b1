"""The names of a result's files that more than one module needs. Others are in their sinks."""

import itertools
import os
from collections.abc import Iterator
from pathlib import Path

RUN = "run.json"
SCANNED, EVENTS = "scanned", "events"  # a scan's subfolders: records; pictures and clips
EVENT_LOG = "events.jsonl"
RECOUNT = "recount"
FRAMES = "frames.jsonl"
MASKS = "masks"
MASK_VIDEO = "masks.mkv"
SOFT_MASKS = "soft-masks.mkv"
OBJECTS = "objects.mkv"
CLIPS, SNAPSHOTS = "clips", "snapshots"
LABELS, DAVIS, MOTS = "labels", "davis", "instances"
PER_FRAME = (MASKS, LABELS, DAVIS, MOTS)  # the subfolders with a file for each frame
CLASS = "moving"  # what the exports call an object


def mask_name(index: int) -> str:
    return f"{MASKS}/{index:05d}.png"


def clip_name(number: int) -> str:
    return f"{CLIPS}/event-{number:04d}.mp4"


def snapshot_name(number: int) -> str:
    return f"{SNAPSHOTS}/event-{number:04d}.jpg"


def parts(name: str) -> Iterator[str]:
    """The name, and then NAME-2, NAME-3 and so on, with the same ending."""
    yield name
    stem, ending = os.path.splitext(name)  # noqa: PTH122
    yield from (f"{stem}-{number}{ending}" for number in itertools.count(2))


def free(folder: Path, name: str) -> str:
    """The first of those names that nothing in the folder has."""
    return next(part for part in parts(name) if not os.path.lexists(folder / part))
