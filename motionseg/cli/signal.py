"""`motionseg signal`."""

from __future__ import annotations

import argparse
from typing import Any

from motionseg.cli.common import counted
from motionseg.cli.flags import add_flags, add_inputs, add_output, read_flags
from motionseg.options.batch import BatchOptions
from motionseg.options.subspaces import SignalFileOptions, SignalOptions, TableOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The inputs, the output folder, and a flag for each option."""
    add_inputs(parser, "FILE", "a CSV, TSV, text or .npy file, a folder of them, or a glob")
    add_output(parser)
    add_flags(parser, "reading", TableOptions())
    add_flags(parser, "separating", SignalOptions())
    add_flags(parser, "batches", BatchOptions())


def run(arguments: argparse.Namespace) -> int:
    """Separate every input."""
    options = read_flags(arguments, SignalFileOptions())

    from motionseg.cli.progress import run_into_folders
    from motionseg.jobs.signal import SIGNAL, find

    return run_into_folders(arguments, options, find=find, work=SIGNAL.process, say=_describe)


def _describe(written: Any) -> str:
    counts = written.run.counts
    share = counts.get("explained_percent")  # a result of the first release lacks it
    return (
        f"{counted(counts['samples'], 'sample')}, {counts['foreground_samples']} in the "
        f"foreground, {counts['gaps']} missing"
    ) + f", {share}% of the variance explained" * (share is not None)
