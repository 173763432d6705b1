"""One picture that shows which ID is which object."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence

import cv2
import numpy as np

from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import MovingObject, Size
from motionseg.render.drawing import label

MOST_TILES = 1000
_SIDE, _GAP = 200, 4  # pixels of a tile, and between two


@dataclasses.dataclass
class _Tile:
    first: float
    last: float = 0.0
    area: int = 0
    pixels: np.ndarray = dataclasses.field(init=False)


def contact_sheet(
    frames: Iterable[tuple[Picture, Sequence[MovingObject]]], size: Size
) -> tuple[np.ndarray, bool]:
    """Each confirmed object at its largest, with its ID and times; and whether all had room."""
    tiles, has_all = dict[int, _Tile](), True
    for picture, objects in frames:
        pixels = None
        for found in (found for found in objects if found.confirmed):
            if found.id not in tiles and len(tiles) == MOST_TILES:
                has_all = False
                continue
            tile = tiles.setdefault(found.id, _Tile(picture.time))
            tile.last = picture.time
            if found.area > tile.area:
                pixels = picture.rgb(size) if pixels is None else pixels
                tile.area, tile.pixels = found.area, _portrait(pixels, found.box)
    columns = max(1, math.ceil(math.sqrt(len(tiles))))
    pitch, white = _SIDE + _GAP, (255, 255, 255)
    sheet = np.zeros((max(1, -(-len(tiles) // columns)) * pitch, columns * pitch, 3), np.uint8)
    for place, (number, tile) in enumerate(sorted(tiles.items())):
        top, left = (pitch * index + _GAP // 2 for index in divmod(place, columns))
        shown = sheet[top : top + _SIDE, left : left + _SIDE]
        shown[:] = tile.pixels
        label(shown, str(number), (0, 0), white, zoom=4)
        label(shown, f"{tile.first:.1f} to {tile.last:.1f} s", (0, _SIDE), white)
    if not tiles:
        label(sheet, "no objects", (0, 0), white)
    return sheet, has_all


def _portrait(pixels: np.ndarray, box: tuple[int, int, int, int]) -> np.ndarray:
    """A square round the box, which is drawn in, since neighbours show too."""
    corner, sides = np.reshape(box, (2, 2))
    side = round(1.4 * sides.max()) + 8
    square = cv2.getRectSubPix(pixels, (side, side), (corner + (sides - 1) / 2).tolist())
    tile = cv2.resize(square, (_SIDE, _SIDE), interpolation=cv2.INTER_AREA)
    first, last = (
        np.rint(_SIDE / 2 * (1 + np.outer((-1, 1), sides + 4) / side)).astype(int).tolist()
    )
    return cv2.rectangle(tile, first, last, (255, 220, 0), 1)
