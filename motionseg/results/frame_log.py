"""The lines of JSON: one for each frame in frames.jsonl, and those of live events and crossings."""

import json
import math
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from motionseg.analysis.step import OutputFrame, Step
from motionseg.errors import InputError
from motionseg.motion.frames import MovingObject, StoredFrame
from motionseg.results import file_names, upgrade
from motionseg.results.run_file import Run

_NO_OWNERS = np.zeros((1, 1), np.uint16)


def frame_line(frame: OutputFrame) -> str:
    result = frame.result
    record = {"frame": result.index, "time": round(frame.time, 6), **frame.extra}
    record["new_scene"] = bool(result.new_scene)
    record["objects"] = [object_fields(found) for found in result.objects]
    record["homography"] = [[float(f"{entry:.9g}") for entry in row] for row in result.homography]
    return _json_line(record)


def object_fields(found: MovingObject) -> dict[str, Any]:
    return vars(found) | {
        "centre": [round(float(number), 2) for number in found.centre],
        "velocity": [round(float(number), 3) for number in found.velocity],
        "confidence": round(found.confidence, 3),
    }


def event_lines(step: Step) -> Iterator[str]:
    """A line for each live event that has started, and one for each that has ended."""
    for event in step.events:
        activity, fields = event.activity, {"event": event.number, "state": "started"}
        fields |= {"start": round(event.start, 3), "start_clock": step.clock(event.start)}
        fields["first_frame"] = activity.first_frame
        if event.is_new:
            yield _json_line(fields)
        if event.is_over:
            fields |= {"state": "ended", "end": round(event.end, 3)}
            fields |= {"end_clock": step.clock(event.end), "last_frame": activity.last_frame}
            fields |= {"peak": round(activity.peak, 3), "peak_area": activity.peak_area}
            fields |= {"objects": activity.objects, "size": activity.size}
            yield _json_line(fields | {"cells": f"{activity.cells:x}"})


def crossing_lines(step: Step) -> Iterator[str]:
    """A line for each live crossing, with the fields of crossings.csv."""
    for crossing in step.crossings:
        yield _json_line(rounded(vars(crossing)) | {"clock": step.clock(crossing.time)})


def rounded(row: dict[str, Any]) -> dict[str, Any]:
    """To three decimals, and with None for NaN."""
    numbers = {name: value for name, value in row.items() if isinstance(value, float)}
    return row | {k: None if math.isnan(v) else round(v, 3) for k, v in numbers.items()}


def read_frame_log(folder: Path, run: Run) -> Generator[OutputFrame, None, None]:
    """Each frame with a blank mask. A run that was killed may have left half of its last line."""
    path, before = folder / file_names.FRAMES, None
    if not path.is_file():
        raise InputError(f"{folder}: it has no {file_names.FRAMES}")
    with path.open("rb") as file:
        for number, text in enumerate(file, 1):
            if not text.strip() or not (run.complete or text.endswith(b"\n")):
                continue
            try:
                line = json.loads(text)
                if run.format_version < 3:
                    line = before = upgrade.upgraded_line(line, before)
                frame = _parsed(dict(line), run)
            except (ValueError, KeyError, TypeError, AttributeError):
                raise InputError(f"{path}: line {number} is damaged") from None
            yield frame


def _parsed(line: dict[str, Any], run: Run) -> OutputFrame:
    width, height = line.get("size") or (run.source["width"], run.source["height"])
    frame = StoredFrame(
        index=int(line.pop("frame")),
        time=float(line.pop("time")),
        mask=np.broadcast_to(False, (height, width)),
        objects=tuple(map(_parsed_object, line.pop("objects"))),
        homography=np.array(line.pop("homography"), float).reshape(3, 3),
        new_scene=line.pop("new_scene"),
        owners=_NO_OWNERS,
    )
    rate = run.source.get("frame_rate")
    return OutputFrame(frame, 1 / rate if rate else 0.0, extra=line)


def _parsed_object(found: dict[str, Any]) -> MovingObject:
    left, top, width, height = map(int, found["box"])
    (x, y), (across, down) = map(float, found["centre"]), map(float, found["velocity"])
    box, area = (left, top, width, height), int(found["area"])
    rest = found["confirmed"], float(found["confidence"]), found["moving"]
    return MovingObject(int(found["id"]), box, area, (x, y), (across, down), *rest)


def _json_line(record: dict[str, Any]) -> str:
    return json.dumps(record, separators=(",", ":")) + "\n"
