"""What every command shares: the list of commands, the exit codes, the parser and wording."""

from __future__ import annotations

import argparse
import re
from typing import NoReturn

from motionseg.errors import OptionError

DONE, FAILED, WRONG_USAGE, INTERRUPTED = 0, 1, 2, 130

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")  # and text direction

COMMANDS = {
    "video": "find what moves in video files or folders of frames",
    "scan": "search long recordings for events, and write a page to review them",
    "live": "watch a webcam or a network camera",
    "recount": "work out a stored result's events, tracks and counts again",
    "render": "draw stored masks over their videos",
    "text": "lift text and graphics off images",
    "signal": "split a 1D signal that switches between two kinds of waveform",
    "eval": "score masks against ground truth",
    "run": "run a TOML recipe",
}


class Parser(argparse.ArgumentParser):
    """Reports wrong usage as one line, in place of the whole usage."""

    def error(self, message: str) -> NoReturn:
        raise OptionError(f"{message} (see '{self.prog} --help')")


def shown(line: object) -> str:
    """The line with its control characters spelled out, so that no name can steer a terminal."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), str(line))


def counted(number: int, noun: str) -> str:
    """'1 frame' or '2 frames'."""
    return f"{number} {noun}{'s' * (number != 1)}"
