"""One picture that shows which ID is which object."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable, Sequence

import cv2
import numpy as np

from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import MovingObject, Size
from motionseg.render.drawing import label

MOST_TILES = 1000
_SIDE, _GAP = 200, 4  # pixels of a tile, and between two
_THUMBNAILS = 3  # small pictures under a tile, which show if its ID has passed to another object
_SMALL = _SIDE // _THUMBNAILS
_HEIGHT = _SIDE + _SMALL
_WHITE = 255, 255, 255


@dataclasses.dataclass
class _Tile:
    first: float
    last: float = 0.0
    area: int = 0
    pixels: np.ndarray = dataclasses.field(init=False)
    thumbnails: list[np.ndarray] = dataclasses.field(default_factory=list)
    appearances: int = 0
    stride: int = 1  # appearances between thumbnails; it doubles, so that few are held

    def add(self, time: float, found: MovingObject, pixels: Callable[[], np.ndarray]) -> None:
        self.last = time
        if found.area > self.area:
            self.area, self.pixels = found.area, _portrait(pixels(), found.box, _SIDE)
        if self.appearances % self.stride == 0:
            self.thumbnails.append(_portrait(pixels(), found.box, _SMALL))
        if len(self.thumbnails) > 4 * _THUMBNAILS:
            self.thumbnails, self.stride = self.thumbnails[::2], 2 * self.stride
        self.appearances += 1

    def draw(self, shown: np.ndarray, number: int) -> None:
        shown[:_SIDE] = self.pixels
        middles = (np.arange(_THUMBNAILS) + 0.5) * len(self.thumbnails) / _THUMBNAILS
        shown[_SIDE:, : _THUMBNAILS * _SMALL] = np.hstack(
            [self.thumbnails[int(at)] for at in middles]
        )
        label(shown, str(number), (0, 0), _WHITE, zoom=4)
        label(shown[:_SIDE], f"{self.first:.1f} to {self.last:.1f} s", (0, _SIDE), _WHITE)


def contact_sheet(
    frames: Iterable[tuple[Picture, Sequence[MovingObject]]], size: Size
) -> tuple[np.ndarray, bool]:
    """Each confirmed object at its largest, with its ID and times; and whether all had room."""
    tiles, has_all = dict[int, _Tile](), True
    for picture, objects in frames:
        pixels = functools.cache(functools.partial(picture.rgb, size))
        for found in (found for found in objects if found.confirmed):
            if found.id not in tiles and len(tiles) == MOST_TILES:
                has_all = False
                continue
            tiles.setdefault(found.id, _Tile(picture.time)).add(picture.time, found, pixels)
    columns = max(1, math.ceil(math.sqrt(len(tiles))))
    pitch, rows = np.add((_HEIGHT, _SIDE), _GAP), max(1, -(-len(tiles) // columns))
    sheet = np.zeros((*(pitch * (rows, columns)), 3), np.uint8)
    for place, (number, tile) in enumerate(sorted(tiles.items())):
        top, left = pitch * divmod(place, columns) + _GAP // 2
        tile.draw(sheet[top : top + _HEIGHT, left : left + _SIDE], number)
    if not tiles:
        label(sheet, "no objects", (0, 0), _WHITE)
    return sheet, has_all


def _portrait(pixels: np.ndarray, box: tuple[int, int, int, int], shown: int) -> np.ndarray:
    """A square round the box, which is drawn in, since neighbours show too."""
    corner, sides = np.reshape(box, (2, 2))
    side = round(1.4 * sides.max()) + 8
    square = cv2.getRectSubPix(pixels, (side, side), (corner + (sides - 1) / 2).tolist())
    tile = cv2.resize(square, (shown, shown), interpolation=cv2.INTER_AREA)
    first, last = (
        np.rint(shown / 2 * (1 + np.outer((-1, 1), sides + 4) / side)).astype(int).tolist()
    )
    return cv2.rectangle(tile, first, last, (255, 220, 0), 1)
