"""Picks the command, and turns errors into one line and an exit code.

A command module has `add_arguments(parser)` and `run(arguments) -> int`. It imports numpy, numba,
OpenCV and PyAV only inside `run`, so that help is instant.
"""

from __future__ import annotations

import argparse
import contextlib
import ctypes
import gc
import importlib
import io
import os
import platform
import signal
import sys
from collections.abc import Sequence

from motionseg.cli.common import COMMANDS, FAILED, INTERRUPTED, WRONG_USAGE, Parser, shown
from motionseg.errors import MotionsegError, OptionError
from motionseg.interrupts import unwinding_on
from motionseg.media.capture.addresses import hide_logins
from motionseg.media.capture.readers import exit_if_stalled
from motionseg.version import __version__

_EXIT_CODES = "exit codes: 0 done, 1 an input failed, 2 wrong usage, 130 interrupted"

_M_ARENA_MAX = -8


def build_parser(commands: Sequence[str] = tuple(COMMANDS)) -> argparse.ArgumentParser:
    """The parser, with the arguments of the named commands filled in."""
    parser = Parser(
        prog="motionseg",
        description="Finds what moves in a video, even when the camera moves too.",
        epilog=_EXIT_CODES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"motionseg {__version__}")
    choices = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # Abbreviations would break users' scripts whenever a flag is added.
        command = choices.add_parser(
            name, help=summary, description=summary, epilog=_EXIT_CODES, allow_abbrev=False
        )
        if name in commands:
            module = importlib.import_module(f"motionseg.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def command() -> int:
    """The installed program: `main`, with settings that affect the whole process."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin
    gc.set_threshold(50_000)  # collections during the imports cost a tenth of a second
    _share_one_heap()
    ignored = signal.getsignal(signal.SIGINT) == signal.SIG_IGN  # as in a shell's background job
    with contextlib.nullcontext() if ignored else unwinding_on(signal.SIGINT):
        code = main()
    exit_if_stalled(code)
    gc.freeze()  # skips the collection at exit, which costs twice that
    return code


def _share_one_heap() -> None:
    """glibc gives each thread a heap. Arrays pass between threads, so all of them would grow."""
    if platform.libc_ver()[0] == "glibc" and "MALLOC_ARENA_MAX" not in os.environ:
        os.environ["MALLOC_ARENA_MAX"] = "1"  # for the worker processes
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a file name may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        arguments = build_parser(words[:1]).parse_args(words)
        return int(arguments.run(arguments))
    except (MotionsegError, OSError) as error:
        print(f"motionseg: {shown(hide_logins(str(error), words))}", file=sys.stderr)
        return WRONG_USAGE if isinstance(error, OptionError) else FAILED
    except KeyboardInterrupt:
        print("motionseg: interrupted", file=sys.stderr)
        return INTERRUPTED
