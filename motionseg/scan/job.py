"""Many files in, one folder of events out."""

import collections
import dataclasses
import functools
import json
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Unpack

from motionseg.batch.folder_search import find_clips
from motionseg.batch.runner import run_batch
from motionseg.batch.tasks import Listener, Outcome, Task, with_absolute_paths
from motionseg.errors import OptionError, OutputError
from motionseg.jobs.segment_video import build_segmenter, options_as
from motionseg.options.base import rules, with_keywords
from motionseg.options.batch import BatchOptions
from motionseg.options.keywords import ScanKeywords
from motionseg.options.motion import MotionOptions
from motionseg.options.scan import ReviewOptions, ScanOptions
from motionseg.results.file_names import EVENTS, RUN
from motionseg.results.output import Output
from motionseg.results.run_file import Run, read_run, recorded_options, write_run
from motionseg.review.listing import STORE, review_page
from motionseg.scan import clips, timeline
from motionseg.scan.archive import Archive
from motionseg.scan.catalogue import Catalogue, Entry, FileRecord, find_record, record_name
from motionseg.scan.clips import HIGHLIGHTS
from motionseg.scan.reports import PAGE, TABLE, ScanEvent, listing_of, row_of, write_table
from motionseg.scan.search import combined, search_span, split
from motionseg.scan.timeline import TimelineEvent

Runner = Callable[[Sequence[Task]], Iterable[tuple[Task, Outcome]]]
Report = Callable[[Path, FileRecord, int], None]  # a file, its record, and its count of events
Survey = Callable[[Archive], None]  # is shown the cameras before the search

_FREE = {*rules(ReviewOptions), "event_padding"}  # options that may change without a new search
_LASTING = ("layout", "time_zone")  # and those that later runs keep
_CLUSTER_JOBS = 16  # the workers that a cluster is taken to have
_REPLACED = "a different video had this name before; the events of both are kept"


@dataclasses.dataclass(frozen=True)
class ScanSummary:
    """What `scan_videos` left in its folder. Only `events` includes earlier runs."""

    folder: Path
    events: tuple[ScanEvent, ...]  # the rows of events.csv
    searched: int  # files
    skipped: int  # files that had been searched before
    failed: dict[Path, str] = dataclasses.field(hash=False)  # why each did so
    warnings: dict[Path, tuple[str, ...]] = dataclasses.field(hash=False)  # what was wrong


def scan_videos(
    inputs: str | Path | Iterable[str | Path],
    folder: str | Path,
    options: MotionOptions | None = None,
    *,
    jobs: int = 1,
    threads: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    **keywords: Unpack[ScanKeywords],
) -> ScanSummary:
    """Search videos, folders or patterns for events, and write a table and a page into `folder`.

    The options are those of `ScanOptions`. Files that an earlier call has searched are not searched
    again, and one that fails does not stop the others. `jobs` files, or spans of a long one, are
    searched at once; or the workers of a Dask `scheduler` do it.

    Example:
        >>> summary = scan_videos("videos/sample.mp4", "out/scan", preset="fast", clips=False)
        >>> [(event.source.name, event.start) for event in summary.events]
        [('sample.mp4', 0.0)]
    """
    batch = BatchOptions(jobs=jobs, threads=threads, scheduler=scheduler, overwrite=overwrite)
    words = [inputs] if isinstance(inputs, str | Path) else list(inputs)
    if not words:
        raise OptionError("inputs: there are none")
    runner = functools.partial(run_batch, options=batch, listener=Listener())
    chosen = options_as(ScanOptions, options, keywords)
    return run_scan(words, Path(folder), chosen, batch, runner)


