"""The mask of small text on a plain ground, as in a screenshot.

Such text comes in many colours, and is often too thin for any pixel to be pure ink. But the colour
behind it is known exactly, so a pixel is text where it differs from that colour by at least half of
the largest difference nearby.
"""

import cv2
import numpy as np
from scipy.spatial import KDTree

from motionseg.text.blocks import Parts, grow, nearest_of
from motionseg.text.strokes import Crossings
from motionseg.text.tiles import Window

_SMOOTHNESS = 0.02
_CROWD, _CROWD_RADIUS = 14, 24  # text has this many crossings within this many pixels; twigs do not
_DRAWN = 0.65  # the least share of pixels that repeat a neighbour, in a drawn image
_BOLD = 60  # the least contrast, in levels
_OTHER_GROUND = 25  # levels: a wide area that differs by more is another panel or a picture
_WORD = (9, 21)  # pixels: the area in which some stroke shows the ink nearly unmixed
_ALONG_LINES = (2.5, 1)  # stretches places, so that a line's own crossings are the nearest
_THICKEST, _REACH = 7, 6  # pixels
_WEIGHTS = np.array([1, 0.25, 0.25], np.float32)  # chroma counts less: subpixel rendering tints it


def find_plain(pixels: np.ndarray, crossings: Crossings) -> Crossings:
    """The crowds of thin, bold crossings whose surroundings are mostly of one colour."""
    grey, repeats = pixels[..., 0], np.zeros(pixels.shape[:2], bool)
    repeats[1:, 1:] = (grey[1:, 1:] == grey[:-1, 1:]) | (grey[1:, 1:] == grey[1:, :-1])
    drawn = cv2.blur(repeats * np.uint8(255), (49, 49))  # a camera's noise lets few pixels repeat
    plain = crossings[
        (np.maximum(crossings.at(drawn), drawn.mean()) > 255 * _DRAWN)
        & (crossings.backing > 0.4)  # the ground is common around it
        & (crossings.contrast > _BOLD)
        & (crossings.share < 0.35)  # and its own colour is not
        & (crossings.width < _THICKEST - 2)
    ]
    places = plain.place * _ALONG_LINES
    crowded = KDTree(places).query(places, [_CROWD])[0][:, 0] < _CROWD_RADIUS
    return plain[crowded & (crowded.sum() >= 3 * _CROWD)]


def plain_mask(
    pixels: np.ndarray, window: Window, plain: Crossings, others: np.ndarray, parts: Parts
) -> np.ndarray:
    """The mask in one window: decided here near the plain crossings, and by `others` elsewhere."""
    nearest, distance = nearest_of(plain.place, window, others.shape)
    if nearest is None:
        return others
    depth = np.sqrt((pixels[window] - plain.ground[nearest]) ** 2 @ _WEIGHTS)
    # A neighbouring panel or picture differs from the ground too, but it is not thin.
    square = np.ones((_THICKEST, _THICKEST), np.uint8)
    thick = cv2.morphologyEx(depth, cv2.MORPH_OPEN, square) > _OTHER_GROUND
    thin = (distance < _REACH) & ~grow(thick, 1)
    boldest = cv2.dilate(depth * thin, np.ones(_WORD, np.uint8))
    cost = np.where(thin, 0.5 - depth / np.maximum(boldest, _BOLD), 0.5 - others)
    smoothness = _SMOOTHNESS if parts.options.smoothness is None else parts.options.smoothness
    return parts.cut(cost + (parts.options.sparsity or 0.0), smoothness)
