"""Signals that stop a run, wherever in the run they land."""

from __future__ import annotations

import _thread
import contextlib
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from types import FrameType
from typing import Any

_RETRY_DELAY = 0.01  # seconds


class Terminated(SystemExit):
    """What `unwind` raises for SIGTERM."""


@contextlib.contextmanager
def signal_handler(handler: Any, *numbers: int) -> Iterator[None]:
    """Handle these signals inside the block. Only the main thread can; others change nothing."""
    with contextlib.ExitStack() as restore:
        for number in numbers if threading.current_thread() is threading.main_thread() else ():
            restore.callback(signal.signal, number, signal.signal(number, handler))
        yield


def unwind(number: int, frame: FrameType | None) -> None:
    """A handler for SIGINT or SIGTERM that raises an exception, as soon as that is safe."""
    # A task that is already unwinding may finish that. Only a second Ctrl-C cuts it short.
    is_tidying_up = number == signal.SIGTERM and sys.exception() is not None
    if is_tidying_up or any(_is_delicate(caller) for caller, _ in traceback.walk_stack(frame)):
        _signal_again(number)
    else:
        raise KeyboardInterrupt if number == signal.SIGINT else Terminated("Terminated")


def _is_delicate(frame: FrameType) -> bool:
    """Whether an exception in this call would be lost, or would crash or hang the process."""
    module, function = frame.f_globals.get("__name__", ""), frame.f_code.co_qualname
    if module == "threading":
        # Futures and queues rest on conditions. Only a wait that has let go of its lock is safe.
        return function.startswith("Condition.") and "saved_state" not in frame.f_locals
    if function == "ThreadPoolExecutor.submit":  # the pool would not know its new thread
        return True
    # LLVM and the kernels call back into Python, and do not expect those calls to fail.
    # An exception in this module's own hook would be dropped for good.
    return module.startswith(("llvmlite.binding", "numba.core.serialize", __name__))


@contextlib.contextmanager
def unwinding_on(number: int) -> Iterator[None]:
    """Inside the block this signal raises an exception, even if it lands in a finalizer."""
    report = sys.unraisablehook

    def recover(dropped: sys.UnraisableHookArgs) -> None:
        if dropped.exc_type is (KeyboardInterrupt if number == signal.SIGINT else Terminated):
            _signal_again(number)
        else:
            report(dropped)

    sys.unraisablehook = recover
    try:
        with signal_handler(unwind, number):
            yield
    finally:
        sys.unraisablehook = report


def _signal_again(number: int) -> None:
    def send() -> None:
        time.sleep(_RETRY_DELAY)
        _thread.interrupt_main(signal.Signals(number))

    _thread.start_new_thread(send, ())  # `threading` takes locks that this thread may be holding
