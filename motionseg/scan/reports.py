"""events.csv and index.html."""

from __future__ import annotations

import base64
import csv
import dataclasses
import datetime
import hashlib
import json
import string
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from pathlib import Path

from motionseg.media.delimited import as_text
from motionseg.results.events import clock_text
from motionseg.results.run_file import whole_file
from motionseg.scan.records import GRID, MEDIA
from motionseg.scan.timeline import Reel, Sighting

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


def row_of(number: int, event: Sighting, folder: Path, clip: Path | None) -> ScanEvent:
    """The event as the user gets it."""
    reel, burst = event.reel, event.burst
    return ScanEvent(
        event=number,
        camera=reel.camera,
        source=Path(reel.entry.path),
        start=round(event.start, 3),
        end=round(event.end, 3),
        clock=reel.clock_at(event.start),
        peak=round(burst.peak, 3),
        objects=burst.objects,
        size=burst.size,
        picture=folder / MEDIA / burst.picture,
        clip=clip,
    )


def write_table(folder: Path, rows: Iterable[ScanEvent]) -> None:
    """Write events.csv."""
    with whole_file(folder / TABLE, "w") as file:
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
    folder: Path,
    reels: Sequence[Reel],
    events: Iterable[tuple[Sighting, ScanEvent]],
    *,
    troubles: Mapping[str, Mapping[str, Sequence[str]]],
    highlights: str | None,
) -> None:
    """Write index.html. `troubles` has the remarks on each path, under "failed" and "warnings"."""
    places = {id(reel): place for place, reel in enumerate(reels)}
    data = {
        "grid": GRID,
        "highlights": highlights,
        **troubles,
        "files": [
            {
                "path": reel.entry.path,
                "camera": reel.camera,
                "hasClock": bool(reel.clock),
                "zone": reel.clock and reel.clock.tzname(),
                "begins": _as_shown(reel.clock) if reel.clock else reel.position,
                "duration": reel.record.duration,
                "replaced": reel.entry.replaced,
            }
            for reel in reels
        ],
        "events": [
            {
                "file": places[id(event.reel)],
                **{name: getattr(row, name) for name in ("start", "end", "objects", "size")},
                "cells": f"{event.burst.cells:x}",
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
    with whole_file(folder / PAGE, "w") as file:
        file.write(
            string.Template(layout).substitute(
                style=style,
                script=script,
                script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
                data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
            )
        )


def _page_file(package: str, name: str) -> str:
    return files(f"motionseg.{package}").joinpath("page", name).read_text("utf-8")


def _link(path: Path | None) -> str | None:
    return f"{MEDIA}/{path.name}" if path else None


def _as_shown(clock: datetime.datetime) -> float:
    """Seconds since 1970 on the camera's own clock, so that the page reads alike in every zone."""
    return (clock.replace(tzinfo=None) - _EPOCH).total_seconds()
