"""Reading a result folder's frames back, each object with its own mask."""

import contextlib
import dataclasses
from collections.abc import Container, Generator, Iterator, Sequence
from pathlib import Path

import av
import cv2
import numpy as np

from motionseg.analysis.retracking import fit_to_corrections
from motionseg.errors import InputError
from motionseg.media.video.containers import open_container
from motionseg.motion.frames import MovingObject, StoredFrame
from motionseg.results import file_names
from motionseg.results.frame_log import read_frame_log
from motionseg.results.masks import open_masks, video_parts
from motionseg.results.record import Record
from motionseg.results.run_file import Run, read_usable_run


def read_result(folder: str | Path) -> Generator[StoredFrame, None, None]:
    """Each frame of a result of `motionseg video` or `motionseg live`, from any release.

    A live run must have recorded its masks, and ends where a kill or a full disk cut them short.

    Example:
        >>> from motionseg import process_video
        >>> summary = process_video("videos/sample.mp4", "out/start", end=0.2)
        >>> len(list(read_result(summary.folder))) == summary.frames
        True
    """
    folder = Path(folder)
    run = read_usable_run(folder)
    if run.command not in ("video", "live"):
        raise InputError(f"{folder}: not a result of 'motionseg video' or 'motionseg live'")
    corrected = unfitted_corrections(folder, run)
    frames = stored_frames(folder, run, iter(open_masks(folder)), corrected)
    if corrected:
        ids = (one.id for frame in read_frame_log(folder, run) for one in frame.result.objects)
        return fit_to_corrections(frames, corrected, max(ids, default=0))
    return frames


def unfitted_corrections(folder: Path, run: Run) -> set[int]:
    """The frames whose masks have been changed since their objects were measured."""
    changes = Record(folder).read().corrections().items() ^ run.corrections.items()
    return {int(Path(name).stem) for name, _ in changes}


def with_masks(folder: Path, run: Run, masks: Iterator[np.ndarray]) -> Iterator[StoredFrame]:
    """Each mask, as the frame that its line of the log describes."""
    log = read_frame_log(folder, run)
    for mask in masks:
        if (logged := next(log, None)) is None:
            if run.command == "live":
                return
            raise InputError(f"{folder / file_names.FRAMES}: it has fewer lines than masks")
        if mask.shape != logged.result.mask.shape:
            size, wanted = ("x".join(map(str, m.shape[::-1])) for m in (mask, logged.result.mask))
            raise InputError(f"{folder}: mask {logged.result.index} is {size}, and not {wanted}")
        yield dataclasses.replace(logged.result, mask=mask)


def stored_frames(
    folder: Path, run: Run, masks: Iterator[np.ndarray], corrected: Container[int] = ()
) -> Generator[StoredFrame, None, None]:
    """Each mask with its objects as they were logged, and their pixels."""
    grids = _stored_owners(folder)
    for frame in with_masks(folder, run, masks):
        owners = next(grids, None) if run.format_version > 1 else _by_box(frame.mask, frame.objects)
        fits = owners is not None and owners.max() <= len(frame.objects)
        if owners is not None and fits:
            frame = dataclasses.replace(frame, owners=owners)
        if run.command == "live":
            area = sum(found.area for found in frame.objects)
            if not fits or (
                frame.index not in corrected and np.count_nonzero(frame.labels) != area
            ):
                return
        elif not fits:
            raise InputError(f"{folder / file_names.OBJECTS}: it is damaged at frame {frame.index}")
        yield frame


def _stored_owners(folder: Path) -> Iterator[np.ndarray]:
    for path in video_parts(folder, file_names.OBJECTS):
        with contextlib.suppress(InputError, av.FFmpegError), open_container(path) as container:
            yield from (frame.to_ndarray() for frame in container.decode(video=0))


def _by_box(mask: np.ndarray, objects: Sequence[MovingObject]) -> np.ndarray:
    """In format 1 an object is a connected part, which is found again by its box."""
    _, parts, stats, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    places = {found.box: place for place, found in enumerate(objects, 1)}
    owners = np.array([places.get(tuple(box), 0) for box in stats[:, :4].tolist()], np.uint16)
    owners[0] = 0
    return owners[parts.view(np.int32)]
