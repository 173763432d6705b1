"""The mask of writing on paper.

The paper is nearly uniform, but the ink's darkness varies. So a pixel's depth (how much darker it
is than the paper) is compared with a local threshold: the depth at the nearest sharp edges. Stains
and writing that shows through from the back have soft edges, and count as paper.
"""

import dataclasses
import math

import cv2
import numpy as np

from motionseg.text.blocks import Parts, blur, grow
from motionseg.text.tiles import Tiles, Window

_SMOOTHNESS = 0.3
_SHRINK, _MEDIAN = 4, 31  # the rough paper is a median over 124 pixels
_GRADIENT_UNIT = 8  # Canny takes whole numbers
_DARKEST_PAPER = 30  # levels; keeps the division by the paper's light in bounds
_FEWEST_WORDS, _FEWEST_LIGHT_WORDS = 3, 10  # light streaks are common in photographs
_UNLIKE = 25  # levels by which a photograph differs from the paper
_SOLID = np.ones((9, 9), np.uint8)  # wider than any stroke, in the shrunk image
_FULL, _FRAMED = 0.7, 0.8  # the least of its rectangle that it fills, and of its sides on paper
_LEAST_PAPER = 0.4  # of the image


Box = tuple[int, int, int, int]  # top, bottom, left, right


@dataclasses.dataclass(frozen=True)
class Page:
    """An image seen as a sheet of paper. Light ink on dark paper is held as its negative."""

    grey: np.ndarray
    paper: np.ndarray  # a rough estimate of the paper's level, used to keep ink out of the fit
    sheet: np.ndarray  # false on the scanner's dark bed, and on photographs
    photographs: list[Window]
    negative: bool
    noise: float
    oddness: float  # how unlike a scan it is: under 1 for most scans, over 2 for most photographs


