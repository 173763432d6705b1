"""run.json: what a result was made from, how, and whether it is complete."""

import contextlib
import dataclasses
import json
import os
from pathlib import Path
from typing import Any

from motionseg.errors import InputError
from motionseg.results import file_names, upgrade
from motionseg.results.identity import Content, Identity, Match
from motionseg.version import __version__

FORMAT_VERSION = 3
_IMAGES = ("include_mask", "ignore_mask")  # a region image's content matters, not its path


@dataclasses.dataclass(kw_only=True)
class Run:
    """The content of run.json. docs/results.md describes each field."""

    format_version: int = FORMAT_VERSION
    motionseg_version: str = __version__
    command: str
    complete: bool = False
    source: dict[str, Any]
    options: dict[str, Any]
    counts: dict[str, int] = dataclasses.field(default_factory=dict)
    warnings: list[str] = dataclasses.field(default_factory=list)
    files: dict[str, int | None] = dataclasses.field(default_factory=dict)  # bytes, once complete
    corrections: dict[str, str] = dataclasses.field(default_factory=dict)  # hashes, by mask

    @property
    def identity(self) -> Identity:
        return upgrade.stored_identity(self.source)

    def find_source(self, folder: Path) -> Path:
        """The source of the result in `folder`: where it was, or where both have moved together."""
        path = Path(self.source["path"])
        places = path, folder.resolve() / (self.source["relative_path"] or path)
        for place in places:
            if self.identity.match(place) is not Match.DIFFERENT:
                return place
        is_there = any(map(Path.exists, places))
        problem = "has changed since it was segmented" if is_there else "is gone"
        if self.command == "recount":
            raise InputError(f"{folder}: its result is gone, or has changed since; recount it")
        raise InputError(f"{folder}: its video {path} {problem}; name the video with --video")

    def changed_options(self, wanted: dict[str, Any]) -> list[str]:
        """A phrase for each of the `wanted` options that this run had otherwise."""
        recorded = json.loads(json.dumps(recorded_options(wanted)))
        for name in filter(wanted.get, _IMAGES):
            if self.options.get(name) == upgrade.sampled_fingerprint(Content(Path(wanted[name]))):
                del recorded[name]
        changed = (name for name, value in recorded.items() if self.options.get(name) != value)
        return [f"{name} was {json.dumps(self.options.get(name))}" for name in changed]


def recorded_options(options: dict[str, Any]) -> dict[str, Any]:
    images = filter(options.get, _IMAGES)
    return options | {name: Identity.of(Path(options[name])).fingerprint for name in images}


def place_of(source: Path, folder: Path) -> dict[str, Any]:
    """Where the source is: absolute, and as seen from the result `folder`."""
    try:
        relative = Path(os.path.relpath(source.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        relative = None
    return {"path": str(source.resolve()), "relative_path": relative}


def replace_text(path: Path, text: str) -> None:
    """Write a file in one step, so that it is never seen half written."""
    draft = path.with_name(f".{path.name}.motionseg-draft")
    try:
        with draft.open("wb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_run(folder: Path, run: Run) -> None:
    replace_text(folder / file_names.RUN, json.dumps(dataclasses.asdict(run), indent=2) + "\n")


def read_run(folder: Path) -> Run:
    """The folder's run.json. Fields that a later release may add are ignored."""
    path = folder / file_names.RUN
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] <= FORMAT_VERSION:
            stored = upgrade.upgraded_run(stored)
            run = Run(**{field.name: stored[field.name] for field in dataclasses.fields(Run)})
            tables = (run.source, run.options, run.counts, run.files, run.corrections)
            if not all(isinstance(table, dict) for table in tables):
                raise TypeError
            return run
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder}: not a result folder: it has no {file_names.RUN}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: damaged, or not written by motionseg") from None
    raise InputError(f"{path}: written in a newer format; upgrade motionseg to read it")


def find_run(folder: Path) -> Run | None:
    """The folder's run.json, or None if it has none that can be read."""
    with contextlib.suppress(InputError, OSError):
        return read_run(folder)
    return None


def read_usable_run(folder: Path) -> Run:
    """The folder's run.json, provided that the run came to its end or cannot be repeated."""
    run = read_run(folder)
    if not (run.complete or run.command == "live"):
        raise InputError(f"{folder}: it is not complete; run 'motionseg {run.command}' again")
    return run
