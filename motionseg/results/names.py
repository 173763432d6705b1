"""The names of the files in a result folder."""

RUN = "run.json"
FRAMES = "frames.jsonl"
EVENTS = "events.csv"
MASKS = "masks"
MASK_VIDEO = "masks.mkv"
SOFT_MASKS = "soft-masks.mkv"
OVERLAY = "overlay.mp4"
CLIPS = "clips"
EXPORTS = {"npy": "masks.npy", "coco": "coco.json", "mot": "tracks.txt"}


def mask_name(index: int) -> str:
    """The name of a frame's file in the masks folder."""
    return f"{index:05d}.png"


def clip_name(number: int) -> str:
    """The name of an event's file in the clips folder."""
    return f"event-{number:04d}.mp4"
