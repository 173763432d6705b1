"""Text in a video, a stretch of frames at a time.

Inks are chosen in a few frames, and their costs are then found in all. A caption stays while the
picture moves, so the costs are solved as one tensor, in which a change of the mask has a price.
"""

import collections
import functools
import itertools
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor

import numpy as np

from motionseg.options.subspaces import TextOptions
from motionseg.text.blocks import Parts
from motionseg.text.choice import Trial, distinct, find_text, try_inks
from motionseg.text.inks import Ink
from motionseg.text.inpaint import fill
from motionseg.text.masks import as_planes, luma_and_chroma
from motionseg.text.overlay import NO_TEXT, overlay_mask, text_cost
from motionseg.text.separate import separate_text
from motionseg.text.strokes import find_crossings
from motionseg.text.tiles import Tiles
from motionseg.threads import thread_pool

_STRETCH, _HELD = 24, 50_000_000  # the most frames, and pixels, that are held at once
_SEARCHED = 8  # one frame in so many is searched for inks
_REMEMBERED = 30  # searches whose inks are kept, since a short caption cannot prove its own
_IN_TIME = 2.0  # nats for a pixel's change from one frame to the next
_MARGIN = 32  # rows of picture that are kept round the letters


def separate_frames(
    frames: Iterable[np.ndarray], options: TextOptions, threads: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The mask of each RGB frame, and the frame with its text filled in."""
    frames, parts = iter(frames), Parts(options)
    if options.kind == "scan" or options.method == "paper":
        for result in (separate_text(frame, options, threads=threads) for frame in frames):
            yield result.mask, result.background
        return
    with thread_pool(threads, "frame") as pool, thread_pool(threads, "text") as tile_pool:
        search = functools.partial(_search, parts=parts, pool=tile_pool)
        searched: collections.deque[list[Trial]] = collections.deque(maxlen=_REMEMBERED)
        for first in frames:
            count = min(_STRETCH, _HELD // first[..., 0].size)
            stretch = [first, *itertools.islice(frames, max(count - 1, 0))]
            searched.extend(pool.map(search, stretch[::-_SEARCHED][::-1]))
            trials = list(itertools.chain.from_iterable(searched))
            masks = np.zeros((len(stretch), *first.shape[:2]), bool)
            filled = [frame.copy() for frame in stretch]
            for rows, inks in _bands(trials, first.shape[:2]):
                bands = [frame[rows] for frame in filled]
                tiles = Tiles(bands[0].shape[:2], parts.stride, tile_pool)
                masks[:, rows] = _lift(bands, inks, parts, tiles, pool)
            yield from zip(masks, filled, strict=True)


def _search(frame: np.ndarray, parts: Parts, pool: Executor) -> list[Trial]:
    pixels, tiles = luma_and_chroma(frame), Tiles(frame.shape[:2], parts.stride, pool)
    planes, crossings = as_planes(pixels), find_crossings(pixels, pool)
    inks = [trial.ink for trial in try_inks(planes, crossings, parts, tiles)]
    text = find_text(planes, crossings, inks, parts, tiles)
    return text.found if text else []


def _bands(trials: list[Trial], shape: tuple[int, ...]) -> Iterator[tuple[slice, list[Ink]]]:
    """The runs of rows that hold text, each with its inks. Only they are worked on."""
    rows = [trial.letters.around(shape, 0, 1).max(axis=1) for trial in trials]
    wanted = np.zeros(shape[0] + 2, bool)
    for row in np.flatnonzero(np.any(rows, axis=0)).tolist():
        wanted[1:-1][max(row - _MARGIN, 0) : row + _MARGIN] = True
    for top, bottom in np.flatnonzero(np.diff(wanted)).reshape(-1, 2).tolist():
        here = (trial for trial, own in zip(trials, rows, strict=True) if own[top:bottom].any())
        yield slice(top, bottom), [trial.ink.from_row(top) for trial in distinct(here)]


def _lift(
    bands: list[np.ndarray], inks: list[Ink], parts: Parts, tiles: Tiles, pool: Executor
) -> np.ndarray:
    """The masks of the same rows of several frames. Their text is filled in, in place."""
    costs = np.array(list(pool.map(lambda band: _cost(band, inks, parts, tiles), bands)))
    masks = tiles.map(lambda window: overlay_mask(costs[:, *window], parts, _IN_TIME))
    backgrounds = pool.map(functools.partial(fill, parts=parts, tiles=tiles), bands, masks)
    for band, background in zip(bands, backgrounds, strict=True):
        band[:] = background
    return masks


def _cost(band: np.ndarray, inks: list[Ink], parts: Parts, tiles: Tiles) -> np.ndarray:
    pixels = luma_and_chroma(band)
    planes = as_planes(pixels)
    text = find_text(planes, find_crossings(pixels, tiles.pool), inks, parts, tiles)
    if not text:
        return np.full(tiles.shape, NO_TEXT, np.float32)
    return tiles.map(lambda tile: text_cost(planes, tile, text.seeds, parts, text.lines))