def run_scan(
    words: Sequence[str | Path],
    folder: Path,
    options: ScanOptions,
    batch: BatchOptions,
    runner: Runner,
    report: Report = lambda *_: None,
    survey: Survey = lambda _: None,
) -> ScanSummary:
    """Build on the scan in `folder`, or replace one with other options. `runner` does the tasks."""
    build_segmenter(options)  # reports once what would fail every file
    wanted = {name: value for name, value in vars(options).items() if name not in _FREE}
    files = dict.fromkeys([TABLE, PAGE, STORE, *[HIGHLIGHTS] * options.highlights])
    run = Run(command="scan", source={"files": []}, options=recorded_options(wanted), files=files)
    with Output(folder, overwrite=batch.overwrite).locked() as output:
        previous = read_run(folder) if os.path.lexists(folder / RUN) else run
        if previous.command != "scan":
            raise OutputError(f"{folder}: holds a result of 'motionseg {previous.command}'")
        output.check_replaceable(files)
        kept = {} if batch.overwrite else previous.source
        run.source |= {name: getattr(options, name) or kept.get(name) for name in _LASTING}
        options = with_keywords(options, {n: run.source[n] for n in _LASTING if run.source[n]})
        scan = functools.partial(_Scan, folder, run, options, batch, runner, report, survey)
        sources = list(map(_by_own_name, find_clips(words, folder)))
        earlier = [Entry(**stored) for stored in previous.source["files"]]
        searched = {one.path for one in earlier if (folder / record_name(one.key)).exists()}
        if not (searched and (changed := previous.changed_options(wanted))):
            output.forget_missing()  # an older format's record is in the run.json that goes next
            run.files = previous.files | files
            run.complete, run.counts = previous.complete, previous.counts
            return scan(output).update(earlier, sources)
        if not batch.overwrite:
            gone = sum(not os.path.lexists(path) for path in searched)
            loss = f"; {gone} of its files are gone, and a new scan would lose their events"
            other = f"a scan made with other options ({', '.join(changed)})"
            raise output.refusal(other + loss if gone else other)
        with output.successor() as new:
            return scan(new, must_succeed=searched).update([], sources)


def _by_own_name(path: Path) -> Path:
    """A link such as latest.mp4 must not hide the date in its neighbour's name."""
    real = Path(os.path.realpath(path))
    is_alias = path.is_symlink() and real.parent == path.parent.resolve()
    return path.with_name(real.name) if is_alias else path


