"""Finding the clips, files or results in the folders that a user names."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

from motionseg.batch.inputs import expand_inputs, files_in
from motionseg.errors import InputError
from motionseg.media.numbered import numbered_pictures
from motionseg.results import file_names
from motionseg.results.result_folder import owner_of
from motionseg.results.run_file import find_run

VIDEO_SUFFIXES = frozenset(
    f".{suffix}"
    for group in (
        "mp4 m4v mov qt 3gp 3g2 f4v mkv webm avi divx wmv asf flv ogv gif nut mxf dv y4m rm rmvb",
        "ts mts m2ts m2t tod mpg mpeg m2v vob h264 264 h265 265 hevc ivf mjpg mjpeg dav",
    )
    for suffix in group.split()
)
_STILLS_PER_VIDEO = 4  # up to this many numbered pictures beside each video are its thumbnails


def find_clips(words: Iterable[str | Path], output: Path) -> list[Path]:
    """The videos and folders of frames that `words` name."""
    return _without_products(expand_inputs(words, _clips_in), output, depth=2)


def find_files(words: Iterable[str | Path], output: Path, *kinds: Collection[str]) -> list[Path]:
    """The files that `words` name. `kinds` are sets of suffixes.

    A folder stands for its files of the first kind that it holds.
    """

    def in_folder(folder: Path) -> list[Path]:
        return next(filter(None, (files_in(folder, suffixes) for suffixes in kinds)), [])

    found = expand_inputs(words, in_folder)
    return _without_products(found, output, depth=1)


def find_results(
    words: Iterable[str | Path], *, any_masks: bool, leave_out: str = "live"
) -> list[Path]:
    """The result folders at or below `words`; failing those, with `any_masks`, folders of masks.

    Results of the command `leave_out` are passed over: a live run has no video to draw on.
    """

    def results_in(top: Path) -> list[Path]:
        folders = list(_folders_from(top))
        runs = {folder: find_run(folder) for folder in folders if is_result(folder)}
        results = [folder for folder, run in runs.items() if not run or run.command != leave_out]
        return list(filter(_count_frames, folders)) if any_masks and not results else results

    return expand_inputs(words, results_in)


def pair_videos(results: Sequence[Path], footage: Path) -> dict[Path, Path]:
    """Each result's video: `footage` itself, or the clip in that folder with the result's name."""
    clips = expand_inputs([footage], _clips_in)
    pairs = {}
    for result in results:
        stems = (result.absolute().name.casefold(), result.stem.casefold())
        named = [
            clip
            for clip in clips
            if (clip.name if clip.is_dir() else clip.stem).casefold() in stems
        ]
        if len(clips) > 1 and len(named) != 1:
            raise InputError(
                f"{footage}: {len(named)} of its videos are named like {result}, not one"
            )
        pairs[result] = (named or clips)[0]
    return pairs


def is_result(folder: Path) -> bool:
    """Whether the folder holds a result, complete or not."""
    return all(os.path.isfile(folder / name) for name in (file_names.RUN, file_names.FRAMES))  # noqa: PTH113


def _clips_in(top: Path) -> list[Path]:
    """Videos at any depth. Frames in subfolders count only if there are none: they may be masks."""
    folders = [folder for folder in _folders_from(top) if folder == top or not is_result(folder)]
    videos = [video for folder in folders for video in files_in(folder, VIDEO_SUFFIXES)]
    if videos:
        return [top] * (_count_frames(top) > _STILLS_PER_VIDEO * len(videos)) + videos
    return [top] if _count_frames(top) > 1 else list(filter(_count_frames, folders))


def _count_frames(folder: Path) -> int:
    with contextlib.suppress(InputError):  # opening it as a clip will report the trouble
        return len(numbered_pictures(folder))
    return 2


def _folders_from(top: Path) -> Iterator[Path]:
    """`top` and the visible folders below it, without entering results or scans."""
    for name, subfolders, _ in os.walk(top):
        yield Path(name)
        visible = sorted(folder for folder in subfolders if not folder.startswith("."))
        visible = [folder for folder in visible if not _is_scan(Path(name, folder))]
        subfolders[:] = [] if is_result(Path(name)) else visible


def _is_scan(folder: Path) -> bool:
    return all(os.path.lexists(folder / name) for name in (file_names.RUN, file_names.SCANNED))


def _without_products(found: list[Path], output: Path, depth: int) -> list[Path]:
    """On a second run, a pattern such as **/*.mp4 also matches what the first run wrote."""

    def is_product(path: Path) -> bool:
        folders = Path(os.path.realpath(path)).parents[:depth]
        return any(f.parent == output.resolve() and (is_result(f) or owner_of(f)) for f in folders)

    return [path for path in found if not is_product(path)] or found
