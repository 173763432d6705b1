"""Many files in, one folder of events out."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import functools
import os
import re
import shutil
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from motionseg.batch.folder_search import find_clips
from motionseg.batch.runner import run_batch
from motionseg.batch.tasks import Listener, Outcome, Task, with_absolute_paths
from motionseg.errors import OptionError, OutputError
from motionseg.jobs.segment_video import build_segmenter, options_as
from motionseg.options.batch import BatchOptions
from motionseg.options.motion import MotionOptions
from motionseg.options.scan import ScanOptions
from motionseg.results import file_names
from motionseg.results.result_folder import changed_options, locked
from motionseg.results.run_file import Run, read_run, write_run
from motionseg.scan import catalogue, clips, timeline
from motionseg.scan.catalogue import Entry
from motionseg.scan.clips import HIGHLIGHTS
from motionseg.scan.records import MEDIA, RECORDS, Record, find_record
from motionseg.scan.reports import PAGE, TABLE, ScanEvent, row_of, write_page, write_table
from motionseg.scan.tasks import cut_file, search_file
from motionseg.scan.timeline import Sighting

Runner = Callable[[Sequence[Task]], Iterable[Outcome]]

_OURS = re.compile(r"\.?[0-9a-f]{24}[-0-9a-f]*\.(json|jpg|mp4)(\.partial)?|\.pieces-\w+")
_REPLACED = "a different video had this name before; the events of both are kept"


@dataclasses.dataclass(frozen=True)
class ScanSummary:
    """What `scan_videos` left in its folder.

    Attributes:
        folder: The scan's folder.
        events: The rows of events.csv, also those from earlier runs into this folder.
        searched: How many files this run has searched.
        skipped: How many of its files had been searched before.
        failed: Why each file that failed in this run did so.
        warnings: What was wrong with each of this run's files that had a flaw.
    """

    folder: Path
    events: tuple[ScanEvent, ...]
    searched: int
    skipped: int
    failed: dict[Path, str] = dataclasses.field(hash=False)
    warnings: dict[Path, tuple[str, ...]] = dataclasses.field(hash=False)


def scan_videos(
    inputs: str | Path | Iterable[str | Path],
    folder: str | Path,
    options: MotionOptions | None = None,
    *,
    jobs: int = 1,
    threads: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    **keywords: Any,
) -> ScanSummary:
    """Search recordings for events, and write a table and a page of them into `folder`.

    Files that an earlier call has searched are not searched again. Several files are searched in
    other processes, so a script must call this under `if __name__ == "__main__":`.

    Args:
        inputs: Videos, folders or patterns, as for `motionseg scan`.
        folder: The scan's folder. It is created if need be.
        options: `ScanOptions`, or `MotionOptions` to keep the other defaults.
        jobs: How many files are searched at once.
        threads: The most cores to use. None means all.
        scheduler: The address of a Dask scheduler whose workers do the work.
        overwrite: Search the files again, and replace a scan that was made with other options.
        keywords: Fields of `ScanOptions`, such as `clips=False`.

    Returns:
        The events, and the files that failed. A file that fails does not stop the others.

    Raises:
        OutputError: The folder cannot be written, or holds something that would be lost.

    Example:
        >>> summary = scan_videos("videos/sample.mp4", "out/scan", preset="fast", clips=False)
        >>> [(event.source.name, event.start) for event in summary.events]
        [('sample.mp4', 0.0)]
    """
    batch = BatchOptions(jobs=jobs, threads=threads, scheduler=scheduler, overwrite=overwrite)
    words = [inputs] if isinstance(inputs, str | Path) else list(inputs)
    if not words:
        raise OptionError("inputs: there are none")
    scan = Scan(Path(folder), options_as(ScanOptions, options, keywords), overwrite=overwrite)
    return scan.run(words, lambda tasks: run_batch(tasks, batch, Listener()))


class Scan:
    """One run into a scan's folder: search the new files, cut what is missing, and report."""

    def __init__(self, folder: Path, options: ScanOptions, *, overwrite: bool) -> None:
        build_segmenter(options, options)  # reports once what would fail every file
        self._folder, self._overwrite = folder, overwrite
        # A cluster's workers have other working directories.
        self._shared, self._options = folder.absolute(), with_absolute_paths(options)
        self._run = Run(
            command="scan", source={"files": []}, options=catalogue.search_options(options)
        )
        self._failed: dict[Path, str] = {}
        self._as_given: dict[Path, Path] = {}  # each input, by its absolute path
        self._replaces = False  # whether this run takes the place of a scan with other options

    def run(self, words: Sequence[str | Path], runner: Runner) -> ScanSummary:
        """`runner` carries the tasks out."""
        try:
            with locked(self._folder):
                return self._locked_run(words, runner)
        except OSError as error:
            where = error.filename or self._folder
            raise OutputError(f"{where}: {error.strerror or error}") from None

    def _locked_run(self, words: Sequence[str | Path], runner: Runner) -> ScanSummary:
        previous = self._previous_run()
        earlier = [Entry(**stored) for stored in previous.source["files"]]
        key = catalogue.options_key(self._options)
        given = {path: Entry.of(path, self._folder, key) for path in self._find(words)}
        self._as_given = {Path(entry.path): path for path, entry in given.items()}
        for name in (RECORDS, MEDIA):
            (self._folder / name).mkdir(exist_ok=True)
        # Listed at once, so that what a killed run has searched is kept whatever runs next.
        known = {(entry.path, entry.key) for entry in earlier}
        fresh = [e for e in given.values() if e.key and (e.path, e.key) not in known]
        self._save(previous, earlier + fresh)

        searched, skipped = self._search(given, runner)
        keys = {entry.key for entry in [*earlier, *given.values()] if entry.key.endswith(key)}
        records = {one: record for one in keys if (record := find_record(self._folder, one))}
        if self._changed(previous):
            self._check_nothing_is_lost(earlier, list(given.values()), key)
        were_replaced = {entry.key for entry in earlier if entry.replaced}
        entries = catalogue.merged(earlier, list(given.values()), records)
        for entry in given.values() if self._overwrite else ():
            entry.clock = None
        if self._options.clock:
            kept = entries[: -len(given)]
            timeline.follow_on(list(given.values()), records, self._options.clock, kept)
        rows = self._present(entries, records, runner)

        reused = {e.path for e in entries if e.replaced and e.key not in were_replaced}
        warnings = {
            path: (*records[entry.key].warnings, *[_REPLACED] * (entry.path in reused))
            for path, entry in given.items()
            if not entry.error
        }
        flawed = {path: remarks for path, remarks in warnings.items() if remarks}
        return ScanSummary(self._folder, tuple(rows), searched, skipped, self._failed, flawed)

    def _previous_run(self) -> Run:
        """The folder's run.json, or that of an empty scan."""
        folder, problem = self._folder, None
        if os.path.lexists(folder / file_names.RUN):
            previous = read_run(folder)
            if previous.command != "scan":
                raise OutputError(
                    f"{folder}: holds a result of 'motionseg {previous.command}'; "
                    "choose another folder with -o"
                )
        else:
            previous = self._run
        wanted = [TABLE, PAGE, *[HIGHLIGHTS] * self._options.highlights]
        if foreign := [
            n for n in wanted if n not in previous.files and os.path.lexists(folder / n)
        ]:
            problem = f"holds {foreign[0]}, which is not from a scan"
        elif (changed := self._changed(previous)) and previous.counts.get("files"):
            problem = f"holds a scan made with other options ({', '.join(changed)})"
            if gone := sum(not os.path.lexists(one["path"]) for one in previous.source["files"]):
                problem += f"; {gone} of its files are gone, and a new scan would lose their events"
        if problem and not self._overwrite:
            raise OutputError(
                f"{folder}: {problem}; add --overwrite or choose another folder with -o"
            )
        self._run.files = previous.files = previous.files | dict.fromkeys(wanted)
        return previous

    def _changed(self, previous: Run) -> list[str]:
        return changed_options(previous.options, self._run.options, ScanOptions())

    def _find(self, words: Sequence[str | Path]) -> list[Path]:
        """The inputs, without what scans have written: the folder may lie among the footage."""

        def is_product(path: Path) -> bool:
            if path.name == HIGHLIGHTS:
                return (path.parent / RECORDS).is_dir()
            return path.parent.name == MEDIA and bool(_OURS.fullmatch(path.name))

        def by_own_name(path: Path) -> Path:
            """A link such as latest.mp4 must not hide the date in its neighbour's name."""
            real = Path(os.path.realpath(path))
            is_alias = path.is_symlink() and real.parent == path.parent.resolve()
            return path.with_name(real.name) if is_alias else path

        found = list(map(by_own_name, find_clips(words, self._folder)))
        if not (footage := [path for path in found if not is_product(path)]):
            raise OptionError(f"{found[0]}: this was written by a scan; give the recordings")
        return footage

    def _search(self, given: dict[Path, Entry], runner: Runner) -> tuple[int, int]:
        """Search the files that have no whole record. Counts those searched and those skipped."""
        alike = collections.defaultdict(list)  # copies of a file are searched once
        for path, entry in given.items():
            if self._overwrite or not self._is_searched(entry):
                alike[entry.key or entry.path].append(path)
        tasks = {}
        for paths in alike.values():
            entry = given[paths[0]]
            work = functools.partial(search_file, entry, self._shared, self._options)
            tasks[Task(paths[0], work, weight=entry.content.get("bytes", 0))] = paths
        searched = 0
        for outcome in runner(list(tasks)):
            for path in tasks[outcome.task]:
                searched += not outcome.error
                if outcome.error:
                    self._failed[path] = outcome.error
                    if not self._is_searched(given[path]):
                        given[path].error = _cause(outcome.task.source, outcome.error)
        return searched, len(given) - sum(map(len, alike.values()))

    def _is_searched(self, entry: Entry) -> bool:
        record = find_record(self._folder, entry.key)
        return bool(
            record and all((self._folder / MEDIA / b.picture).exists() for b in record.bursts)
        )

    def _check_nothing_is_lost(self, earlier: list[Entry], given: list[Entry], key: str) -> None:
        """A scan with other options takes the place of the earlier one only if it went well."""
        outdated = {e.path for e in earlier if not (e.error or e.key.endswith(key))}
        failed = {entry.path for entry in given if entry.error}
        self._replaces = bool(outdated)
        if failed & outdated or (outdated and len(failed) == len(given)):
            raise OutputError(f"{self._folder}: files have failed, so the earlier scan is kept")

    def _present(
        self, entries: list[Entry], records: dict[str, Record], runner: Runner
    ) -> list[ScanEvent]:
        folder, options = self._folder, self._options
        recordings = timeline.recordings(entries, records, options.event_gap)
        reels = [reel for recording in recordings for reel in recording]
        events = timeline.in_order(
            [e for one in recordings for e in timeline.sightings(one, options)]
        )
        if options.clips:
            self._finish(runner(self._cutting_tasks(events)))
        found = self._clips_of(events)
        if options.highlights and events and not clips.has_highlights(events, folder):
            shared = [clip and clip.absolute() for clip in found]
            work = functools.partial(clips.write_highlights, events, shared, self._shared, options)
            self._finish(runner([Task(folder / HIGHLIGHTS, work)]))

        rows = [row_of(n + 1, event, folder, found[n]) for n, event in enumerate(events)]
        failed = {entry.path: [entry.error] for entry in entries if entry.error}
        failed |= {os.path.abspath(path): [_cause(path, why)] for path, why in self._failed.items()}  # noqa: PTH100
        warnings = {reel.entry.path: reel.record.warnings for reel in reels if reel.record.warnings}
        write_table(folder, rows)
        write_page(
            folder,
            reels,
            zip(events, rows, strict=True),
            troubles={"failed": failed, "warnings": warnings},
            highlights=HIGHLIGHTS if clips.has_highlights(events, folder) else None,
        )
        counts = {"files": len(reels), "failed": len(failed), "events": len(rows)}
        self._save(dataclasses.replace(self._run, complete=True, counts=counts), entries)
        needed = {clip.name for clip in found if clip}
        for record in (reel.record for reel in reels):
            needed |= {f"{record.key}.json", *(burst.picture for burst in record.bursts)}
        self._remove_all_but(needed)
        return rows

    def _cutting_tasks(self, events: Sequence[Sighting]) -> list[Task]:
        """A task for each file in which an event starts whose clip is missing and can be cut."""
        by_file: dict[str, dict[str, Sighting]] = collections.defaultdict(dict)
        for event in events:
            name = clips.clip_name(event)
            if not (self._folder / MEDIA / name).exists() and all(
                part.reel.entry.is_there() for part in event.parts
            ):
                by_file[event.reel.record.key][name] = event
        tasks = []
        for named in by_file.values():
            missing = sorted(named.values(), key=lambda event: event.start)
            work = functools.partial(cut_file, missing, self._shared, self._options)
            seconds = sum(event.end - event.start for event in missing)
            tasks.append(Task(Path(missing[0].reel.entry.path), work, weight=seconds))
        return tasks

    def _clips_of(self, events: Sequence[Sighting]) -> list[Path | None]:
        """Each event's clip. One cut with other padding serves until it can be cut again."""
        present = {path.name: path for path in (self._folder / MEDIA).glob("*.mp4")}
        by_prefix = {name[: name.rfind("-") + 1]: path for name, path in present.items()}
        return [
            present.get(clips.clip_name(e), by_prefix.get(clips.clip_prefix(e))) for e in events
        ]

    def _finish(self, outcomes: Iterable[Outcome]) -> None:
        failed = {one.task.source: one.error for one in outcomes if one.error}
        if failed and self._replaces:
            cause = next(iter(failed.values()))
            raise OutputError(f"{self._folder}: the earlier scan is kept, because of {cause}")
        self._failed |= {self._as_given.get(path, path): why for path, why in failed.items()}

    def _save(self, run: Run, entries: Sequence[Entry]) -> None:
        source = {"files": [dataclasses.asdict(entry) for entry in entries]}
        write_run(self._folder, dataclasses.replace(run, source=source))

    def _remove_all_but(self, needed: set[str]) -> None:
        for path in [*(self._folder / RECORDS).iterdir(), *(self._folder / MEDIA).iterdir()]:
            if path.name not in needed and _OURS.fullmatch(path.name):
                with contextlib.suppress(OSError):
                    shutil.rmtree(path) if path.is_dir() else path.unlink()


def _cause(source: Path, error: str) -> str:
    return error.removeprefix(f"{source}: ")
