"""How a command works through its inputs. None of this changes a result."""

import os
from typing import Any

from motionseg.options.base import Number, Options, option, switch


def text(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in str(value):
        raise ValueError(f"{value!r} is not a path or an address")
    return str(os.fspath(value))


def path(value: Any) -> str:
    """Parses a path. A recipe has no shell to expand its `~`."""
    return os.path.expanduser(text(value))  # noqa: PTH111


class BatchOptions(Options, title="batches"):
    """How many cores and machines share the work, and what may be replaced."""

    jobs: int = option(
        1, Number(1, 1024, whole=True), "work on this many inputs at once, each in its own process"
    )
    threads: int | None = option(
        None,
        Number(1, 1024, whole=True),
        "use at most this many cores in all (default: every core)",
    )
    scheduler: str | None = option(
        None,
        text,
        "run on the Dask cluster with this scheduler; its workers must see the same paths",
        "ADDRESS",
    )
    overwrite: bool = option(
        False, switch, "redo everything, and replace other results and files that you have changed"
    )
