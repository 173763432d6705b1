"""`motionseg text`."""

from typing import Any

from motionseg.cli.arguments import Settings, argument, options_from, output
from motionseg.cli.progress import report_batch, tasks_into_folders
from motionseg.options.base import rules
from motionseg.options.batch import BatchOptions
from motionseg.options.subspaces import TextOptions

_INPUT = "an image or a video, a folder of them, or a glob like '**/*.png'"
ARGUMENTS = {"inputs": argument("IMAGE", _INPUT), "output": output()}
ARGUMENTS |= rules(TextOptions) | rules(BatchOptions)


def run(settings: Settings) -> int:
    from motionseg.jobs import text

    options = options_from(settings, TextOptions())
    tasks = tasks_into_folders(settings, options, text.find, text.process)
    return report_batch(tasks, settings, _describe)


def _describe(written: Any) -> str:
    if frames := written.run.counts.get("frames"):
        return f"text in {written.run.counts['frames_with_text']} of {frames} frames"
    share = written.run.counts["text_pixels"] / written.run.counts["pixels"]
    return f"text on {share:.2%} of the pixels" if share else "no text"
