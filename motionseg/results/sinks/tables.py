"""The logs and tables of frames, events, tracks and crossings. A live run adds its wall clock."""

import csv
from pathlib import Path
from typing import Any

from motionseg.analysis.boundaries import Crossing, CrossingCounts, boundaries_of
from motionseg.analysis.counting import Track
from motionseg.analysis.paths import COLUMNS
from motionseg.analysis.step import OutputFrame, Step
from motionseg.results import file_names
from motionseg.results.frame_log import event_lines, frame_line, rounded
from motionseg.results.sinks.sink import Sink


class FrameLog(Sink):
    name = file_names.FRAMES

    def start(self, first: OutputFrame) -> None:
        self._file = self.open_file()

    def add(self, frame: OutputFrame) -> None:
        if frame.result.objects or getattr(self.destination.options, "log_frames", "") != "motion":
            self._file.write(frame_line(frame))


class EventLog(FrameLog):
    """A line of JSON when an event starts, and one when it ends."""

    name = file_names.EVENT_LOG

    def feed(self, step: Step) -> None:
        self._file.writelines(event_lines(step))


class EventTable(Sink):
    name = "events.csv"

    def start(self, first: OutputFrame) -> None:
        columns = ("event", "start", "end", "peak", "peak_area", "first_frame", "last_frame")
        self._rows = self.open_table(first, columns, "start_clock", "end_clock")

    def feed(self, step: Step) -> None:
        for event in (event for event in step.events if event.is_over):
            activity, clocks = event.activity, _clocks(step, event.start, event.end)
            times = (f"{time:.3f}" for time in (event.start, event.end, activity.peak))
            frames = activity.first_frame, activity.last_frame
            self._rows.writerow([event.number, *times, activity.peak_area, *frames, *clocks])


class TrackTable(Sink):
    name, columns = "tracks.csv", tuple(Track._fields)
    clocks: tuple[str, ...] = "first_clock", "last_clock"

    def start(self, first: OutputFrame) -> None:
        has_metres = self.destination.options.ground or self.destination.options.scale
        self._names = [n for n in self.columns if has_metres or not n.endswith(("_m", "_m_s"))]
        self._rows = self.open_table(first, self._names, *self.clocks)

    def feed(self, step: Step) -> None:
        for track in step.tracks:
            self._write(track._asdict(), step, track.first_time, track.last_time)

    def _write(self, row: dict[str, Any], step: Step, *times: float) -> None:
        self._rows.writerow([*map(rounded(row).get, self._names), *_clocks(step, *times)])


class CrossingTable(TrackTable):
    name, columns, clocks = "crossings.csv", tuple(Crossing.__dataclass_fields__), ("clock",)

    def feed(self, step: Step) -> None:
        for crossing in step.crossings:
            self._write(vars(crossing), step, crossing.time)


class PositionTable(TrackTable):
    name, columns, clocks = "positions.csv", COLUMNS, ("clock",)

    def feed(self, step: Step) -> None:
        for path in step.paths:
            for values in zip(*(column.tolist() for column in path.values()), strict=True):
                self._write(row := dict(zip(path, values, strict=True)), step, row["time_s"])


class CountTable(Sink):
    """The totals. A live run replaces the file after each crossing."""

    name = "counts.csv"

    def start(self, first: OutputFrame) -> None:
        self._totals, self._is_stale = CrossingCounts(boundaries_of(self.destination.options)), True

    def feed(self, step: Step) -> None:
        self._totals.add(step.crossings)
        self._is_stale |= bool(step.crossings)
        failures = self.destination.failures
        if self.destination.is_live and self._is_stale and failures.may_retry(self.name):
            self.finish()
            self._is_stale = False
            failures.clear(self.name)

    def finish(self) -> None:
        with self.output.open(self.name) as file:
            header = ("name", "kind", "direction", "count", "seconds")
            csv.writer(file, lineterminator="\n").writerows([header, *self._totals.rows()])


def read_counts(folder: Path) -> dict[str, dict[str, int]]:
    counts: dict[str, dict[str, int]] = {}
    with (folder / CountTable.name).open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            counts.setdefault(row["name"], {})[row["direction"]] = int(row["count"])
    return counts


def _clocks(step: Step, *times: float) -> list[str]:
    return [step.clock(time) for time in times] if step.origin else []
