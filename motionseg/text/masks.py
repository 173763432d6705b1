"""An image's mask, by the model that suits its kind."""

import cv2
import numpy as np

from motionseg.solver.bases import named_basis
from motionseg.solver.decompose import decompose
from motionseg.text.blocks import Parts
from motionseg.text.choice import Text, Trial, find_text, try_inks
from motionseg.text.overlay import overlay_mask, text_cost
from motionseg.text.plain_ground import find_plain, plain_mask
from motionseg.text.scanned_page import Page, page_mask, survey
from motionseg.text.strokes import Crossings, find_crossings
from motionseg.text.tiles import Tiles, Window

# JPEG's luma and chroma, whose errors are nearly independent.
_PLANES = np.array([[0.299, 0.587, 0.114], [-0.169, -0.331, 0.5], [0.5, -0.419, -0.081]], "f4")
_CLEAREST_SCAN = 3.1  # a higher `Crossings.clarity` means rendered text, not a scan
_DRAWN = 0.25  # and so does this share of crossings on an exactly plain ground
_FRAME = 8  # pixels of paper that a photograph's window may include
_ODDEST_PAGE = 2.05  # see `Page.oddness`


def luma_and_chroma(rgb: np.ndarray) -> np.ndarray:
    return cv2.transform(rgb.astype(np.float32), _PLANES).reshape(rgb.shape)


def as_planes(pixels: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(pixels.transpose(2, 0, 1))


def find_mask(rgb: np.ndarray, parts: Parts, tiles: Tiles) -> np.ndarray:
    pixels, options = luma_and_chroma(rgb), parts.options
    if options.method == "paper":
        return _paper_mask(pixels[..., 0], tiles, parts)
    if options.kind == "scan":
        return page_mask(survey(pixels), parts, tiles)[0]
    surveying = tiles.pool.submit(survey, pixels) if options.kind == "auto" else None
    crossings, planes = find_crossings(pixels, tiles.pool), as_planes(pixels)
    trials = try_inks(planes, crossings, parts, tiles)
    plain = find_plain(pixels, crossings)
    page, mask = surveying.result() if surveying else None, None
    if page and len(plain) <= _DRAWN * len(crossings) and _may_be_scan(page, trials):
        marks, is_writing = page_mask(page, parts, tiles)
        # Marks that miss the letters found already belong to the picture behind them.
        if is_writing and not (trials and _misses(marks, page, trials[0].letters.crossings)):
            mask = marks
    if mask is None:
        text = find_text(planes, crossings, [trial.ink for trial in trials], parts, tiles)
        if text:
            plain = plain[~text.by_outlined_letters(plain)]
        mask = tiles.map(lambda window: _overlaid(pixels, window, plain, text, parts))
    # A page's ink says nothing about its photographs, so each is an image of its own.
    for window in page.photographs if page and page.oddness < _ODDEST_PAGE / 2 else ():
        mask[window] = False
        inside = mask[window][_FRAME:-_FRAME, _FRAME:-_FRAME]
        own = Tiles(inside.shape, tiles.stride, tiles.pool)
        inside[:] = find_mask(rgb[window][_FRAME:-_FRAME, _FRAME:-_FRAME], parts, own)
    return mask


def _overlaid(
    pixels: np.ndarray, window: Window, plain: Crossings, text: Text | None, parts: Parts
) -> np.ndarray:
    mask = np.zeros(pixels[window].shape[:2], bool)
    if text:
        cost = text_cost(pixels.transpose(2, 0, 1), window, text.seeds, parts, text.lines)
        mask = overlay_mask(cost, parts)
    return plain_mask(pixels, window, plain, mask, parts)


def _may_be_scan(page: Page, trials: list[Trial]) -> bool:
    """Light ink, an ink as even as a caption's, and photographs each halve the limit."""
    if trials:
        ink, letters = trials[0].ink, trials[0].letters.crossings
        if letters.clarity(ink.distance(letters)).mean() > _CLEAREST_SCAN:
            return False
    doubts = page.negative + bool(trials) + bool(page.photographs)
    return page.oddness < _ODDEST_PAGE / 2**doubts


def _misses(marks: np.ndarray, page: Page, letters: Crossings) -> bool:
    return 2 * letters.at(marks).sum() < letters.at(page.sheet).sum()


def _paper_mask(grey: np.ndarray, tiles: Tiles, parts: Parts) -> np.ndarray:
    """The published algorithm on each block alone. What an edge block lacks counts as a gap."""
    options, side, (height, width) = parts.options, parts.options.block, grey.shape
    back = named_basis(options.background_basis, (side, side), options.background_terms)
    front = named_basis(options.foreground_basis, (side, side), options.foreground_terms)
    padded = np.pad(grey, [(0, -height % side), (0, -width % side)], constant_values=np.nan)

    def band(top: int) -> np.ndarray:
        blocks = np.hsplit(padded[top : top + side], padded.shape[1] // side)
        solved = [decompose(block, back, front, options) for block in blocks]
        if parts.trace is not None:
            parts.trace += [step for one in solved for step in one.trace]
        return np.hstack([one.mask for one in solved])

    bands = tiles.pool.map(band, range(0, height, side))
    return np.vstack(list(bands))[:height, :width].copy()
