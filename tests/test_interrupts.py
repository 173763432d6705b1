"""Signals are raised at the very moments where Python would drop their exceptions."""

import signal
import subprocess
import sys

import pytest

# Runs `work` as the program's command, or as the task of a batch's worker.
PROGRAM = """
import importlib, signal, sys, time
import numba
from motionseg.batch import runner

number, moment = int(sys.argv[1]), sys.argv[2]

@numba.njit(cache=True)
def kernel():
    return 1

class Finalized:
    def __del__(self):
        pass

def strike(frame, event, _):
    if event == "call" and frame.f_code.co_name == moment and is_due(frame):
        sys.setprofile(None)
        signal.raise_signal(number)

def is_due(frame):
    # numba's own helpers are compiled first, and are never cached.
    return moment == "__del__" or "kernel" in frame.f_locals["ll_module"].name

def work(*_):
    if moment == "nowhere":
        sys.exit(kernel() - 1)
    try:
        sys.setprofile(strike)
        Finalized()
        kernel()
        for _ in range(1000):
            time.sleep(0.01)
    except BaseException as error:
        print("unwound by", type(error).__name__)
    sys.exit(0)

signal.signal(signal.SIGINT, signal.default_int_handler)
if number == signal.SIGINT:
    program = importlib.import_module("motionseg.cli.main")
    program.main = work
    program.command()
else:
    runner.attempt = work
    runner._work(0, None, 1)
"""

SAVING, LOADING = "_object_compiled_hook", "_object_getbuffer_hook"  # LLVM calls these in numba


@pytest.mark.parametrize("moment", ["__del__", SAVING, LOADING])
@pytest.mark.parametrize(
    ("number", "raised"), [(signal.SIGINT, "KeyboardInterrupt"), (signal.SIGTERM, "Terminated")]
)
def test_a_signal_stops_the_work_wherever_it_lands(tmp_path, number, raised, moment):
    program = tmp_path / "program.py"
    program.write_text(PROGRAM)

    def run(moment):
        words = [sys.executable, program, str(int(number)), moment]
        return subprocess.run(words, capture_output=True, text=True, check=False)

    if moment == LOADING:
        assert run("nowhere").returncode == 0  # fills the cache
    done = run(moment)
    assert (done.returncode, done.stdout, done.stderr) == (0, f"unwound by {raised}\n", "")
