"""Finding the clips, files or results in the folders that a user names."""

import contextlib
import functools
import logging
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path

from motionseg.batch.inputs import expand_inputs, files_in
from motionseg.errors import InputError
from motionseg.media.numbered import PICTURE_SUFFIXES, STACK_SUFFIXES, is_stack, numbered_pictures
from motionseg.results import file_names
from motionseg.results.record import Record
from motionseg.results.run_file import find_run

VIDEO_SUFFIXES = frozenset(
    f".{suffix}"
    for group in (
        "mp4 m4v mov qt 3gp 3g2 f4v mkv webm avi divx wmv asf flv ogv gif nut mxf dv y4m rm rmvb",
        "ts mts m2ts m2t tod mpg mpeg m2v vob h264 264 h265 265 hevc ivf mjpg mjpeg dav tlv",
    )
    for suffix in group.split()
)
_STILLS_PER_VIDEO = 4  # up to this many numbered pictures beside each video are its thumbnails


def find_clips(words: Sequence[str | Path], output: Path) -> list[Path]:
    return _without_products(expand_inputs(words, _clips_in), words, output)


def find_files(words: Sequence[str | Path], output: Path, *kinds: Collection[str]) -> list[Path]:
    """The files that `words` name. `kinds` are sets of suffixes.

    A folder stands for its files of the first kind that it holds.
    """

    def in_folder(folder: Path) -> list[Path]:
        is_ours = _Products(folder)
        each = ([f for f in files_in(folder, suffixes) if not is_ours(f)] for suffixes in kinds)
        return next(filter(None, each), [])

    return _without_products(expand_inputs(words, in_folder), words, output)


def find_results(
    words: Iterable[str | Path], *, any_masks: bool, leave_out: str = "live"
) -> list[Path]:
    """The result folders at or below `words`; failing those, with `any_masks`, folders of masks.

    Results of the command `leave_out` are passed over: a live run has no video to draw on.
    """

    def results_in(top: Path) -> list[Path]:
        folders = list(_folders_from(top, stop=is_result))
        runs = {folder: find_run(folder) for folder in folders if is_result(folder)}
        results = [folder for folder, run in runs.items() if not run or run.command != leave_out]
        return list(filter(_count_frames, folders)) if any_masks and not results else results

    return expand_inputs(words, results_in)


def pair_videos(results: Sequence[Path], footage: str | None) -> dict[Path, Path]:
    """Each result's video: `footage` itself, or the clip in that folder with the result's name."""
    clips, pairs = expand_inputs([footage] if footage else [], _clips_in), {}
    for result in results if footage else ():
        stems = (result.absolute().name.casefold(), result.stem.casefold())
        named = [c for c in clips if (c.name if c.is_dir() else c.stem).casefold() in stems]
        if len(clips) > 1 and len(named) != 1:
            raise InputError(f"{footage}: {len(named)} videos are named like {result}, not one")
        pairs[result] = (named or clips)[0]
    return pairs


def is_result(folder: Path) -> bool:
    """Whether the folder holds the result of a video, a recount or a live run, complete or not."""
    if not os.path.isfile(folder / file_names.RUN):  # noqa: PTH113
        return False
    run = find_run(folder)
    return (folder / file_names.FRAMES).is_file() or bool(run and file_names.FRAMES in run.files)


class _Products:
    """Says whether motionseg wrote a file. Only the records at or below `top` count."""

    def __init__(self, top: Path | None = None) -> None:
        self._top = top and top.resolve()
        self._listed = functools.lru_cache(4)(lambda folder: {n for n, _ in Record(folder).lines()})

    def __call__(self, path: Path) -> bool:
        path = Path(os.path.realpath(path))
        folders = (f for f in path.parents[:2] if not self._top or f.is_relative_to(self._top))
        with contextlib.suppress(OSError):
            if Record(path.parent, path.name).path.exists() or any(
                path.relative_to(folder).as_posix() in self._listed(folder) for folder in folders
            ):
                logging.getLogger(__name__).debug("%s: passed over, since motionseg wrote it", path)
                return True
        return False


def _clips_in(top: Path) -> list[Path]:
    """Videos at any depth. Frames in subfolders count only if there are none: they may be masks."""
    folders, is_ours = list(_folders_from(top)), _Products(top)
    files = (one for folder in folders for one in files_in(folder, VIDEO_SUFFIXES | STACK_SUFFIXES))
    clips = (one for one in files if one.suffix.lower() in VIDEO_SUFFIXES or is_stack(one))
    videos = [one for one in clips if not is_ours(one)]
    if videos:
        has_frames = _count_frames(top, is_ours) > _STILLS_PER_VIDEO * len(videos)
        return [top, *videos] if has_frames else videos
    if _count_frames(top, is_ours) > 1:
        return [top]
    return [folder for folder in folders if _count_frames(folder, is_ours)]


def _count_frames(folder: Path, is_ours: Callable[[Path], bool] = lambda _: False) -> int:
    with contextlib.suppress(InputError):  # opening it as a clip will report the trouble
        pictures = numbered_pictures(folder)
        return 0 if all(is_ours(folder / name) for _, name in pictures) else len(pictures)
    return 0 if all(map(is_ours, files_in(folder, PICTURE_SUFFIXES))) else 2


def _folders_from(top: Path, stop: Callable[[Path], bool] = lambda _: False) -> Iterator[Path]:
    """`top` and the visible folders below it, without entering those at which to `stop`."""
    for name, subfolders, _ in os.walk(top):
        yield Path(name)
        visible = sorted(folder for folder in subfolders if not folder.startswith("."))
        subfolders[:] = [] if stop(Path(name)) else visible


def _without_products(found: list[Path], words: Sequence[str | Path], output: Path) -> list[Path]:
    """A pattern may match what earlier runs wrote, even if it was the shell that expanded it."""
    named = {Path(word) for word in words if os.path.lexists(word)}
    is_ours, output = _Products(), output.resolve()

    def is_wanted(path: Path) -> bool:
        was_named = not named.isdisjoint((path, *path.parents))
        is_exempt = was_named and not Path(os.path.realpath(path)).is_relative_to(output)
        return is_exempt or not is_ours(path)

    return list(filter(is_wanted, found)) or found
