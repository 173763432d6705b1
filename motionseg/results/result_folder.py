"""One source's result: is it current, may it be redone, and what does a redo make out of date?"""

import dataclasses
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from motionseg.errors import OutputError
from motionseg.results import file_names
from motionseg.results.identity import Identity, Match, file_digest
from motionseg.results.output import Output
from motionseg.results.record import rendering_records
from motionseg.results.run_file import Run, find_run, place_of, recorded_options, write_run

Work = Callable[[Output, Run], None]  # writes the run's `files`, and sets its counts and warnings


@dataclasses.dataclass(frozen=True)
class Written:
    """The run that a folder holds, and whether it was already there."""

    run: Run
    skipped: bool

    @property
    def warnings(self) -> list[str]:
        return self.run.warnings


def write_result(
    output: Output, source: Path, planned: Run, work: Work, revise: Work | None = None
) -> Written:
    """Lock the folder and do the `work`, unless it already holds the `planned` run.

    `revise` rewrites the files that depend on the masks, once the user has corrected some.
    """
    folder = output.folder
    with output.locked():
        previous, place = find_run(folder), place_of(source, folder)
        match, other = _compare(previous, source, planned)
        own = {*planned.files, *(name.partition("/")[0] for name in output.record.stamps)}
        if any(source.resolve().is_relative_to(folder.resolve() / name) for name in own):
            raise OutputError(f"{folder}: the result would replace its own input; give another -o")
        if previous and previous.complete and other and not output.overwrite:
            raise output.refusal(other)
        may_correct = revise and not (other or output.overwrite)
        corrections = output.record.corrections() if may_correct else {}
        is_current = (
            previous is not None
            and previous.complete
            and match is Match.SAME
            and not (other or output.overwrite)
            and all(
                os.path.lexists(folder / name) for name in (*previous.files, *output.record.stamps)
            )
            and (planned.command != "text" or previous.files.keys() >= planned.files.keys())
            and (bool(revise) or previous.corrections == planned.corrections)
            and not (corrections and previous.format_version == 1)  # it has no objects to fit
        )
        if previous and is_current and (not revise or corrections == previous.corrections):
            moved = previous.source | place | vars(previous.identity.restamped(source))
            if moved != previous.source:
                write_run(folder, dataclasses.replace(previous, source=moved))
            return Written(previous, skipped=True)
        _check_nothing_is_lost(output, previous, planned, corrections)
        planned.source = place | vars(Identity.of(source)) | planned.source
        planned.options = recorded_options(planned.options)
        if previous and is_current:
            planned.counts, planned.warnings = previous.counts, previous.warnings
        else:
            _write(output, previous, planned, work)
            corrections = output.record.corrections() if corrections else {}
        if revise and (corrections or is_current):
            planned.corrections = corrections
            _write(output, find_run(folder), planned, revise)
    return Written(planned, skipped=False)


def owner_of(folder: Path) -> Path | None:
    """The source whose result the folder holds, if that source is still there."""
    source = run.source.get("path") if (run := find_run(folder)) else None
    return Path(source) if isinstance(source, str) and os.path.exists(source) else None  # noqa: PTH110


def _compare(previous: Run | None, source: Path, planned: Run) -> tuple[Match, str | None]:
    """How the source matches that of the previous run, and why that run is another result."""
    if not previous:
        return Match.DIFFERENT, None
    if previous.command != planned.command:
        return Match.DIFFERENT, f"a result of 'motionseg {previous.command}'"
    match = previous.identity.match(source)
    if match is Match.DIFFERENT and previous.source["path"] != str(source.resolve()):
        return match, f"the result of another video, {previous.source['path']}"
    if match is Match.DIFFERENT and planned.command == "video":
        return match, "the result of a different video that had the same name"
    changed = ", ".join(previous.changed_options(planned.options))
    return match, f"a result made with other options ({changed})" if changed else None


def _check_nothing_is_lost(
    output: Output, previous: Run | None, planned: Run, corrections: dict[str, Any]
) -> None:
    """Refuse before the work what would be refused after it."""
    names = [] if previous else [file_names.RUN]
    for name in planned.files:
        if not (output.folder / name).is_dir():
            names.append(name)
        elif not (previous and name in previous.files):
            names += [f"{name}/{file.name}" for file in (output.folder / name).iterdir()]
    output.check_replaceable([*names, *(n for n in output.record.stamps if n not in corrections)])


def _write(output: Output, previous: Run | None, run: Run, work: Work) -> None:
    """A first result is written in place. A later one is made beside it, and then swapped in."""
    folder = output.folder
    if previous and not previous.complete:
        output.remove(filter(output.record.is_intact, output.record.stamps))
        output.forget_missing()
    names = (*run.files, *output.record.stamps)
    if (previous and previous.complete) or any(os.path.lexists(folder / name) for name in names):
        with output.successor() as new:
            work(new, run)
            if previous and _version(folder, previous) != _version(new.folder, run):
                _set_aside(folder, run)
            new.finish(run)
        return
    write_run(folder, run)
    try:
        work(output, run)
    except BaseException:
        if not output.record.path.exists():  # nothing has been written
            (folder / file_names.RUN).unlink()
        raise
    output.finish(run)


def _version(folder: Path, run: Run) -> tuple[Any, ...]:
    """All that a recount or a rendering takes from a result."""
    log = folder / file_names.FRAMES
    options = json.dumps(run.options, sort_keys=True)
    return log.exists() and file_digest(log), run.corrections, options


def _set_aside(folder: Path, run: Run) -> None:
    """Move the recount and the renderings of a result that is being replaced to `outdated`."""
    paths = [folder / file_names.RECOUNT] if find_run(folder / file_names.RECOUNT) else []
    for name, record in rendering_records(folder).items():
        if record.read().is_intact(name):
            paths += [folder / name, record.path]
    if paths:
        (outdated := folder / file_names.free(folder, "outdated")).mkdir()
        for path in paths:
            path.rename(outdated / path.name)
        run.warnings.append(f"its earlier recount and renderings were moved to {outdated.name}/")
