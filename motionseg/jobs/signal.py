"""One table to its two components, its mask and a plot."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from motionseg.batch.folder_search import find_files
from motionseg.jobs.single_file import Job, Mode
from motionseg.media.delimited import as_text
from motionseg.media.tables import Table, read_table
from motionseg.render.signal_plot import plot_signal
from motionseg.results.result_folder import Begin
from motionseg.signals.advice import POOR, suggestion
from motionseg.signals.separate import SignalResult, separate_signal

_TABLE, _PLOT = "decomposition.csv", "decomposition.png"


def _separate(job: Job, begin: Begin) -> dict[str, int]:
    table = read_table(job.source, job.options)
    signal = np.full(table.positions[-1] + 1, np.nan)
    signal[table.positions] = table.samples
    result = separate_signal(signal, job.options, threads=job.threads)
    job.warnings.extend(table.warnings)
    if result.explained < POOR:
        job.warnings.append(
            f"the two parts explain only {math.floor(100 * result.explained)}% of the variance, so "
            f"the mask means little; {suggestion(signal, job.options)}"
        )
    folder = begin()
    _write_table(folder / _TABLE, table, result)
    plot_signal(folder / _PLOT, signal, result)
    return {
        "samples": len(table.samples),
        "gaps": int(np.isnan(signal).sum()),
        "foreground_samples": int(result.mask[table.positions].sum()),
        "explained_percent": math.floor(100 * result.explained),
    }


def _write_table(path: Path, table: Table, result: SignalResult) -> None:
    rows = table.positions
    columns = {
        "sample": iter(rows.tolist()),
        **({} if table.times is None else {"time": map(as_text, table.times)}),
        "signal": _cells(table.samples),
        "background": _cells(result.background[rows]),
        "foreground": _cells(result.foreground[rows]),
        "mask": iter(result.mask[rows].astype(int).tolist()),
    }
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*columns.values(), strict=True))


def _cells(values: np.ndarray) -> Iterator[float | None]:
    return (None if math.isnan(value) else value for value in values.tolist())


def find(words: Iterable[str | Path], output: Path) -> list[Path]:
    """The files that `words` name."""
    return find_files(words, output, (".csv", ".tsv", ".txt", ".dat", ".npy"))


SIGNAL = Mode("signal", (_TABLE, _PLOT), _separate)
