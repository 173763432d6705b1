"""The list of commands, and how one is started.

A command's module has `ARGUMENTS`, which are rules by name, and `run(settings) -> int`. It imports
numpy, numba, OpenCV and PyAV only inside `run`, so that help is instant.
"""

import importlib
import logging
import platform
from typing import Any

from motionseg.cli.arguments import VERBOSE, Settings
from motionseg.cli.terminal import log
from motionseg.options.base import Rule
from motionseg.version import __version__

COMMANDS = {
    "video": "find what moves in video files or folders of frames",
    "scan": "search long recordings for events, and write a page to review them",
    "live": "watch a webcam or a network camera",
    "recount": "work out a stored result's events, tracks and counts again",
    "render": "draw stored masks over their videos",
    "plot": "plot stored results' paths, activity, counts and speeds",
    "text": "lift text and graphics off images",
    "signal": "split a 1D signal that switches between two kinds of waveform",
    "eval": "score masks against ground truth",
}


def arguments_of(command: str) -> dict[str, Rule]:
    return {name: rule for name, rule in _module(command).ARGUMENTS.items() if rule.help} | VERBOSE


def notes_of(command: str) -> str:
    """What its help ends with."""
    return getattr(_module(command), "NOTES", "")


def start(command: str, settings: Settings) -> int:
    if settings.get("verbose"):
        log.setLevel(logging.DEBUG)
        log.debug("%s, Python %s, %s", __version__, platform.python_version(), platform.platform())
    return _module(command).run(settings)


def _module(command: str) -> Any:
    return importlib.import_module(f"motionseg.cli.{command}")
