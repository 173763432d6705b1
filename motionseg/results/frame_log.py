"""frames.jsonl: one line for each frame."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Generator, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from motionseg.errors import InputError
from motionseg.motion.frames import MovingObject, StoredFrame

_NO_MASK = np.zeros((0, 0), bool)


def frame_line(result: StoredFrame, **extra: Any) -> str:
    """The frame's line, with its line end. `extra` adds fields."""
    record = {
        "frame": result.index,
        "time": None if result.time is None else round(result.time, 6),
        **extra,
        "new_scene": bool(result.new_scene),
        "objects": [object_fields(found) for found in result.objects],
        "homography": [[float(f"{entry:.9g}") for entry in row] for row in result.homography],
    }
    return json_line(record)


def object_fields(found: MovingObject) -> dict[str, Any]:
    """An object as JSON holds it."""
    return {
        "id": int(found.id),
        "box": [int(number) for number in found.box],
        "area": int(found.area),
        "centre": [round(float(number), 2) for number in found.centre],
        "velocity": [round(float(number), 3) for number in found.velocity],
        "confirmed": found.confirmed,
        "confidence": round(found.confidence, 3),
        "moving": found.moving,
    }


def json_line(record: dict[str, Any]) -> str:
    """Compact JSON with a line end."""
    return json.dumps(record, separators=(",", ":")) + "\n"


def read_frame_log(path: Path) -> Generator[tuple[StoredFrame, dict[str, Any]], None, None]:
    """Each frame with an empty mask, and the further fields of a live run."""
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if not line.strip():
                continue
            try:
                record = json.loads(line)
                frame = StoredFrame(
                    index=int(record.pop("frame")),
                    time=float(record.pop("time")),
                    mask=_NO_MASK,
                    objects=tuple(map(_parse_object, record.pop("objects"))),
                    homography=np.array(record.pop("homography"), float).reshape(3, 3),
                    new_scene=record.pop("new_scene"),
                    owners=np.ones((1, 1), np.uint16),
                )
            except (ValueError, KeyError, TypeError, AttributeError):
                raise InputError(f"{path}: line {number} is damaged") from None
            yield frame, record


def logged_frames(path: Path, masks: Iterable[np.ndarray]) -> Generator[StoredFrame, None, None]:
    """Each mask, as the frame that its line of the log describes."""
    log = read_frame_log(path)
    for mask in masks:
        if (logged := next(log, None)) is None:
            raise InputError(f"{path}: it has fewer lines than there are masks")
        yield dataclasses.replace(logged[0], mask=mask)


def _parse_object(found: dict[str, Any]) -> MovingObject:
    (left, top, width, height), (x, y), (across, down) = (
        found[name] for name in ("box", "centre", "velocity")
    )
    return MovingObject(
        int(found["id"]),
        (int(left), int(top), int(width), int(height)),
        int(found["area"]),
        (float(x), float(y)),
        (float(across), float(down)),
        **{name: found.get(name, True) for name in ("confirmed", "confidence", "moving")},
    )
