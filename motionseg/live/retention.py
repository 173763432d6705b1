"""Deleting a camera's oldest results, to keep within an age and a size."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from motionseg.errors import OutputError
from motionseg.live.live_folder import folder_name
from motionseg.options.live import LiveRunOptions
from motionseg.results.output import Output
from motionseg.results.run_file import find_run

_SHARE = 1 / 8  # of the size limit at which a folder is closed, so that it can be deleted in turn
_SHORTEST_PAUSE = 1.0  # seconds between rounds; they take at most a fiftieth of the time


class _Usage(NamedTuple):
    written: float  # when a file in it was last changed
    size: int
    is_final: bool  # a complete folder no longer changes


class Retention:
    """Works on a thread of its own, also while the camera is away. Whole folders are deleted."""

    def __init__(self, output: Path, options: LiveRunOptions, say: Callable[[str], None]) -> None:
        self.current: Path | None = None  # the folder that is being written
        self.outgrown: Path | None = None  # that folder, once it is time for another
        self._output, self._options, self._say = output, options, say
        self._usages: dict[Path, _Usage] = {}  # as the last round left them

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """A folder that is left half deleted at the end is still known: run.json goes last."""
        closing = threading.Event()

        def work() -> None:
            pause = 0.0
            while not closing.wait(pause):
                began = time.monotonic()
                with contextlib.suppress(OSError):  # a file has gone meanwhile
                    self.enforce()
                pause = max(_SHORTEST_PAUSE, 50 * (time.monotonic() - began))

        if self._options.keep_days or self._options.keep_size:
            threading.Thread(target=work, name="motionseg-retention", daemon=True).start()
        try:
            yield
        finally:
            closing.set()

    def enforce(self) -> None:
        """Delete what is over the limits, the oldest first."""
        limit, days, current = self._options.keep_size, self._options.keep_days, self.current
        usages = {one: usage for one in self._output.glob("live-*") if (usage := self._usage(one))}
        self._usages, total = usages, sum(usage.size for usage in usages.values())
        if limit and current in usages and usages[current].size > _SHARE * limit:
            self.outgrown = current
        for folder in sorted(usages, key=usages.__getitem__):
            written, size, _ = usages[folder]
            is_due = (limit and total > limit) or (days and time.time() - written > days * 86400)
            if is_due and self._delete(folder):
                total -= size

    def _usage(self, folder: Path) -> _Usage | None:
        """None unless this camera wrote the folder, under this very name."""
        if (known := self._usages.get(folder)) and known.is_final:
            return known
        run = None if folder.is_symlink() else find_run(folder)
        if not run or run.command != "live" or run.options["name"] != self._options.name:
            return None
        if folder.name != folder_name(run.source["started"], run.source["part"]):
            return None
        written, size = 0.0, 0
        for file in Output(folder).files():
            with contextlib.suppress(FileNotFoundError):
                facts = file.lstat()
                written, size = max(written, facts.st_mtime), size + facts.st_size
        return _Usage(written, size, run.complete)

    def _delete(self, folder: Path) -> bool:
        try:
            with Output(folder).locked() as output:  # fails while a run is writing it
                output.remove_run()
        except OutputError:
            return False
        self._usages.pop(folder, None)
        self._say(f"deleted the oldest results, in {folder}")
        return True
