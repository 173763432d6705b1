"""The tables of who went where: tracks.csv, crossings.csv and counts.csv."""

from __future__ import annotations

import csv
import dataclasses
from pathlib import Path

from motionseg.results.counting import Track
from motionseg.results.events import clock_at
from motionseg.results.gates import Crossing, Totals, gates_of
from motionseg.results.run_file import whole_file
from motionseg.results.sinks.sink import OutputFrame, Sink

_TRACK_COLUMNS = [field.name for field in dataclasses.fields(Track) if field.name != "origin"]
_CROSSING_COLUMNS = ["time", "frame", "name", "direction", "id", "seconds"]


class TrackTable(Sink):
    """A row for each track, as it ends. A live run adds its wall-clock times."""

    name = "tracks.csv"

    def start(self, first: OutputFrame) -> None:
        self._rows = self.open_table(
            _TRACK_COLUMNS + ["first_clock", "last_clock"] * first.has_clock
        )

    def count(self, news: Crossing | Track) -> None:
        if isinstance(news, Track):
            times = (news.first_time, news.last_time)
            clocks = [clock_at(news.origin, time) for time in times] if news.origin else []
            self._rows.writerow(_cells(news, _TRACK_COLUMNS) + clocks)


class CrossingTable(Sink):
    """A row for each crossing, once it is certain."""

    name = "crossings.csv"

    def start(self, first: OutputFrame) -> None:
        self._rows = self.open_table(_CROSSING_COLUMNS + ["clock"] * first.has_clock)

    def count(self, news: Crossing | Track) -> None:
        if isinstance(news, Crossing):
            clocks = [clock_at(news.origin, news.time)] if news.origin else []
            self._rows.writerow(_cells(news, _CROSSING_COLUMNS) + clocks)


class CountTable(Sink):
    """The totals. A live run replaces the file after each crossing."""

    name = "counts.csv"

    def start(self, first: OutputFrame) -> None:
        self._totals = Totals(gates_of(self.destination.options))
        self._is_stale = self.destination.is_live

    def count(self, news: Crossing | Track) -> None:
        if isinstance(news, Crossing):
            self._totals.add(news)
            self._is_stale = self.destination.is_live

    def add(self, frame: OutputFrame) -> None:
        if self._is_stale and self.destination.troubles.may_retry(self.name):
            self.finish()
            self._is_stale = False
            self.destination.troubles.mended(self.name)

    def finish(self) -> None:
        with whole_file(self.path, "w") as file:
            header = ("name", "kind", "direction", "count", "seconds")
            csv.writer(file, lineterminator="\n").writerows([header, *self._totals.rows()])


def read_counts(folder: Path) -> dict[str, dict[str, int]]:
    """The count in each direction, by the name of the line or zone."""
    counts: dict[str, dict[str, int]] = {}
    with (folder / CountTable.name).open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            counts.setdefault(row["name"], {})[row["direction"]] = int(row["count"])
    return counts


def _cells(news: Crossing | Track, columns: list[str]) -> list[object]:
    values = [getattr(news, name) for name in columns]
    return [round(value, 3) if isinstance(value, float) else value for value in values]
