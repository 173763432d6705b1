"""events.csv and index.html."""

import base64
import csv
import dataclasses
import datetime
import hashlib
import json
import string
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from pathlib import Path

from motionseg.analysis.events import GRID
from motionseg.analysis.step import clock_text
from motionseg.media.delimited import as_text
from motionseg.results.file_names import EVENTS
from motionseg.results.output import Output
from motionseg.scan.timeline import ScannedFile, TimelineEvent

TABLE, PAGE = "events.csv", "index.html"
_EPOCH = datetime.datetime(1970, 1, 1)


@dataclasses.dataclass(frozen=True)
class ScanEvent:
    """A row of a scan's events.csv.

    Attributes:
        event: Its number, from 1.
        camera: The name of its files' folder.
        source: The file in which it starts.
        start: Seconds from that file's first frame, with the padding.
        end: The same. It passes the file's length if the event goes on in the next file.
        clock: When it starts, or None if the file has no clock.
        peak: When the moving area was largest, in seconds like `start`.
        objects: The most objects that moved at once.
        size: The largest object's area in pixels.
        picture: A JPEG of the peak, with the objects marked.
        clip: The event as a video, or None if it has not been cut.
    """

    event: int
    camera: str
    source: Path
    start: float
    end: float
    clock: datetime.datetime | None
    peak: float
    objects: int
    size: int
    picture: Path
    clip: Path | None


def row_of(number: int, event: TimelineEvent, folder: Path, clip: str | None) -> ScanEvent:
    """The event as the user gets it."""
    file, activity = event.file, event.activity
    return ScanEvent(
        event=number,
        camera=file.camera,
        source=Path(file.entry.path),
        start=round(event.start, 3),
        end=round(event.end, 3),
        clock=file.clock_at(event.start),
        peak=round(activity.peak, 3),
        objects=activity.objects,
        size=activity.size,
        picture=folder / EVENTS / activity.picture,
        clip=folder / clip if clip else None,
    )


def write_table(output: Output, rows: Iterable[ScanEvent]) -> None:
    """Write events.csv."""
    with output.open(TABLE) as file:
        file.reconfigure(errors="backslashreplace")  # type: ignore[attr-defined]
        table = csv.writer(file)
        table.writerow(field.name for field in dataclasses.fields(ScanEvent))
        for row in rows:
            cells = vars(row) | {
                "camera": as_text(row.camera),
                "clock": row.clock and clock_text(row.clock),
                "picture": _link(row.picture),
                "clip": _link(row.clip),
            }
            table.writerow(
                f"{cell:.3f}" if isinstance(cell, float) else cell for cell in cells.values()
            )


def write_page(
    output: Output,
    files: Sequence[ScannedFile],
    events: Iterable[tuple[TimelineEvent, ScanEvent]],
    *,
    remarks: Mapping[str, Mapping[str, Sequence[str]]],
    highlights: str | None,
) -> None:
    """Write index.html. `remarks` are by path, under "failed" and "warnings"."""
    places = {id(file): place for place, file in enumerate(files)}
    data = {
        "grid": GRID,
        "highlights": highlights,
        **remarks,
        "files": [
            {
                "path": file.entry.path,
                "camera": file.camera,
                "hasClock": bool(file.clock),
                "zone": file.clock and file.clock.tzname(),
                "begins": _as_shown(file.clock) if file.clock else file.position,
                "duration": file.record.duration,
                "replaced": file.entry.replaced,
            }
            for file in files
        ],
        "events": [
            {
                "file": places[id(event.file)],
                **{name: getattr(row, name) for name in ("start", "end", "objects", "size")},
                "cells": f"{event.activity.cells:x}",
                "picture": _link(row.picture),
                "clip": _link(row.clip),
            }
            for event, row in events
        ],
    }
    layout = _page_file("scan", "index.html")
    style, script = (
        _page_file("render", f"events.{kind}") + _page_file("scan", f"page.{kind}")
        for kind in ("css", "js")
    )
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    inert = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    fields = {"style": style, "script": script, "script_hash": script_hash, "data": inert}
    output.write(PAGE, string.Template(layout).substitute(fields).encode())


def _page_file(package: str, name: str) -> str:
    return resources.files(f"motionseg.{package}").joinpath("page", name).read_text("utf-8")


def _link(path: Path | None) -> str | None:
    return f"{EVENTS}/{path.name}" if path else None


def _as_shown(clock: datetime.datetime) -> float:
    """Seconds since 1970 on the camera's own clock, so that the page reads alike in every zone."""
    return (clock.replace(tzinfo=None) - _EPOCH).total_seconds()
