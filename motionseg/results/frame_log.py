"""frames.jsonl: one line for each frame."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Generator
from pathlib import Path
from typing import Any

import numpy as np

from motionseg.errors import InputError
from motionseg.motion.frames import FrameResult, MovingObject


@dataclasses.dataclass(frozen=True)
class LoggedFrame:
    """What frames.jsonl keeps of a `FrameResult`."""

    index: int
    time: float
    new_scene: bool
    objects: tuple[MovingObject, ...]
    homography: np.ndarray


def frame_line(result: FrameResult, **extra: Any) -> str:
    """The frame's line, with its line end. `extra` adds fields."""
    record = {
        "frame": result.index,
        "time": None if result.time is None else round(result.time, 6),
        **extra,
        "new_scene": bool(result.new_scene),
        "objects": [
            {
                "id": int(found.id),
                "box": [int(number) for number in found.box],
                "area": int(found.area),
                "centre": [round(float(number), 2) for number in found.centre],
                "velocity": [round(float(number), 3) for number in found.velocity],
            }
            for found in result.objects
        ],
        "homography": [[float(f"{entry:.9g}") for entry in row] for row in result.homography],
    }
    return json.dumps(record, separators=(",", ":")) + "\n"


def read_frame_log(path: Path) -> Generator[LoggedFrame, None, None]:
    """The frames of a frames.jsonl, one at a time."""
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if not line.strip():
                continue
            try:
                frame = _parse(json.loads(line))
            except (ValueError, KeyError, TypeError):
                raise InputError(f"{path}: line {number} is damaged") from None
            yield frame


def _parse(record: dict[str, Any]) -> LoggedFrame:
    objects = tuple(
        MovingObject(
            found["id"],
            tuple(found["box"]),
            found["area"],
            tuple(found["centre"]),
            tuple(found["velocity"]),
        )
        for found in record["objects"]
    )
    homography = np.array(record["homography"], float).reshape(3, 3)
    return LoggedFrame(record["frame"], record["time"], record["new_scene"], objects, homography)