@dataclasses.dataclass
class _Scan:
    """One run: search the new files, cut what is missing, and report."""

    folder: Path  # where the files end up, if `output` is a successor
    run: Run
    options: ScanOptions
    batch: BatchOptions
    runner: Runner
    report: Report
    survey: Survey
    output: Output
    must_succeed: set[str] = dataclasses.field(default_factory=set)  # the files of a replaced scan

    def update(self, earlier: list[Entry], sources: list[Path]) -> ScanSummary:
        found = ((entry.key, find_record(self.output.folder, entry.key)) for entry in earlier)
        self._records = {key: record for key, record in found if record}
        catalogue, self._failed = Catalogue(earlier, self._records), dict[str, str]()
        given = {source: catalogue.entry_for(source) for source in sources}
        fresh = {s: e for s, e in given.items() if self.output.overwrite or not self._is_whole(e)}
        clocks = {one.key: one.clock for one in earlier if not self.output.overwrite}
        shown = [dataclasses.replace(one, clock=clocks.get(one.key)) for one in given.values()]
        self.survey(archive := Archive(shown, self.options))
        # Listed at once, so that what a killed run has searched is kept whatever runs next.
        self._save(self.run, [*earlier, *(e for e in fresh.values() if e.key and not e.content)])
        searched = sum(self._search(fresh, archive))
        if self.must_succeed and (not searched or self.must_succeed & self._failed.keys()):
            raise OutputError(f"{self.folder}: files have failed, so the earlier scan is kept")

        were_replaced = {entry.key for entry in earlier if entry.replaced}
        entries = catalogue.merged(list(given.values()))
        for entry in given.values() if self.output.overwrite else ():
            entry.clock = None
        archive = Archive(entries, self.options)
        archive.follow_on(entries[: len(entries) - len(given)], self._records)
        rows = self._present(entries, archive)

        reused = {e.path for e in entries if e.replaced and e.key not in were_replaced}
        warnings = {s: self._warnings(e, archive) for s, e in given.items() if not e.error}
        for source in (source for source in warnings if given[source].path in reused):
            warnings[source].append(_REPLACED)
        as_given = {entry.path: source for source, entry in given.items()}
        failed = {as_given.get(path, Path(path)): why for path, why in self._failed.items()}
        flawed = {source: tuple(remarks) for source, remarks in warnings.items() if remarks}
        return ScanSummary(self.folder, rows, searched, len(given) - len(fresh), failed, flawed)

    def _warnings(self, entry: Entry, archive: Archive) -> list[str]:
        doubt = None if entry.clock else archive.places[entry.path].doubt
        return [*self._records[entry.key].warnings, *filter(None, [doubt])]

    def _is_whole(self, entry: Entry) -> bool:
        record, pictures = self._records.get(entry.key), self.output.folder / EVENTS
        return bool(record and all((pictures / one.picture).exists() for one in record.activity))

    def _task(
        self, source: Path, work: Callable[..., Any], what: Any, name: str, weight: float
    ) -> Task:
        """Workers write drafts only. Those of a cluster have other working directories."""
        drafts = self.output.draft(name).absolute()
        call = functools.partial(work, what, drafts, with_absolute_paths(self.options))
        return Task(source, call, drafts, weight)

    def _search(self, entries: dict[Path, Entry], archive: Archive) -> Iterator[bool]:
        """Whether each search went well. A file is marked as searched once its pictures are in."""
        jobs = _CLUSTER_JOBS if self.batch.scheduler else self.batch.jobs
        sizes = {path: path.stat().st_size if os.path.exists(path) else 0 for path in entries}  # noqa: PTH110
        total, tasks = sum(sizes.values()) + 1, collections.defaultdict[Path, list[Task]](list)
        for number, (source, entry) in enumerate(entries.items()):
            # A file that is more than one job's share is split into spans that are not.
            spans = split(source, self.options, math.ceil(jobs * sizes[source] / total))
            earlier, weight = archive.before(entry), sizes[source] / len(spans)
            for part, span in enumerate(spans):
                work = functools.partial(search_span, span=span, earlier=earlier)
                tasks[source].append(self._task(source, work, entry, f"{number}-{part}", weight))
        outcomes: dict[Task, Outcome] = {}
        for task, outcome in self.runner([task for own in tasks.values() for task in own]):
            outcomes[task] = outcome
            if outcomes.keys() >= set(own := tasks[task.source]):
                yield self._take(task.source, entries[task.source], {t: outcomes[t] for t in own})

    def _take(self, source: Path, entry: Entry, outcomes: dict[Task, Outcome]) -> bool:
        if error := next((one.error for one in outcomes.values() if one.error), None):
            self._failed[entry.path] = error
            if not self._is_whole(entry):
                entry.error = error.removeprefix(f"{source}: ")
            return False
        record = combined([one.value for one in outcomes.values()], self.options)
        self._records[entry.key], entry.content = record, record.content or {}
        for task in outcomes:
            self._take_drafts(task)
        self.output.write(record_name(entry.key), json.dumps(dataclasses.asdict(record)).encode())
        alone = timeline.events_in([timeline.ScannedFile(entry, record)], self.options)
        self.report(source, record, len(alone))
        return True

    def _present(self, entries: list[Entry], archive: Archive) -> tuple[ScanEvent, ...]:
        output, options = self.output, self.options
        recordings = timeline.recordings(archive, self._records, options.event_gap)
        files = [file for recording in recordings for file in recording]
        events = timeline.in_order([e for r in recordings for e in timeline.events_in(r, options)])
        for task in self._succeeding(list(self._cutting_tasks(events)) if options.clips else []):
            self._take_drafts(task)
        names = self._clips_of(events)
        if options.highlights and events and not clips.has_highlights(events, output.folder):
            paths = [output.folder.absolute() / name if name else None for name in names]
            work = functools.partial(clips.write_highlights, paths)
            task = self._task(self.folder / HIGHLIGHTS, work, events, HIGHLIGHTS, 1)
            for _ in self._succeeding([task]):
                output.add(output.draft(HIGHLIGHTS), HIGHLIGHTS)

        rows = tuple(row_of(n + 1, event, self.folder, names[n]) for n, event in enumerate(events))
        failed = {path: [why.partition(": ")[2]] for path, why in self._failed.items()}
        failed |= {entry.path: [entry.error] for entry in entries if entry.error}
        listing = listing_of(files, zip(events, rows, strict=True))
        warnings = {file.entry.path: self._warnings(file.entry, archive) for file in files}
        listing["failed"], listing["warnings"] = failed, {p: w for p, w in warnings.items() if w}
        if clips.has_highlights(events, output.folder):
            listing["links"]["Highlights"] = HIGHLIGHTS
        write_table(output, rows)
        output.write(STORE, json.dumps(listing).encode())
        output.write(PAGE, review_page(listing))
        counts = {"files": len(files), "failed": len(failed), "events": len(rows)}
        self._save(dataclasses.replace(self.run, complete=True, counts=counts), entries)
        needed = {*self.run.files, *names, *(record_name(file.entry.key) for file in files)}
        needed |= {f"{EVENTS}/{one.picture}" for file in files for one in file.record.activity}
        output.remove(filter(output.record.is_intact, output.record.stamps.keys() - needed))
        output.forget_missing()
        return rows

    def _cutting_tasks(self, events: Sequence[TimelineEvent]) -> Iterator[Task]:
        """A task for each file in which an event starts whose clip is missing and can be cut."""
        by_file: dict[str, dict[str, TimelineEvent]] = collections.defaultdict(dict)
        for event in events:
            is_cut = (self.output.folder / EVENTS / (name := clips.clip_name(event))).exists()
            if not is_cut and all(part.file.entry.is_there() for part in event.parts):
                by_file[event.file.entry.key][name] = event
        for key, named in by_file.items():
            missing = sorted(named.values(), key=lambda event: event.start)
            source = Path(missing[0].file.entry.path)
            seconds = sum(event.end - event.start for event in missing)
            yield self._task(source, clips.cut_clips, missing, key, seconds)

    def _clips_of(self, events: Sequence[TimelineEvent]) -> list[str | None]:
        """Each event's clip. One cut with other padding serves until it can be cut again."""
        present = {p.name: f"{EVENTS}/{p.name}" for p in self.output.folder.glob(f"{EVENTS}/*.mp4")}
        by_start = {name[: name.rfind("-") + 1]: clip for name, clip in present.items()}
        return [present.get(clips.clip_name(e), by_start.get(clips.clip_prefix(e))) for e in events]

    def _succeeding(self, tasks: Sequence[Task]) -> Iterator[Task]:
        for task, outcome in self.runner(tasks):
            if not outcome.error:
                yield task
            elif self.must_succeed:
                raise OutputError(f"{self.folder}: the earlier scan is kept ({outcome.error})")
            else:
                self._failed[os.path.abspath(task.source)] = outcome.error  # noqa: PTH100

    def _take_drafts(self, task: Task) -> None:
        assert task.target is not None
        for draft in [*task.target.glob("*.jpg"), *task.target.glob("*.mp4")]:
            self.output.add(draft, f"{EVENTS}/{draft.name}")

    def _save(self, run: Run, entries: Sequence[Entry]) -> None:
        source = run.source | {"files": [vars(entry) for entry in entries]}
        write_run(self.output.folder, dataclasses.replace(run, source=source))
