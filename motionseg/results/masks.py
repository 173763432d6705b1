"""Reading stored masks: ours or another tool's."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Generator, Iterator
from pathlib import Path

import numpy as np

from motionseg.errors import InputError
from motionseg.media.mask_images import HIGHEST_LABEL, UNSCORED, read_mask_levels
from motionseg.media.numbered import numbered_pictures
from motionseg.media.video.containers import count_packets
from motionseg.media.video.video_file import VideoFile
from motionseg.results import file_names
from motionseg.results.run_file import Run, read_usable_run


@dataclasses.dataclass
class Masks:
    """A sequence of masks that is read one at a time, and may be read again."""

    path: Path
    numbers: list[int]  # of the frames that have a mask, rising
    _stored: Callable[[], Iterator[np.ndarray]]  # starts a reading of the grey levels

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Generator[np.ndarray, None, None]:
        for levels in self.levels():
            yield (levels > 127) & (levels != UNSCORED)

    def levels(self) -> Generator[np.ndarray, None, None]:
        """Each mask as (H, W) uint8 grey levels. Numbered objects and colours come as 255."""
        for levels in self._stored():
            if 0 < levels.max() <= HIGHEST_LABEL and self._holds_labels:
                levels = (levels > 0) * np.uint8(255)
            yield levels

    @functools.cached_property
    def _holds_labels(self) -> bool:
        """If every mask is dark, the levels are object numbers. One alone may be a soft mask."""
        return all(levels.max() <= HIGHEST_LABEL for levels in self._stored())


def open_masks(path: str | Path, run: Run | None = None) -> Masks:
    """A result folder, numbered images, or a video of masks. A result's `run` may be unfinished."""
    path = Path(path)
    if not (run or (path / file_names.RUN).is_file()):
        return _folder_masks(path) if path.is_dir() else _video_masks([path])
    run = run or read_usable_run(path)
    if run.options.get("mask_format") == "ffv1" and (
        parts := video_parts(path, file_names.MASK_VIDEO)
    ):
        masks = _video_masks(parts, may_be_cut=not run.complete)
    elif (path / file_names.MASKS).is_dir():
        masks = _folder_masks(path / file_names.MASKS)
    else:
        raise InputError(f"{path}: the result has no masks")
    if run.command == "video" and len(masks) != run.counts["frames"]:
        raise InputError(
            f"{masks.path}: there are {len(masks)} masks for {run.counts['frames']} frames; "
            "run 'motionseg video' again"
        )
    return masks


def video_parts(folder: Path, name: str) -> list[Path]:
    """A result's video, and the files in which a live run has continued it."""
    return list(itertools.takewhile(Path.exists, map(folder.joinpath, file_names.parts(name))))


def _folder_masks(path: Path) -> Masks:
    if not (files := numbered_pictures(path)):
        raise InputError(f"{path}: the folder holds no numbered masks, such as 00000.png")
    numbers = [number for number, _ in files]
    return Masks(path, numbers, lambda: (read_mask_levels(path / name) for _, name in files))


def _video_masks(parts: list[Path], *, may_be_cut: bool = False) -> Masks:
    videos = [VideoFile(part) for part in parts if part == parts[0] or part.stat().st_size]
    total = sum(count_packets(video.path, video.stream_index) for video in videos)

    def read() -> Iterator[np.ndarray]:
        count = 0
        for levels in (levels for video in videos for levels in video.grey_frames()):
            count += 1
            yield levels
        if count < total and not may_be_cut:
            raise InputError(f"{parts[0]}: only {count} of its {total} masks can be decoded")

    return Masks(parts[0], list(range(total)), read)
