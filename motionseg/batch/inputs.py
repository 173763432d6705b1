"""From the words on a command line to a list of inputs, each with a result folder of its own."""

import collections
import glob
import hashlib
import os
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path

from motionseg.errors import OptionError
from motionseg.media.capture.addresses import scheme_of, without_secrets

_LONGEST_STEM = 200  # bytes; file systems allow 255


def expand_inputs(
    words: Iterable[str | Path], in_folder: Callable[[Path], Iterable[Path]]
) -> list[Path]:
    """Each input once, in the order given. `in_folder` says which inputs a folder stands for.

    A word is a pattern only if no file has that name. One that matches nothing is kept, so
    that it fails, and is reported, like any other bad input.
    """
    found: dict[str, Path] = {}
    for word in words:
        if scheme_of(str(word)):
            raise OptionError(f"{without_secrets(str(word))}: a URL; 'motionseg live' reads those")
        for path in _matches(os.path.expanduser(word)):  # noqa: PTH111
            can_list = os.path.isdir(path) and os.access(path, os.R_OK | os.X_OK)  # noqa: PTH112
            for member in (list(in_folder(path)) if can_list else []) or [path]:
                found.setdefault(os.path.realpath(member), member)
    return list(found.values())


def files_in(folder: Path, suffixes: Collection[str]) -> list[Path]:
    """The folder's visible files that end in one of the lower-case `suffixes`, by name."""
    named = (path for path in folder.iterdir() if path.suffix.lower() in suffixes)
    return sorted(path for path in named if not path.name.startswith(".") and not path.is_dir())


def result_folders(
    inputs: Sequence[Path], output: Path, owner: Callable[[Path], Path | None] = lambda _: None
) -> list[Path]:
    """OUTPUT/<stem> for each input, or OUTPUT/<stem>-<hash of its path> if the stem is shared.

    `owner` gives the input, if any, whose result a folder already holds. With it, an input keeps
    its folder from run to run, and never takes the folder of another input with the same stem.
    """
    stems = [_stem(path) for path in inputs]
    counts = collections.Counter(map(_folded, stems))
    folders = []
    for path, stem in zip(inputs, stems, strict=True):
        real = Path(os.path.realpath(path))
        digest = hashlib.sha256(os.fsencode(real)).hexdigest()[:8]
        short, long = output / stem, output / f"{stem}-{digest}"
        holder = owner(short)
        is_free = holder is None and counts[_folded(stem)] == 1 and owner(long) != real
        folders.append(short if holder == real or is_free else long)
    return folders


def _matches(word: str) -> list[Path]:
    if os.path.lexists(word):
        return [Path(word)]
    return [Path(match) for match in sorted(glob.glob(word, recursive=True)) or [word]]  # noqa: PTH207


def _stem(path: Path) -> str:
    whole = Path(os.path.abspath(path))  # noqa: PTH100 - gives "." a name, and follows no link
    stem = whole.name if os.path.isdir(whole) else whole.stem  # noqa: PTH112
    while len(os.fsencode(stem)) > _LONGEST_STEM:
        stem = stem[:-1]
    return stem if stem.strip(". ") else "input"


def _folded(stem: str) -> str:
    """The form in which two names are the same to macOS or Windows."""
    return unicodedata.normalize("NFC", stem).casefold()
