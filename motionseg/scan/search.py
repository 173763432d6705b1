"""Searching one file: from the model's results to bursts of motion, each with a picture."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np

from motionseg.media.clocks import clock_in_tags
from motionseg.media.jpeg import encode_jpeg
from motionseg.media.video.clip import Clip
from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import FrameResult, MovingObject, Size
from motionseg.options.events import EventOptions
from motionseg.options.scan import ScanOptions
from motionseg.render.drawing import mark_objects
from motionseg.results.events import EventDetector
from motionseg.results.run_file import whole_file
from motionseg.scan.records import GRID, MEDIA, Burst, Record, joined
from motionseg.scan.vigil import Stretch, Vigil
from motionseg.threads import ThreadPlan

_PICTURE_SIDE = 640  # pixels along the longer side, at most


def search(
    clip: Clip,
    folder: Path,
    key: str,
    *,
    options: ScanOptions,
    plan: ThreadPlan,
    reached: Callable[[float], None],
) -> Record:
    """Search the clip, and write the bursts' pictures into the scan's `folder`."""
    vigil = Vigil(clip, options, plan, reached)
    gap, found = options.event_gap, []
    with contextlib.closing(vigil.stretches()) as stretches:
        for stretch in stretches:
            for burst, picture, result in _bursts(stretch, gap):
                name = f"{key}-{round(1000 * burst.peak)}.jpg"
                _write_picture(folder / MEDIA / name, picture, result, clip)
                found.append(dataclasses.replace(burst, picture=name))
    clock = clock_in_tags(clip.tags)
    return Record(
        key,
        *clip.size,
        duration=round(vigil.duration, 6),
        awake=round(vigil.awake, 3),
        lost_start=clip.lost_start,
        tagged_clock=clock.isoformat() if clock else None,
        views=[_thumbnail(picture) for picture in vigil.ends],
        warnings=clip.warnings,
        bursts=[
            burst
            for burst in joined(found, gap)
            # A short burst at either end may be part of an event in the next file.
            if burst.lasts(options.min_event) or min(burst.start, vigil.duration - burst.end) <= gap
        ],
    )


def _bursts(stretch: Stretch, gap: float) -> Iterator[tuple[Burst, Picture, FrameResult]]:
    """Each burst, with the picture and the result at its peak."""
    detector = EventDetector(EventOptions(event_gap=gap, min_event=0, event_padding=0))
    burst, peak = None, None
    for picture, result in stretch:
        notices = detector.push(result, picture.duration)
        if burst and peak and any(notice.is_over for notice in notices):
            yield burst, *peak
            burst = None
        if moving := [found for found in result.objects if found.moving]:
            now = _burst_of(moving, picture, (result.mask.shape[1], result.mask.shape[0]))
            burst = burst.with_later(now) if burst else now
            peak = (picture, result) if burst.peak == now.peak else peak
    if burst and peak:
        yield burst, *peak


def _burst_of(moving: list[MovingObject], picture: Picture, size: Size) -> Burst:
    """One frame's motion."""
    cells, (columns, rows) = 0, GRID
    for left, top, width, height in (found.box for found in moving):
        first, stop = left * columns // size[0], math.ceil((left + width) * columns / size[0])
        for row in range(top * rows // size[1], math.ceil((top + height) * rows / size[1])):
            cells |= (2**stop - 2**first) << (row * columns)
    return Burst(
        start=picture.time,
        end=round(picture.time + picture.duration, 6),
        peak=picture.time,
        peak_area=sum(found.area for found in moving),
        objects=max(1, sum(found.confirmed for found in moving)),
        size=max(found.area for found in moving),
        cells=cells,
        picture="",
    )


def _thumbnail(picture: np.ndarray) -> str:
    grey = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)
    return cv2.resize(grey, (12, 8), interpolation=cv2.INTER_AREA).tobytes().hex()


def _write_picture(path: Path, picture: Picture, result: FrameResult, clip: Clip) -> None:
    shown = float(clip.size[0] * clip.pixel_aspect), clip.size[1]
    width, height = (max(1, round(side * min(1, _PICTURE_SIDE / max(shown)))) for side in shown)
    pixels = picture.rgb((width, height))
    mark_objects(pixels, result.mask, [found for found in result.objects if found.moving])
    with whole_file(path, "wb") as file:
        file.write(encode_jpeg(pixels))
