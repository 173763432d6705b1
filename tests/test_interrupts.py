"""The first signal stops the work at its next frame or block, and a second ends the process."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import numba
import numpy as np
import pytest

from motionseg import interrupts, separate_signal, separate_text, video_masks
from motionseg.jobs.eval import evaluate
from motionseg.results.identity import Identity
from motionseg.solver.compiled import on_first_compilation
from tests.support.clips import scene
from tests.support.results import write_masks

# The command, with work that takes a signal in a finalizer, where an exception would be lost.
PROGRAM = """
import signal, sys, time
from motionseg import interrupts
from motionseg.cli import main

class Finalized:
    def __del__(self):
        signal.raise_signal(int(sys.argv[1]))

def work(*_):
    Finalized()
    print("signalled", flush=True)
    try:
        time.sleep(float(sys.argv[2]))
        interrupts.check_for_stop()
    finally:
        print("tidied up", flush=True)

signal.signal(signal.SIGINT, signal.default_int_handler)
main.start, arguments = work, main.main
main.main = lambda: arguments(["video", "a.mp4"])
sys.exit(main.command())
"""


def program(number, seconds):
    words = [sys.executable, "-c", PROGRAM, str(int(number)), str(seconds)]
    return subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_one_signal_lets_the_work_tidy_up(number):
    with program(number, 0) as process:
        assert process.communicate() == ("signalled\ntidied up\n", "motionseg: interrupted\n")
    assert process.returncode == 128 + number


def test_a_second_signal_ends_an_endless_wait():
    with program(signal.SIGINT, 200) as process:
        assert process.stdout.readline() == "signalled\n"
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=30), process.returncode) == (("", ""), 130)


def compile_a_kernel(_):
    with on_first_compilation(print):
        numba.njit(lambda: 1)()


@pytest.mark.parametrize(
    "work",
    [
        video_masks,
        Identity.of,
        compile_a_kernel,
        lambda _: separate_text(scene()[0][0]),
        lambda _: separate_signal(np.sin(np.arange(1024) / 9)),
        lambda _: evaluate("masks", "masks"),
    ],
    ids=["frames", "hash", "kernel", "text", "signal", "eval"],
)
def test_each_long_loop_checks_the_flag(clip, cli, monkeypatch, work):
    write_masks(Path("masks"), scene()[1])
    monkeypatch.setattr(interrupts, "received", signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        work(clip)
