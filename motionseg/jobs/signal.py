"""One table to its two components, its mask and a plot."""

import csv
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from motionseg.batch.folder_search import find_files
from motionseg.jobs.single_file import Job
from motionseg.media.delimited import as_text
from motionseg.media.tables import Table, read_table
from motionseg.render.results import signal_figure
from motionseg.results.output import Output
from motionseg.results.result_folder import Written
from motionseg.results.run_file import Run
from motionseg.signals.separate import POOR, SignalResult, separate_signal, suggestion

_TABLE, _PLOT = "decomposition.csv", "decomposition.png"


def process(*arguments: Any, **keywords: Any) -> Written:
    """Separate a table. The arguments are those of `Job`."""
    return Job(*arguments, **keywords).write("signal", (_TABLE, _PLOT), _separate)


def _separate(job: Job, output: Output, run: Run) -> None:
    table = read_table(job.source, job.options)
    signal = np.full(table.positions[-1] + 1, np.nan)
    signal[table.positions] = table.samples
    result = separate_signal(signal, job.options, threads=job.threads)
    run.warnings.extend(table.warnings)
    if result.explained < POOR:
        run.warnings.append(
            f"the two parts explain only {math.floor(100 * result.explained)}% of the variance, so "
            f"the mask means little; {suggestion(signal, job.options)}"
        )
    with output.open(_TABLE) as file, output.writing(_PLOT) as plot:
        _write_table(file, table, result)
        signal_figure(signal, result).savefig(plot, format="png", dpi=100)
    run.counts = {
        "samples": len(table.samples),
        "gaps": int(np.isnan(signal).sum()),
        "foreground_samples": int(result.mask[table.positions].sum()),
        "explained_percent": math.floor(100 * result.explained),
    }


def _write_table(file: IO[str], table: Table, result: SignalResult) -> None:
    rows = table.positions
    columns = {
        "sample": iter(rows.tolist()),
        **({} if table.times is None else {"time": map(as_text, table.times)}),
        "signal": _cells(table.samples),
        "background": _cells(result.background[rows]),
        "foreground": _cells(result.foreground[rows]),
        "mask": iter(result.mask[rows].astype(int).tolist()),
    }
    csv.writer(file, lineterminator="\n").writerow(columns)
    csv.writer(file, lineterminator="\n").writerows(zip(*columns.values(), strict=True))


def _cells(values: np.ndarray) -> Iterator[float | None]:
    return (None if math.isnan(value) else value for value in values.tolist())


def find(words: Sequence[str | Path], output: Path) -> list[Path]:
    return find_files(words, output, (".csv", ".tsv", ".txt", ".dat", ".npy"))
