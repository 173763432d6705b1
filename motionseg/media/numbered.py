"""Finding numbered pictures in a folder, and stacks of pictures."""

import collections
import itertools
import os
import re
from pathlib import Path

from motionseg.errors import InputError

PICTURE_SUFFIXES = frozenset(".png .jpg .jpeg .bmp .tif .tiff .webp .pgm .ppm .pbm".split())  # noqa: SIM905
STACK_SUFFIXES = frozenset({".tif", ".tiff"})
_DIGITS = re.compile(r"[0-9]+")


def is_stack(path: Path) -> bool:
    if path.suffix.lower() not in STACK_SUFFIXES or not path.is_file():
        return False
    from motionseg.media.images import count_pages  # loads Pillow, which videos do not need

    return count_pages(path) > 1


def numbered_pictures(folder: Path) -> list[tuple[int, str]]:
    """The (number, file name) of the folder's longest series of pictures, in numeric order.

    Names in a series differ only in their digits, so `thumbnail2.jpg` is no part of `1.png`,
    `2.png` and so on. The number is the last one in the name that changes within the series.
    """
    series = collections.defaultdict(list)
    with os.scandir(folder) as entries:
        for entry in entries:
            stem, dot, suffix = entry.name.lower().rpartition(".")
            numbers = tuple(map(int, _DIGITS.findall(stem)))
            is_picture = dot + suffix in PICTURE_SUFFIXES and not stem.startswith(".")
            if numbers and is_picture and not entry.is_dir():
                series[_DIGITS.sub("0", stem)].append((numbers, entry.name))
    if not series:
        return []
    files = sorted(series[max(sorted(series), key=lambda shape: len(series[shape]))])
    for (numbers, name), (next_numbers, next_name) in itertools.pairwise(files):
        if numbers == next_numbers:
            raise InputError(f"{folder}: {name} and {next_name} have the same number")
    first = files[0][0]
    changing = [i for i in range(len(first)) if any(own[i] != first[i] for own, _ in files)]
    if len(changing) > 1:  # dates and times, say: only their order counts
        return [(position, name) for position, (_, name) in enumerate(files)]
    return [(numbers[changing[0] if changing else -1], name) for numbers, name in files]
