"""How every numba kernel is compiled, and how a caller learns that compiling has begun."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from motionseg.interrupts import check_for_stop
from motionseg.version import __version__

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use: serial, vectorised, free of the GIL, and cached on disk if possible.

    Parallelism comes from Python threads around the kernels, so it never changes a result.
    Kernels assume finite numbers. The cache notices edits to a kernel's own file only.
    """
    # An upgrade leaves the old cache behind, whose code and types may no longer fit.
    function.__qualname__ += "_" + __version__.replace(".", "_")
    settings: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **settings)(function))
    except RuntimeError:  # a read-only install with no writable cache folder
        return cast(Function, numba.njit(**settings)(function))


class _FirstCompilation(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = announce
        self._once = threading.Lock()

    def on_start(self, _: event.Event) -> None:
        check_for_stop()  # or it would have to wait for every kernel of the first frame
        if self._once.acquire(blocking=False):
            self._announce()

    def on_end(self, _: event.Event) -> None:
        pass


@contextlib.contextmanager
def on_first_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if a kernel has to be compiled inside the block."""
    with event.install_listener("numba:compile", _FirstCompilation(announce)):
        yield
