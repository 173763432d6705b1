"""Recognising a source by all of its content: is it the same as before, grown, or different?"""

from __future__ import annotations

import dataclasses
import enum
import functools
import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

from motionseg.errors import InputError
from motionseg.interrupts import until_stopped
from motionseg.media.numbered import numbered_pictures

_HEADER = 2**16  # bytes at the start that a recorder may update as it goes on writing
_BLOCK, _PROBE = 2**20, 4096  # bytes


class Match(enum.Enum):
    SAME = enum.auto()
    GROWN = enum.auto()  # the same footage, with more at its end or with a new header
    DIFFERENT = enum.auto()


@dataclasses.dataclass(frozen=True, kw_only=True)
class Identity:
    """A file, or a folder of frames laid end to end. docs/results.md describes the fields."""

    fingerprint: str
    bytes: int = 0
    modified: float = 0.0
    length: int = 0  # without the zeros that pad a recorder's files to a fixed size
    body: str = ""  # from the header to that length
    ending: str = ""  # the body's last bytes, which tell most other files apart at once
    opening: str = ""
    stamp: str = ""

    @staticmethod
    def of(path: Path) -> Identity:
        """This reads all of the source."""
        return _identity(path, Content(path).stamp())

    def match(self, path: Path) -> Match:
        """What is at `path` now. It is read only if the file system says that it has changed."""
        try:
            return self._match(Content(path))
        except (InputError, OSError):
            return Match.DIFFERENT

    def restamped(self, path: Path) -> Identity:
        """For the `SAME` source, so that it need not be read again after a move or a copy."""
        return dataclasses.replace(self, stamp=Content(path).stamp()) if self.stamp else self

    def _match(self, now: Content) -> Match:
        if now.stamp() == self.stamp:
            return Match.SAME
        if now.body(self.length, _PROBE) != self.ending:
            return Match.DIFFERENT
        if now.size == self.bytes and Identity.of(now.path).fingerprint == self.fingerprint:
            return Match.SAME
        return Match.GROWN if now.body(self.length) == self.body else Match.DIFFERENT


class Content:
    def __init__(self, path: Path) -> None:
        files = [path / name for _, name in numbered_pictures(path)] if path.is_dir() else [path]
        self.path, self.files = path, {file: file.stat() for file in files if file.is_file()}
        self.size = sum(facts.st_size for facts in self.files.values())
        self.modified = max((facts.st_mtime for facts in self.files.values()), default=0.0)

    def stamp(self) -> str:
        """Any write changes a file's `ctime`, and no program can set that back."""
        facts = [(f.st_size, f.st_mtime_ns, f.st_ctime_ns, f.st_ino) for f in self.files.values()]
        return digest([facts, self.digest(0, _HEADER)])  # some file systems have no `ctime`

    def opening(self) -> str:
        """A few early bytes. They pick the files that another may have been moved or grown to."""
        return self.digest(_PROBE // 2, _PROBE)[:8]

    def body(self, length: int, most: int | None = None) -> str:
        """A hash of the first `length` bytes without the header, or of the last `most` of them."""
        return self.digest(max(min(_HEADER, length // 8), length - (most or length)), length)

    def digest(self, start: int, end: int) -> str:
        hashed = hashlib.sha256()
        for block in until_stopped(self.blocks(start, end)):
            hashed.update(block)
        return hashed.hexdigest()[:32]

    def blocks(self, start: int, end: int) -> Iterator[bytes]:
        for file, facts in self.files.items():
            if max(start, 0) < (stop := min(end, facts.st_size)):
                with file.open("rb") as opened:
                    for place in range(opened.seek(max(start, 0)), stop, _BLOCK):
                        yield opened.read(min(_BLOCK, stop - place))
            start, end = start - facts.st_size, end - facts.st_size


@functools.lru_cache(maxsize=16)
def _identity(path: Path, stamp: str) -> Identity:
    content, kept = Content(path), b""
    start = content.size
    while start and not kept:
        start, end = max(0, start - _BLOCK), start
        kept = b"".join(content.blocks(start, end)).rstrip(b"\0")
    length = start + len(kept)
    body = content.body(length)
    return Identity(
        fingerprint=digest([content.size, content.digest(0, _HEADER), body]),
        bytes=content.size,
        modified=content.modified,
        length=length,
        body=body,
        ending=content.body(length, _PROBE),
        opening=content.opening(),
        stamp=stamp,
    )


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def digest(value: object, length: int = 32) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:length]
