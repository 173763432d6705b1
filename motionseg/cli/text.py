"""`motionseg text`."""

from __future__ import annotations

import argparse
from typing import Any

from motionseg.cli.flags import add_flags, add_inputs, add_output, read_flags
from motionseg.options.batch import BatchOptions
from motionseg.options.subspaces import TextOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The inputs, the output folder, and a flag for each option."""
    add_inputs(parser, "IMAGE", "an image or a video, a folder of them, or a glob like '**/*.png'")
    add_output(parser)
    add_flags(parser, "finding text", TextOptions())
    add_flags(parser, "batches", BatchOptions())


def run(arguments: argparse.Namespace) -> int:
    """Separate every input."""
    options = read_flags(arguments, TextOptions())

    from motionseg.cli.progress import run_into_folders
    from motionseg.jobs import text

    return run_into_folders(arguments, options, find=text.find, work=text.process, say=_describe)


def _describe(written: Any) -> str:
    if frames := written.run.counts.get("frames"):
        return f"text in {written.run.counts['frames_with_text']} of {frames} frames"
    share = written.run.counts["text_pixels"] / written.run.counts["pixels"]
    return f"text on {share:.2%} of the pixels" if share else "no text"
