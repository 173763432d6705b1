"""The names of a result's files that more than one module needs. Others are in their sinks."""

RUN = "run.json"
SCANNED = "scanned"  # the subfolder that only a scan has
FRAMES = "frames.jsonl"
MASKS = "masks"
MASK_VIDEO = "masks.mkv"
SOFT_MASKS = "soft-masks.mkv"
OBJECTS = "objects.mkv"
CLIPS, SNAPSHOTS = "clips", "snapshots"
LABELS, DAVIS, MOTS = "labels", "davis", "instances"
CLASS = "moving"  # what the exports call an object


def mask_name(index: int) -> str:
    """The name of a frame's file in the masks folder."""
    return f"{index:05d}.png"


def clip_name(number: int) -> str:
    """The name of an event's file in the clips folder."""
    return f"event-{number:04d}.mp4"
