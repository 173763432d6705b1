"""The upgrade step: what opens the files of formats 1 and 2, with those releases' defaults."""

import dataclasses
import hashlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from motionseg.results import file_names as names
from motionseg.results.identity import Content, Identity, Match, digest

# How a release behaved before it had each option, unless as if it were None. Add new ones here.
_TRACKS = {"confirm_after": 0.4, "patience": 4.0, "line": [], "zone": [], "frame_name": None}
_REFINE = {"refine": False, "refine_model": "facebook/sam2.1-hiera-tiny"}
_BEFORE_THE_OPTION: dict[str, dict[str, Any]] = {
    "live": _TRACKS | {"name": "camera"},
    "video": _TRACKS | _REFINE | {"keep_point": [], "drop_point": [], "video_track": None},
}
_MEMBER = re.compile(r"[0-9]{5,}\.png|labels\.txt|(event|frame)-[0-9]{4,}(-[0-9]+)?\.(mp4|jpg)")
_KEY_LENGTH = 24  # the names of a scanned file's record, pictures and clips begin with its key
SLACK = 2.0  # seconds, in which some file systems keep their times


def upgraded_run(run: dict[str, Any]) -> dict[str, Any]:
    """The content of run.json, with the fields that it has gained since."""
    run["options"] = _BEFORE_THE_OPTION.get(run["command"], {}) | run["options"]
    if run["command"] == "live":
        run["source"].setdefault("part", 1)
    if run["command"] == "video" and run["format_version"] < 3:
        options, rate = run["options"], run["source"]["frame_rate"]
        if options["frame_rate"] and not math.isclose(options["frame_rate"], rate, rel_tol=1e-4):
            options["frame_rate"] = None  # it was ignored, since the file stated another
        run["source"]["first_frame"] = max(0, math.ceil((options["start"] or 0) * rate - 0.01))
    if run["command"] == "scan" and run["format_version"] < 3:
        # A key ended in a hash of the options. A redo that failed left entries with another.
        files = run["source"]["files"]
        own = next((file["key"][16:] for file in files if file["key"]), "")
        files[:] = [file for file in files if file["key"][16:] in (own, "")]
        for file in files:
            file["content"] = file["content"] and file["content"] | {"key": file["key"]}
    return {"corrections": {}} | run


def upgraded_scan_record(record: dict[str, Any]) -> dict[str, Any]:
    """What a scan found in one file. Format 2 has its identity in run.json only."""
    if "bursts" in record:
        record["activity"], record["content"] = record.pop("bursts"), None
    return record


def upgraded_line(line: dict[str, Any], before: dict[str, Any] | None) -> dict[str, Any]:
    """A line of frames.jsonl from a run that logged no outages and, in format 1, no tracks."""
    untracked = {"confirmed": True, "confidence": 1.0, "moving": True}
    line["objects"] = [untracked | found for found in line["objects"]]
    if before and "clock" in line:
        was_away = line["new_scene"] and line["time"] - before["time"] > 1
        line["after_outage"] = was_away or line["size"] != before["size"]
    return line


def stored_identity(stored: dict[str, Any]) -> Identity:
    kind = Identity if stored.get("stamp") else _SampledIdentity
    fields = stored.keys() & {field.name for field in dataclasses.fields(kind)}
    return kind(**{name: stored[name] for name in fields})


@dataclasses.dataclass(frozen=True, kw_only=True)
class _SampledIdentity(Identity):
    """Formats 1 and 2 hashed only samples, so the time of modification must agree too."""

    key: str = ""  # a scan kept that time only within this hash

    def _match(self, now: Content) -> Match:
        if sampled_fingerprint(now) == self.fingerprint:
            content = {"fingerprint": self.fingerprint, "bytes": self.bytes, "body": self.body}
            key = digest([content, int(now.modified)], 16)
            is_same = self.key.startswith(key) or self.modified == now.modified
            return Match.SAME if is_same else Match.GROWN
        hashed, passed = hashlib.sha256(), 0
        for facts in now.files.values():
            for end in (self.bytes * quarters // 4 - passed for quarters in (2, 3, 4)):
                if 0 < end <= facts.st_size:
                    start = max(end // 2, end - 4096)
                    hashed.update(b"".join(now.blocks(passed + start, passed + end)))
            passed += facts.st_size
        has_grown = now.size > self.bytes and hashed.hexdigest()[:32] == self.body
        return Match.GROWN if has_grown else Match.DIFFERENT


def sampled_fingerprint(content: Content) -> str:
    """The fingerprint of a source or of a region image in formats 1 and 2."""
    files = list(content.files.items())
    hashed = hashlib.sha256("".join(f"{facts.st_size}," for _, facts in files).encode())
    for file, facts in files[:: max(1, len(files) // 16)]:
        with file.open("rb") as opened:
            for step in range(17):
                opened.seek(max(0, facts.st_size - 4096) * step // 16)
                hashed.update(opened.read(4096))
    return hashed.hexdigest()[:32]


def listed_files(folder: Path, run: dict[str, Any]) -> Iterator[tuple[str, bool]]:
    """The files that run.json alone accounts for, and whether each seems to be as written.

    It has only the total size of each file or subfolder, and none unless the run was completed.
    """
    logs = filter(Path.exists, (folder / names.RUN, folder / names.FRAMES))
    last_write = max(log.stat().st_mtime for log in logs) + SLACK
    groups = [(likely_members(folder, name), size) for name, size in run["files"].items()]
    if run["command"] == "scan":
        keys = {file["key"] for file in run["source"]["files"]}
        inner = (one for name in (names.SCANNED, names.EVENTS) for one in folder.glob(f"{name}/*"))
        groups.append(([file for file in inner if file.name[:_KEY_LENGTH] in keys], None))
    if run["command"] == "video" and names.MASKS in run["files"]:  # so that a gap is noticed
        yield from ((names.mask_name(n), False) for n in range(run["counts"].get("frames", 0)))
    for members, size in groups:
        present = {file: file.lstat() for file in members if os.path.lexists(file)}
        fits = size == sum(facts.st_size for facts in present.values())
        for file, facts in present.items():
            is_intact = facts.st_mtime <= last_write if size is None else fits
            yield file.relative_to(folder).as_posix(), is_intact


def likely_members(folder: Path, name: str) -> list[Path]:
    """The file with this name or, if it is a subfolder, those in it that have a result's names."""
    if not (folder / name).is_dir():
        return [folder / name]
    return [file for file in (folder / name).iterdir() if _MEMBER.fullmatch(file.name)]
