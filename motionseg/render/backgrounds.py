"""What a cut-out is laid over."""

import itertools
from collections.abc import Generator, Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from motionseg.media.images import load_image
from motionseg.media.numbered import PICTURE_SUFFIXES
from motionseg.media.video.clip import Clip
from motionseg.media.video.open_clip import open_clip
from motionseg.motion.frames import Size
from motionseg.options.render import RenderOptions


def laid_over(
    cutouts: Iterator[tuple[np.ndarray, float]], options: RenderOptions, clip: Clip
) -> Generator[tuple[np.ndarray, float], None, None]:
    """Each RGBA frame with its time, as RGB. A video plays along, and its last frame stays."""
    backs, origin, until = _backgrounds(options, clip.size), None, -np.inf
    for pixels, time in cutouts:
        origin = time if origin is None else origin
        while (time - origin) / clip.pace > until - 1e-3:
            back, until = next(backs)
        front, fitted = Image.fromarray(pixels), ImageOps.fit(back, clip.size)
        yield np.array(Image.composite(front.convert("RGB"), fitted, front)), time


def _backgrounds(options: RenderOptions, size: Size) -> Iterator[tuple[Image.Image, float]]:
    """Each picture, and the time until which it shows."""
    if not (path := options.background_file):
        yield Image.new("RGB", size, f"#{options.background}"), np.inf
    elif Path(path).suffix.lower() in PICTURE_SUFFIXES:
        yield ImageOps.fit(load_image(path).convert("RGB"), size), np.inf
    else:
        video = open_clip(path)
        for one, following in itertools.pairwise(itertools.chain(video.pictures(), [None])):
            assert one
            yield Image.fromarray(one.rgb(video.size)), following.time if following else np.inf
