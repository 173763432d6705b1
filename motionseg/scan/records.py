"""What is kept of each file that has been searched. It says nothing of the file's name or place."""

import contextlib
import dataclasses
import json
from pathlib import Path
from typing import Any

from motionseg.analysis.events import Activity
from motionseg.results.file_names import SCANNED
from motionseg.results.upgrade import upgraded_scan_record


@dataclasses.dataclass(frozen=True)
class FileRecord:
    """One file's findings. Times are in seconds from its first frame."""

    key: str
    content: dict[str, Any] | None  # its identity as it was searched
    width: int
    height: int
    duration: float
    awake: float  # seconds that the full model looked at
    lost_start: float  # seconds before the first frame that could be decoded
    tagged_clock: str | None
    views: list[str]  # the first and last frames as a few grey levels, in hexadecimal
    warnings: list[str]
    activity: list[Activity]  # joined, not padded, and at the file's ends perhaps too short
    seams: list[int] | None = None  # the cells with motion in its first moments, and in its last


def record_name(key: str) -> str:
    return f"{SCANNED}/{key}.json"


def find_record(folder: Path, key: str) -> FileRecord | None:
    """The record with this key, or None if it is missing or damaged."""
    with contextlib.suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        stored = upgraded_scan_record(json.loads((folder / record_name(key)).read_bytes()))
        stored["activity"] = [Activity(**one) for one in stored["activity"]]
        return FileRecord(**stored)
    return None
