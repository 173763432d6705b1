"""events.csv, and the listing for the review page."""

import csv
import dataclasses
import datetime
from collections.abc import Iterable, Sequence
from pathlib import Path

from motionseg.analysis.step import clock_text
from motionseg.media.delimited import as_text
from motionseg.results.file_names import EVENTS
from motionseg.results.identity import digest
from motionseg.results.output import Output
from motionseg.review.listing import ListedEvent, Listing, Stretch
from motionseg.scan.timeline import ScannedFile, TimelineEvent

TABLE, PAGE = "events.csv", "index.html"


@dataclasses.dataclass(frozen=True)
class ScanEvent:
    """A row of a scan's events.csv. Times are seconds from the first frame of its `source`."""

    event: int  # its number, from 1
    camera: str
    source: Path  # the file in which it starts
    start: float  # with the padding
    end: float  # past that file's length, if it goes on in the next
    clock: datetime.datetime | None  # of its start, with the offset from UTC
    peak: float  # when the moving area was largest
    objects: int  # the most that moved at once
    size: int  # the largest object's area in pixels
    picture: Path  # a JPEG of the peak, with the objects marked
    clip: Path | None  # None if it has not been cut


def row_of(number: int, event: TimelineEvent, folder: Path, clip: str | None) -> ScanEvent:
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


def listing_of(
    files: Sequence[ScannedFile], events: Iterable[tuple[TimelineEvent, ScanEvent]]
) -> Listing:
    footage = [_stretch(file, 0, file.record.duration) for file in files]
    listing = Listing(footage=footage, events=[], links={"Table": TABLE})
    for event, row in events:
        file, activity, parts = event.file, event.activity, []
        for part in event.parts:  # named by their beginnings, which stay when a file moves or grows
            name = digest([part.file.entry.content["opening"], part.file.record.views[0]], 12)
            shift = part.file.offset - file.offset
            start = max(activity.start - shift, part.start)
            end = min(activity.end - shift, part.end)
            parts += [(name, round(start, 3), round(end, 3))] * (start <= end)
        note = ", which has since been recorded over" * file.entry.replaced
        listed = ListedEvent(
            **_stretch(file, row.start, row.end),
            parts=parts,
            picture=_link(row.picture),
            clip=_link(row.clip),
            source=f"At {datetime.timedelta(seconds=int(row.start))} in {file.entry.path}{note}",
            objects=row.objects,
            size=row.size,
            cells=f"{activity.cells:x}",
        )
        listing["events"].append(listed)
    return listing


def _stretch(file: ScannedFile, start: float, end: float) -> Stretch:
    clock = file.clock_at(start)
    text, length = clock_text(clock) if clock else None, round(end - start, 3)
    return Stretch(camera=file.camera, clock=text, position=file.position + start, length=length)


def _link(path: Path | None) -> str | None:
    return f"{EVENTS}/{path.name}" if path else None
