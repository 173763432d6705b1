"""Text and graphics, lifted off the picture behind them."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Unpack

import cv2
import numpy as np
from numpy.typing import ArrayLike

from motionseg.errors import InputError, OptionError
from motionseg.options.base import with_keywords
from motionseg.options.keywords import TextKeywords
from motionseg.options.subspaces import TextOptions
from motionseg.shown import Shown
from motionseg.solver.admm import MaskStep
from motionseg.text.blocks import Parts
from motionseg.text.inpaint import fill
from motionseg.text.masks import find_mask
from motionseg.text.tiles import Tiles, Window
from motionseg.threads import available_cores, thread_pool

_PIECE, _MARGIN = 2048, 96  # pixels; a larger image is separated piece by piece


@dataclasses.dataclass(frozen=True)
class TextResult(Shown):
    """An image in layers, as `separate_text` returns it."""

    mask: np.ndarray  # (H, W) bool, true on text and graphics
    background: np.ndarray  # (H, W, 3) uint8 RGB: the image with the text filled in
    foreground: np.ndarray  # (H, W, 4) uint8 RGBA: the text's own pixels, transparent elsewhere
    trace: tuple[MaskStep, ...] = dataclasses.field(default=(), repr=False)


def separate_text(
    image: ArrayLike,
    options: TextOptions | None = None,
    *,
    threads: int | None = None,
    **keywords: Unpack[TextKeywords],
) -> TextResult:
    """Separate text and graphics from the picture behind them.

    The image is (H, W) grey or (H, W, 3) RGB: uint8, uint16, or floats from 0 to 1. By default,
    strokes propose inks, and the masked model chooses among them and solves the mask. The method
    'paper' runs `decompose` on each block instead.

    Example:
        >>> from PIL import Image, ImageDraw
        >>> poster = Image.new("RGB", (480, 160), "navy")
        >>> ImageDraw.Draw(poster).text((20, 50), "Ferry at 9:45", "orange", font_size=64)
        >>> result = separate_text(np.array(poster))
        >>> print(result.mask.any(), np.median(result.background[result.mask], axis=0))
        True [  0.   0. 128.]
    """
    options, rgb = with_keywords(options or TextOptions(), keywords), _as_rgb(image)
    if threads is not None and threads < 1:
        raise OptionError(f"threads: {threads!r} is not 1 or more")
    shape, parts = rgb.shape[:2], Parts(options)
    layers = np.empty(shape, bool), np.empty_like(rgb), np.empty((*shape, 4), np.uint8)
    for window, piece in in_pieces(lambda window: rgb[window], shape, parts, threads):
        for whole, part in zip(layers, vars(piece).values(), strict=False):
            whole[window] = part
    return TextResult(*layers, tuple(parts.trace or ()))


def in_pieces(
    read: Callable[[Window], np.ndarray], shape: tuple[int, ...], parts: Parts, threads: int | None
) -> Iterator[tuple[Window, TextResult]]:
    """The layers of each piece of an image, whose RGB pixels `read` gives for a window."""
    with thread_pool(threads or available_cores(), "text") as pool:
        grid = parts.options.block if parts.options.method == "paper" else parts.stride
        for piece, with_margin, inner in Tiles(shape, grid, pool, _PIECE, _MARGIN).windows():
            rgb = read(with_margin)
            tiles = Tiles(rgb.shape[:2], parts.stride, pool)
            mask = find_mask(rgb, parts, tiles)
            background = fill(rgb, mask, parts, tiles)
            foreground = cv2.cvtColor(rgb, cv2.COLOR_RGB2RGBA) * mask[..., None]
            yield piece, TextResult(mask[inner], background[inner], foreground[inner])


def _as_rgb(image: ArrayLike) -> np.ndarray:
    array = np.asarray(image)
    if array.size == 0 or array.ndim < 2 or array.shape[2:] not in ((), (1,), (3,)):
        raise InputError(f"the image must be of shape (H, W) or (H, W, 3), not {array.shape}")
    whites = {"b": 1, "f": 1, "u": 65535 if array.itemsize == 2 else 255, "i": 255}
    white = whites.get(array.dtype.kind)
    if white is None or not 0 <= array.min() <= array.max() <= white:
        raise InputError("the image must hold levels to 255, uint16 levels, or floats from 0 to 1")
    levels = array if white == 255 else np.rint(array * np.float32(255 / white))
    shape = (*array.shape[:2], 3)
    return np.ascontiguousarray(np.broadcast_to(np.atleast_3d(levels), shape), np.uint8)
