"""Reading a result folder's frames back, each object with its own mask."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path

import av
import cv2
import numpy as np

from motionseg.errors import InputError
from motionseg.media.video.containers import open_container
from motionseg.motion.frames import MovingObject, StoredFrame
from motionseg.results import file_names
from motionseg.results.frame_log import logged_frames
from motionseg.results.masks import open_masks
from motionseg.results.run_file import read_complete_run


def read_result(folder: str | Path) -> Generator[StoredFrame, None, None]:
    """Each frame of a result of `process_video` or `motionseg video`, one at a time.

    Args:
        folder: The result folder, of any release.

    Returns:
        An iterator over the frames, with their masks, objects and labels.

    Raises:
        InputError: The folder is no complete result of a video, or one of its files is damaged.

    Example:
        >>> from motionseg import process_video
        >>> summary = process_video("videos/sample.mp4", "out/start", end=0.2)
        >>> len(list(read_result(summary.folder))) == summary.frames
        True
    """
    folder = Path(folder)
    run = read_complete_run(folder)
    if run.command != "video":
        raise InputError(f"{folder}: not a result of 'motionseg video'")
    owners = _stored_owners(folder / file_names.OBJECTS) if run.format_version > 1 else None
    return _frames(folder / file_names.FRAMES, iter(open_masks(folder)), owners)


def _frames(
    log_file: Path, masks: Iterator[np.ndarray], owners: Iterator[np.ndarray] | None
) -> Generator[StoredFrame, None, None]:
    for frame in logged_frames(log_file, masks):
        places = next(owners) if owners else _owners_by_box(frame.mask, frame.objects)
        if places.max() > len(frame.objects):
            raise InputError(f"{log_file}: frame {frame.index} lacks some of its objects")
        yield dataclasses.replace(frame, owners=places)


def _stored_owners(path: Path) -> Iterator[np.ndarray]:
    with open_container(path) as container, contextlib.suppress(av.FFmpegError):
        yield from (frame.to_ndarray() for frame in container.decode(video=0))
    raise InputError(f"{path}: it is damaged, or has fewer frames than there are masks")


def _owners_by_box(mask: np.ndarray, objects: Sequence[MovingObject]) -> np.ndarray:
    """In format 1 an object is a connected part, which is found again by its box."""
    _, parts, stats, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    places = {found.box: place for place, found in enumerate(objects, 1)}
    owners = np.array([places.get(tuple(box), 0) for box in stats[:, :4].tolist()], np.uint16)
    owners[0] = 0
    return owners[parts.view(np.int32)]
