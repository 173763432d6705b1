"""Deleting a camera's oldest results, to keep within an age and a size."""

from __future__ import annotations

import contextlib
import re
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from motionseg.errors import OutputError
from motionseg.options.live import HouseOptions
from motionseg.results import file_names
from motionseg.results.result_folder import locked, members
from motionseg.results.run_file import find_run
from motionseg.results.sinks.all_sinks import SINKS

_FOLDER = re.compile(r"live-\d{8}-\d{6}(-\d+)?")
_NAMES = {file_names.SNAPSHOTS, *(sink.name for sink in SINKS.values())}
_SHARE = 1 / 8  # of the size limit at which a folder is closed, so that it can be deleted in turn
_SHORTEST_PAUSE = 1.0  # seconds between rounds; they take at most a fiftieth of the time


class _Measure(NamedTuple):
    written: float  # when a file in it was last changed
    size: int


class Housekeeper:
    """Works on a thread of its own, also while the camera is away. Whole folders are deleted."""

    def __init__(self, output: Path, options: HouseOptions, say: Callable[[str], None]) -> None:
        self.current: Path | None = None  # the folder that is being written
        self.outgrown: Path | None = None  # that folder, once it is time for another
        self._output, self._options, self._say = output, options, say
        self._measures: dict[Path, _Measure] = {}  # of complete folders, which no longer change
        self._closing = threading.Event()
        if options.keep_days or options.keep_size:
            threading.Thread(target=self._work, name="motionseg-housekeeping", daemon=True).start()

    def close(self) -> None:
        """Stop. A folder that is left half deleted is still known, since run.json goes last."""
        self._closing.set()

    def tidy(self) -> None:
        """Delete what is over the limits, the oldest first."""
        limit, days, current = self._options.keep_size, self._options.keep_days, self.current
        folders = [one for one in self._output.glob("live-*") if _FOLDER.fullmatch(one.name)]
        measures = {one: measure for one in folders if (measure := self._measure(one))}
        total = sum(measure.size for measure in measures.values())
        if limit and current in measures and measures[current].size > _SHARE * limit:
            self.outgrown = current
        for folder in sorted(measures, key=measures.__getitem__):
            written, size = measures[folder]
            is_due = (limit and total > limit) or (days and time.time() - written > days * 86400)
            if is_due and self._delete(folder):
                total -= size
        self._measures = {one: self._measures[one] for one in measures if one in self._measures}

    def _work(self) -> None:
        while True:
            began = time.monotonic()
            with contextlib.suppress(OSError):  # a file has gone meanwhile
                self.tidy()
            if self._closing.wait(max(_SHORTEST_PAUSE, 50 * (time.monotonic() - began))):
                return

    def _measure(self, folder: Path) -> _Measure | None:
        """None for a folder that is not a live run's."""
        if folder in self._measures:
            return self._measures[folder]
        run = None if folder.is_symlink() else find_run(folder)
        if not run or run.command != "live":
            return None
        written, size = 0.0, 0
        for file in _own_files(folder):
            with contextlib.suppress(FileNotFoundError):
                facts = file.lstat()
                written, size = max(written, facts.st_mtime), size + facts.st_size
        if run.complete:
            self._measures[folder] = _Measure(written, size)
        return _Measure(written, size)

    def _delete(self, folder: Path) -> bool:
        try:
            with locked(folder):  # fails while this run or another is writing it
                for file in _own_files(folder):
                    file.unlink(missing_ok=True)
        except (OutputError, OSError):
            return False
        for emptied in [*(folder / name for name in _NAMES), folder]:
            with contextlib.suppress(OSError):  # it stays if the user has put something in it
                emptied.rmdir()
        self._measures.pop(folder, None)
        self._say(f"deleted the oldest results, in {folder}")
        return True


def _own_files(folder: Path) -> Iterator[Path]:
    """The files with names that a live run gives, and run.json last."""
    for path in list(folder.iterdir()):
        name = re.sub(r"^\.(.*)\.partial$", r"\1", path.name)
        if re.sub(r"-\d+(?=\.\w+$)", "", name) in _NAMES and not path.is_symlink():
            yield from (file for file in members(folder, path.name) if not file.is_dir())
    yield folder / file_names.RUN
