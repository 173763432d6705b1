"""`motionseg signal`."""

from typing import Any

from motionseg.cli.arguments import Settings, argument, options_from, output
from motionseg.cli.progress import report_batch, tasks_into_folders
from motionseg.cli.terminal import counted
from motionseg.options.base import rules
from motionseg.options.batch import BatchOptions
from motionseg.options.subspaces import SignalFileOptions

_INPUT = "a CSV, TSV, text or .npy file, a folder of them, or a glob"
ARGUMENTS = {"inputs": argument("FILE", _INPUT), "output": output()}
ARGUMENTS |= rules(SignalFileOptions) | rules(BatchOptions)


def run(settings: Settings) -> int:
    from motionseg.jobs import signal

    options = options_from(settings, SignalFileOptions())
    tasks = tasks_into_folders(settings, options, signal.find, signal.process)
    return report_batch(tasks, settings, _describe)


def _describe(written: Any) -> str:
    counts = written.run.counts
    line = f"{counted(counts['samples'], 'sample')}, {counts['foreground_samples']} in the "
    line += f"foreground, {counts['gaps']} missing"
    share = counts.get("explained_percent")  # format 1 lacks it
    return line if share is None else f"{line}, {share}% of the variance explained"
