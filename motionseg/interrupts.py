"""Stopping on a signal. The first sets a flag that each frame or block checks; a second exits.

An exception raised in a handler could land anywhere, even where it strands a lock or crashes LLVM.
"""

import contextlib
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

Item = TypeVar("Item")

_STOPPING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_ECHO = 0.1  # seconds; `timeout` sends its one signal twice, to the process and to its group

received = 0  # the number of the signal that has asked for a stop


def request_stop(number: int) -> None:
    global received
    received = number


def check_for_stop() -> None:
    """Raise KeyboardInterrupt, in any thread, once a stop has been requested."""
    if received:
        raise KeyboardInterrupt


def until_stopped(items: Iterable[Item]) -> Iterator[Item]:
    for item in items:
        check_for_stop()
        yield item


@contextlib.contextmanager
def signal_handler(handler: Any, *numbers: int) -> Iterator[None]:
    """Handle these signals inside the block. Only the main thread can; others change nothing."""
    with contextlib.ExitStack() as restore:
        for number in numbers if threading.current_thread() is threading.main_thread() else ():
            restore.callback(signal.signal, number, signal.signal(number, handler))
        yield


def on_signals(stop: Callable[[int], None]) -> contextlib.AbstractContextManager[None]:
    """Inside the block, the first signal calls `stop` and a second ends the process.

    A signal that is ignored, as under `nohup`, stays so.
    """
    first = math.inf

    def handle(number: int, _: object) -> None:
        nonlocal first
        if time.monotonic() - first > _ECHO:
            os._exit(128 + number)
        first = min(first, time.monotonic())
        stop(number)

    numbers = [number for number in signal.Signals if number.name in _STOPPING]
    return signal_handler(handle, *(n for n in numbers if signal.getsignal(n) != signal.SIG_IGN))