def survey(pixels: np.ndarray) -> Page:
    """Measure (H, W, 3) luma and chroma as a page, whether or not it is one."""
    height, width, _ = pixels.shape
    size = -(-width // _SHRINK), -(-height // _SHRINK)
    small = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
    small = (small + np.array([0.5, 128.5, 128.5], np.float32)).clip(0, 255).astype(np.uint8)
    sheet, boxes = find_sheet(small)
    small[~sheet] = np.median(small, axis=(0, 1))
    sheet = cv2.resize(sheet.view(np.uint8), (width, height)).view(bool)
    photographs = [np.s_[a:b, c:d] for a, b, c, d in np.multiply(boxes, _SHRINK).tolist()]
    paper = cv2.medianBlur(np.ascontiguousarray(small[..., 0]), _MEDIAN)
    paper, grey = cv2.resize(paper, (width, height)).astype(np.float32), pixels[..., 0].copy()

    soft, on_sheet = blur(grey, 1)[::2, ::2], sheet[::2, ::2]
    noise, dark, light = _marks((paper[::2, ::2] - soft)[on_sheet])
    negative = bool(np.sum(light**3) > np.sum(dark**3))
    if negative:
        grey, soft, paper, dark, light = 255 - grey, 255 - soft, 255 - paper, light, dark
    contrast = np.sum(dark**3) / _energy(dark) + 1e-9
    # Stains mislead a wide median filter and large type a narrow one; a photograph misleads both.
    close_paper = cv2.medianBlur(np.rint(soft).clip(0, 255).astype(np.uint8), _MEDIAN // 2)
    _, close_dark, close_light = _marks((close_paper - soft)[on_sheet])
    other_sign = min(_energy(light) / _energy(dark), _energy(close_light) / _energy(close_dark))
    tints = cv2.medianBlur(small, 5).reshape(-1, 3).astype(np.float32)
    tints = np.abs(tints - np.median(tints, axis=0))
    oddness = (  # each in units of what a poor scan may have
        other_sign / 0.13,
        noise / contrast / 0.16,  # grain
        15 / contrast,  # faintness
        np.quantile(np.hypot(tints[:, 1], tints[:, 2]), 0.75) / 7.5,  # changes of colour
        np.quantile(tints[:, 0], 0.6) / 60,  # changes of shade
    )
    return Page(grey, paper, sheet, photographs, negative, noise, oddness=math.hypot(*oddness))


def _marks(depth: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The paper's noise, and by how much each pixel is darker and lighter than that allows."""
    noise = float(np.median(np.abs(depth))) + 0.3  # rounding to whole levels adds the 0.3
    dark, light = (np.maximum(sign * depth - noise, 0, dtype=float) for sign in (1, -1))
    return noise, dark, light


def _energy(marks: np.ndarray) -> float:
    return float(np.sum(marks**2)) + 1e-9


def page_mask(page: Page, parts: Parts, tiles: Tiles) -> tuple[np.ndarray, bool]:
    """The marks on the page, and whether they are shaped like writing."""
    options = parts.options
    usual_paper = max(float(np.median(page.paper[::8, ::8])), _DARKEST_PAPER)

    def depth_in(window: Window) -> np.ndarray:
        grey = page.grey[window]
        bare = ~grow(blur(page.paper[window] - grey, 1) > 3 * page.noise, 1) & page.sheet[window]
        paper = parts.picture(grey[None], bare + np.float32(1e-3))[0]
        # Ink absorbs a share of the light, so its contrast is lower on stained paper.
        gain = (usual_paper / np.maximum(paper, _DARKEST_PAPER)) ** 0.8
        return page.sheet[window] * (paper - grey) * gain

    depth = tiles.map(depth_in)
    soft_depth = blur(depth, 1)
    edges = _sharp_edges(soft_depth)
    usual_level = float(np.median(soft_depth[edges])) if edges.any() else 0.0
    if usual_level <= 2 * page.noise:  # a blank page has edges too
        return np.zeros_like(edges), False

    def mask_in(window: Window) -> np.ndarray:
        edge, levels = edges[window].astype(np.float32), soft_depth[window]
        # The level is that of the nearest edges, else the block's. Floors keep out faint specks.
        in_block = parts.ink(levels[None], edge, np.float32(usual_level))[0]
        in_block = np.maximum(in_block, usual_level * 0.5)
        nearby = (blur(edge * levels, 2.5) + 0.02 * in_block) / (blur(edge, 2.5) + 0.02)
        # A stroke looks a little wider than its steepest points are apart.
        level = np.maximum(0.85 * nearby, 0.15 * usual_level)
        cost = np.clip(1 - depth[window] / level, -0.5, 1) + (options.sparsity or 0.0)
        smoothness = _SMOOTHNESS if options.smoothness is None else options.smoothness
        price = smoothness * (1 - 0.9 * edge)  # a cut along an edge is nearly free
        return parts.cut(cost, [np.minimum(price, np.roll(price, -1, axis)) for axis in (0, 1)])

    fewest = _FEWEST_LIGHT_WORDS if page.negative else _FEWEST_WORDS
    return _keep_sharp(tiles.map(mask_in), edges, fewest)


def _sharp_edges(depth: np.ndarray) -> np.ndarray:
    """Canny's edges, with thresholds from Otsu's split of the gradient into ink's and paper's."""
    across, down = cv2.Sobel(depth, -1, 1, 0), cv2.Sobel(depth, -1, 0, 1)
    size = cv2.magnitude(across, down)
    unit = max(float(size.max()), 1.0) / 255
    split = unit * cv2.threshold((size / unit).astype(np.uint8), 0, 1, cv2.THRESH_OTSU)[0]
    across, down = ((part * _GRADIENT_UNIT).astype(np.int16) for part in (across, down))

    def canny(low: float, high: float) -> np.ndarray:
        low, high = low * _GRADIENT_UNIT, high * _GRADIENT_UNIT
        return cv2.Canny(across, down, low, high, L2gradient=True) > 0

    # Hysteresis: an edge needs one point that is nearly as sharp as the average edge.
    plain = canny(split, split)
    return canny(split / 2, 0.8 * float(size[plain].mean())) if plain.any() else plain


def _keep_sharp(mask: np.ndarray, edges: np.ndarray, fewest: int) -> tuple[np.ndarray, bool]:
    """The marks that have a sharp edge, and whether they are words, not blobs or a grid."""
    count, labels, stats, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    sharp = np.bincount(labels[mask & grow(edges, 1)], minlength=count) > 0
    outline = np.bincount(labels[mask & grow(~mask, 1)], minlength=count)[sharp]
    width, height, area = stats[sharp, 2:].T
    stroke = 2 * area / np.maximum(outline, 1)  # its thickness
    winding = (np.maximum(width, height) > 3.5 * stroke) & (np.minimum(width, height) > 2 * stroke)
    # A net, such as the mortar of a wall, spans the image and is far wider than its lines.
    net = np.maximum(height / mask.shape[0], width / mask.shape[1]) > 0.9
    net &= np.minimum(width, height) > 25 * stroke
    words = int(np.sum(winding & ~net))
    is_blobs = area[winding].sum() < 0.75 * area.sum()
    is_net = area[net].sum() > 0.6 * area.sum() and words < 40  # a ruled table has many words
    return sharp[np.asarray(labels, int)], words >= fewest and not (is_blobs or is_net)


def find_sheet(colours: np.ndarray) -> tuple[np.ndarray, list[Box]]:
    """A bool plane of the paper, and the photographs, in a shrunk image of luma and chroma."""
    sheet, photographs = ~grow(_bed(colours[..., 0]), 2), _photographs(colours)
    for top, bottom, left, right in photographs:
        sheet[top:bottom, left:right] = False
    return (sheet, photographs) if sheet.mean() > _LEAST_PAPER else (np.ones_like(sheet), [])


def _bed(grey: np.ndarray) -> np.ndarray:
    """The very dark bands that run along the image's sides."""
    count, labels = cv2.connectedComponents((grey < 0.4 * np.median(grey)).view(np.uint8))
    sides = (labels[0], labels[-1], labels[:, 0], labels[:, -1])
    bed = np.any([np.bincount(side, minlength=count) > 0.4 * len(side) for side in sides], axis=0)
    bed[0] = False
    return bed[labels]


def _photographs(colours: np.ndarray) -> list[Box]:
    """Solid areas unlike the paper, with straight sides and paper beyond. A stain has neither."""
    unlike = np.abs(colours - np.median(colours, axis=(0, 1))).max(axis=2) > _UNLIKE
    solid = cv2.morphologyEx(unlike.view(np.uint8), cv2.MORPH_OPEN, _SOLID)
    steps = cv2.morphologyEx(colours, cv2.MORPH_GRADIENT, np.ones((3, 3))).max(axis=2) > _UNLIKE
    borders, boxes = steps & grow(~unlike, 2), []
    for outline in cv2.findContours(solid, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        corners = cv2.boxPoints(cv2.minAreaRect(outline)).round().astype(np.int32)
        frame = cv2.polylines(np.zeros_like(solid), [corners], True, (1,)).view(bool)
        is_full = cv2.contourArea(outline) > _FULL * max(cv2.contourArea(corners), 4 * _SOLID.size)
        inside = borders[2:-2, 2:-2][frame[2:-2, 2:-2]]  # it may run off the page
        if is_full and inside.sum() > _FRAMED * inside.size:
            left, top, width, height = cv2.boundingRect(outline)
            boxes.append((max(top - 1, 0), top + height + 1, max(left - 1, 0), left + width + 1))
    return boxes
