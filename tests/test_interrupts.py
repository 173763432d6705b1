"""Signals are raised at the very moments where their exceptions would be lost or do harm."""

import signal
import subprocess
import sys

import pytest

# Runs `work` as the program's command, or as the task of a batch's worker.
PROGRAM = """
import importlib, signal, sys, time
import numba, numpy
from motionseg.batch import runner

number, moment = int(sys.argv[1]), sys.argv[2]

@numba.njit(cache=True)
def kernel():
    return numpy.zeros(1), numpy.zeros(1)

class Finalized:
    def __del__(self):
        pass

def strike(frame, event, _):
    if event == "call" and frame.f_code.co_name == moment and is_due(frame):
        sys.setprofile(None)
        signal.raise_signal(number)

def is_due(frame):
    if moment == "__init__":
        return frame.f_globals["__name__"] == "llvmlite.binding.ffi"
    # numba's own helpers are compiled first, and are never cached.
    return not moment.endswith("_hook") or "kernel" in frame.f_locals["ll_module"].name

def work(*_):
    if moment == "nowhere":
        kernel()
        sys.exit(0)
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
RETURNING = "_numba_unpickle"  # a kernel calls this to return an array


@pytest.mark.parametrize("moment", ["__del__", "__init__", SAVING, LOADING, RETURNING])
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


# Interrupts the threads' pipeline at its first call or return, then at its second, and so on.
EVERY_STEP = """
import contextlib, itertools, os, signal, sys, time
from motionseg.interrupts import unwind, unwinding_on
from motionseg.threads import overlapped, read_ahead, write_behind

def slow(item):
    time.sleep(0.002)
    return item

def work():
    items = read_ahead((slow(number) for number in range(2)), 1)
    results = overlapped(items, slow, slow, measuring_threads=1, depth=2)
    with contextlib.closing(items), contextlib.closing(results), write_behind(slow, 1) as write:
        for result in results:
            write(result)

def interrupt_at(step):
    steps = itertools.count()

    def strike(frame, event, _):
        if event in ("call", "c_return") and next(steps) == step:
            sys.setprofile(None)
            unwind(signal.SIGINT, frame)

    signal.alarm(30)  # ends a deadlock
    with contextlib.suppress(KeyboardInterrupt), unwinding_on(signal.SIGINT):
        sys.setprofile(strike)
        work()
        sys.setprofile(None)
        if next(steps) <= step:
            print(step, flush=True)
            os._exit(3)
        while True:
            time.sleep(0.001)
    os._exit(0)

for step in itertools.count():
    child = os.fork() or interrupt_at(step)
    if code := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
        sys.exit(0 if code == 3 else f"step {step} ended with {code}")
"""


def test_threads_are_stopped_wherever_a_signal_lands():
    words = [sys.executable, "-c", EVERY_STEP]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) > 100  # the steps that were tried


def test_an_endless_wait_is_interrupted():
    program = """
import os, signal, threading
from motionseg.interrupts import unwinding_on

signal.alarm(30)
with unwinding_on(signal.SIGINT):
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    threading.Event().wait()
"""
    words = [sys.executable, "-c", program]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.stderr.endswith("KeyboardInterrupt\n")
