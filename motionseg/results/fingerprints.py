"""Recognising the footage that a result was made from."""

from __future__ import annotations

import dataclasses
import hashlib
import os
from pathlib import Path
from typing import Any

from motionseg.errors import InputError
from motionseg.media.numbered import numbered_pictures
from motionseg.options.video import RegionOptions

_SAMPLES = 16
_SAMPLE_BYTES = 4096


def describe_source(path: Path, folder: Path) -> dict[str, Any]:
    """Where the source is, also as seen from the result `folder`, and its fingerprint."""
    real = path.resolve()
    try:
        relative = Path(os.path.relpath(real, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        relative = None
    length = sum(file.stat().st_size for file in _files(real))
    return {
        "path": str(real),
        "relative_path": relative,
        "fingerprint": fingerprint(real),
        "modified": max((file.stat().st_mtime for file in _files(real)), default=0.0),
        "bytes": length,
        "body": _body(real, length),
    }


def recorded_options(options: RegionOptions) -> dict[str, Any]:
    """The options as run.json keeps them. A region image's content matters, not its path."""
    images = {"include_mask": options.include_mask, "ignore_mask": options.ignore_mask}
    prints = {name: fingerprint(Path(image)) for name, image in images.items() if image}
    return dataclasses.asdict(options) | prints


def fingerprint(path: Path) -> str:
    """A hash of sizes and of samples of the content. Archives are too large to hash whole."""
    digest = hashlib.sha256()
    files = _files(path)
    for file in files:
        digest.update(f"{file.stat().st_size},".encode())
    for file in files[:: max(1, len(files) // _SAMPLES)]:
        last = max(0, file.stat().st_size - _SAMPLE_BYTES)
        with file.open("rb") as content:
            for step in range(_SAMPLES + 1):
                content.seek(last * step // _SAMPLES)
                digest.update(content.read(_SAMPLE_BYTES))
    return digest.hexdigest()[:32]


def has_grown(path: Path, source: dict[str, Any]) -> bool:
    """Whether `path` is the described source with more recorded at its end."""
    length, now = source.get("bytes"), sum(file.stat().st_size for file in _files(path))
    return isinstance(length, int) and length < now and _body(path, length) == source.get("body")


def _body(path: Path, length: int) -> str:
    """A hash of samples of the first `length` bytes, but for the header, which recorders update."""
    digest, passed = hashlib.sha256(), 0
    ends = [length * quarters // 4 for quarters in (2, 3, 4)]
    for file in _files(path):
        size = file.stat().st_size
        for end in (end - passed for end in ends if passed < end <= passed + size):
            with file.open("rb") as content:
                start = content.seek(max(end // 2, end - _SAMPLE_BYTES))
                digest.update(content.read(end - start))
        passed += size
    return digest.hexdigest()[:32]


def find_source(folder: Path, source: dict[str, Any]) -> Path | None:
    """The source of the result in `folder`: where it was, or where both have moved together."""
    present = (place for place in _places(folder, source) if place.exists())
    return next((place for place in present if fingerprint(place) == source["fingerprint"]), None)


def locate_source(folder: Path, source: dict[str, Any]) -> Path:
    """`find_source` for a video, with an error in place of None."""
    if found := find_source(folder, source):
        return found
    places = _places(folder, source)
    problem = "has changed since it was segmented" if any(map(Path.exists, places)) else "is gone"
    raise InputError(f"{folder}: its video {places[0]} {problem}; name the video with --video")


def _places(folder: Path, source: dict[str, Any]) -> list[Path]:
    return [
        Path(source["path"]),
        folder.resolve() / (source.get("relative_path") or source["path"]),
    ]


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return [file for _, name in numbered_pictures(path) if (file := path / name).is_file()]
