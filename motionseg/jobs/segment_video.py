"""A clip's frames through the segmenter. Nothing is written."""

import collections
import contextlib
import copy
import dataclasses
import functools
import math
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack, cast

import numpy as np

from motionseg.errors import InputError, OptionError
from motionseg.media.mask_images import read_mask
from motionseg.media.video.clip import Clip
from motionseg.media.video.frame_stream import FrameStream
from motionseg.media.video.open_clip import open_clip
from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import Frame, FrameResult
from motionseg.motion.presets import plan_for
from motionseg.motion.redrawing import Limits, with_sharp_outlines
from motionseg.motion.reversal import reversed_masks
from motionseg.motion.segmenter import Segmenter
from motionseg.options.base import SomeOptions, with_keywords
from motionseg.options.keywords import VideoKeywords
from motionseg.options.motion import MotionOptions
from motionseg.options.video import RegionOptions, VideoOptions
from motionseg.refine.stretches import Refiner, load_segmenter
from motionseg.threads import SerialLibraries, ThreadPlan


def segment_video(
    source: str | Path | Iterable[np.ndarray],
    options: MotionOptions | None = None,
    *,
    threads: int | None = None,
    **keywords: Unpack[VideoKeywords],
) -> Generator[FrameResult, None, None]:
    """The result for each frame of a video, as it is found.

    The source is a file, a folder of numbered frames, or an array or any iterable of uint8 frames,
    RGB or grey. The options are those of `VideoOptions`, and nothing is written. The call itself
    raises InputError if the source cannot be opened. OpenCV and BLAS keep to one thread each until
    the iterator ends.

    Example:
        >>> results = segment_video("videos/sample.mp4", VideoOptions(end=0.1))
        >>> [result.index for result in results]
        [0, 1, 2]
    """
    options = options_as(VideoOptions, options, keywords)
    clip: Clip
    if isinstance(source, str | os.PathLike):
        clip = open_clip(source, options.frame_rate, options.video_track)
    else:
        readings = 1 + options.refine + plan_for(options).sharpens + plan_for(options).reverses
        clip = FrameStream(source, options.frame_rate, readings)
    kept, plan = collections.deque[Picture](), ThreadPlan.within(threads)
    results = segment_clip(clip, build_segmenter(options), options, plan, keep=kept.append)

    def with_pictures() -> Generator[FrameResult, None, None]:
        with contextlib.closing(results):
            for result in results:
                read = functools.partial(kept.popleft().rgb, clip.size)
                yield dataclasses.replace(result, read_picture=read)

    return with_pictures()


def video_masks(
    source: str | Path | Iterable[np.ndarray],
    options: MotionOptions | None = None,
    *,
    threads: int | None = None,
    **keywords: Unpack[VideoKeywords],
) -> np.ndarray:
    """Every mask of `segment_video` in one (T, H, W) bool array, which takes a byte a pixel.

    Example:
        >>> len(video_masks("videos/sample.mp4", VideoOptions(end=0.1)))
        3
    """
    masks = bytearray()  # grows in place, where stacking would need twice the memory
    for result in segment_video(source, options, threads=threads, **keywords):
        masks += result.mask.tobytes()
    return np.frombuffer(masks, bool).reshape(-1, *result.mask.shape)


def options_as(
    kind: type[SomeOptions], options: MotionOptions | None, keywords: Mapping[str, Any]
) -> SomeOptions:
    """`options`, with the `keywords`, and the defaults of `kind` for whatever they lack."""
    if options is not None and not isinstance(options, MotionOptions):
        raise OptionError(f"options: {options!r} is neither {kind.__name__} nor MotionOptions")
    return with_keywords(_as(kind, options or MotionOptions()), keywords)


def build_segmenter(options: MotionOptions) -> Segmenter:
    images = vars(_as(RegionOptions, options)).items()
    masks: dict[str, Any] = {name: read_mask(Path(image)) for name, image in images if image}
    return Segmenter(_as(MotionOptions, options), **masks)


def segment_clip(
    clip: Clip,
    segmenter: Segmenter,
    options: VideoOptions,
    plan: ThreadPlan,
    *,
    keep: Callable[[Picture], None] | None = None,
) -> Generator[FrameResult, None, None]:
    """The results of the span's pictures. `keep` is given each picture before its result."""
    _check_points(clip, options)
    check_regions(clip, segmenter)

    def frames() -> Generator[Frame, None, None]:
        picture = None
        for picture in clip.pictures(options.start or 0, options.end, threads=plan.reading or 1):
            if keep:
                keep(picture)
            yield frame_for(segmenter, picture, clip)
        if picture is None:
            until = "its end" if options.end is None else f"{options.end:g} s"
            length = f"; it lasts {clip.duration:.2f} s" if clip.duration else ""
            span = f"from {options.start or 0:g} s to {until}"
            raise InputError(f"{clip.path}: no frames {span}{length}")

    def again() -> Iterator[Picture]:
        """Decoding again costs less than keeping every picture until its result comes."""
        pictures = copy.copy(clip).pictures(options.start or 0, options.end, threads=1)
        return stack.enter_context(contextlib.closing(pictures))

    with SerialLibraries(), contextlib.ExitStack() as stack:
        decoded = stack.enter_context(contextlib.closing(frames()))
        if plan_for(options).reverses:
            ahead = (frame_for(segmenter, picture, clip) for picture in again())
            segmenter.reversed_masks = reversed_masks(ahead, segmenter, plan.segmenting)
        results = segmenter.stream(decoded, threads=plan.segmenting)
        stack.callback(cast(Generator, results).close)
        limits = Limits(options.min_area, segmenter.watched_in(clip.size).full)
        if options.refine:
            sam = load_segmenter(options, plan.segmenting)
            # Reading the clip gives it a new list, so the list is looked up each time.
            refiner = Refiner(sam, options, limits, lambda text: clip.warnings.append(text))
            results = refiner.refine(zip(results, again(), strict=False))
        if plan_for(options).sharpens:
            results = (
                with_sharp_outlines(result, picture.rgb, limits, options.refine)
                for result, picture in zip(results, again(), strict=False)
            )
        yield from results


def check_regions(clip: Clip, segmenter: Segmenter) -> None:
    """Refuse regions under which any footage would seem quiet."""
    if not segmenter.watched_in(clip.size).working.any():
        width, height = clip.size
        raise InputError(f"{clip.path}: the regions leave nothing of its {width}x{height} to watch")


def _check_points(clip: Clip, options: VideoOptions) -> None:
    start, (width, height) = options.start or 0, clip.size
    end = min(options.end or math.inf, clip.duration or math.inf)
    for time, x, y in (*options.keep_point, *options.drop_point):
        if not (start <= time < end and x < width and y < height):
            raise InputError(
                f"{clip.path}: the point {time:g},{x:g},{y:g} lies outside the footage, "
                f"which is {width}x{height} from {start:g} s to {end:g} s"
            )


def frame_for(segmenter: Segmenter, picture: Picture, clip: Clip) -> Frame:
    rgb = picture.rgb(segmenter.working_size(clip.size))
    gap, restart = picture.gap, picture.restart
    return Frame(rgb, picture.time, gap, restart, clip.size, damaged=picture.damaged)


def _as(kind: type[SomeOptions], options: MotionOptions) -> SomeOptions:
    shared = {field.name for field in dataclasses.fields(kind)} & vars(options).keys()
    return kind(**{name: getattr(options, name) for name in shared})
