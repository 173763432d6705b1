"""Marks drawn on an RGB picture, in place. Only the part that holds objects is touched."""

import collections
import colorsys
from collections.abc import Sequence

import cv2
import numpy as np

from motionseg.media.video.clip import BT709
from motionseg.motion.frames import MovingObject
from motionseg.motion.geometry.grids import occupied_part
from motionseg.options.motion import Polygon
from motionseg.options.render import MAGENTA, OPACITY

Colour = tuple[int, ...]  # a level for each channel

_MAGENTA_BT709, _MAGENTA_BT601 = (73, 177, 233), (98, 165, 228)  # Y, U, V
_YELLOW = (255, 220, 0)
_TRAIL_FRAMES = 40
_FONT = cv2.FONT_HERSHEY_SIMPLEX


def highlight(picture: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The look of overlay.mp4: a tint with an outline. Returns `picture`."""
    tint(picture, mask)
    outline(picture, mask)
    return picture


def mask_picture(mask: np.ndarray) -> np.ndarray:
    return mask * np.uint8(255)


def highlight_planes(planes: Sequence[np.ndarray], mask: np.ndarray, matrix: int) -> None:
    """`highlight` on the Y, U and V planes of a 4:2:0 picture."""
    colour = _MAGENTA_BT709 if matrix == BT709 else _MAGENTA_BT601
    if part := occupied_part(mask, margin=8):
        rows, columns = (slice(side.start // 2, -(-side.stop // 2)) for side in part)
        whole = np.s_[2 * rows.start : 2 * rows.stop, 2 * columns.start : 2 * columns.stop]
        halved = np.ascontiguousarray(mask[whole][::2, ::2])
        crops = (whole, mask[whole]), *[((rows, columns), halved)] * 2
        for plane, (crop, plane_mask), level in zip(planes, crops, colour, strict=True):
            tint(plane[crop], plane_mask, (level,))
            outline(plane[crop], plane_mask, (level,), _line_width(plane))


def tint(
    picture: np.ndarray, mask: np.ndarray, colour: Colour = MAGENTA, opacity: float = OPACITY
) -> None:
    if part := occupied_part(mask):
        blend = np.c_[np.eye(len(colour)) * (1 - opacity), np.multiply(colour, opacity)]
        cv2.copyTo(cv2.transform(picture[part], blend), mask[part].view(np.uint8), picture[part])


def outline(
    picture: np.ndarray, mask: np.ndarray, colour: Colour = MAGENTA, width: int = 0
) -> None:
    """Trace the edges of the bool `mask`, those of its holes too."""
    if part := occupied_part(mask):
        marked, corner = mask[part].view(np.uint8), (part[1].start, part[0].start)
        edges, _ = cv2.findContours(marked, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE, offset=corner)
        cv2.drawContours(picture, edges, -1, colour, width or _line_width(picture))


def label(
    picture: np.ndarray, text: str, corner: tuple[int, int], colour: Colour, zoom: float = 1
) -> None:
    """Black text on a coloured tag that stands on `corner`, moved into the picture if need be."""
    scale = max(0.4, zoom * min(picture.shape[:2]) / 1000)
    weight = max(1, round(scale * 1.5))
    (width, height), below = cv2.getTextSize(text, _FONT, scale, weight)
    width, height = width + 4, height + below + 2
    left = max(0, min(corner[0], picture.shape[1] - width))
    top = max(0, corner[1] - height)
    cv2.rectangle(picture, (left, top), (left + width, top + height), colour, cv2.FILLED)
    origin = (left + 2, top + height - below)
    cv2.putText(picture, text, origin, _FONT, scale, (0, 0, 0), weight, cv2.LINE_AA)


def mark_objects(picture: np.ndarray, mask: np.ndarray, objects: Sequence[MovingObject]) -> None:
    """Outline the mask on a smaller picture, and box each object so that a speck stands out."""
    size = picture.shape[1], picture.shape[0]
    outline(picture, cv2.resize(mask_picture(mask), size, interpolation=cv2.INTER_AREA) > 127)
    scale, room = np.divide(size, mask.shape[::-1]), 5
    for found in objects:
        corner, sides = np.reshape(found.box, (2, 2)) * scale
        first, last = np.rint([corner - room, corner + sides + room]).astype(int).tolist()
        cv2.rectangle(picture, first, last, _YELLOW, 2)


def draw_counts(picture: np.ndarray, captions: Sequence[tuple[Polygon, str]]) -> None:
    """Draw each line or zone, with its caption at its highest point in the picture."""
    height, width = picture.shape[:2]
    for points, _ in captions:
        corners = np.rint(points).astype(np.int32)
        for colour, extra in (((0, 0, 0), 2), (_YELLOW, 0)):
            thickness = 2 * _line_width(picture) + extra
            cv2.polylines(picture, [corners], len(points) > 2, colour, thickness, cv2.LINE_AA)
    for points, text in captions:
        x, y = min(np.clip(points, 0, (width, height)).astype(int).tolist(), key=lambda p: p[::-1])
        label(picture, text, (x, y), _YELLOW)


class Boxes:
    """Draws each object's box, and once it is confirmed, its ID and trail. Give it every frame."""

    def __init__(self) -> None:
        self._trails: dict[int, np.ndarray] = {}
        self._unseen: collections.Counter[int] = collections.Counter()

    def draw(
        self, picture: np.ndarray, objects: Sequence[MovingObject], homography: np.ndarray
    ) -> None:
        """Trails are warped by the camera's motion, so they stay fixed in the scene."""
        self._follow(objects, homography)
        width = _line_width(picture)
        for found in objects:
            colour = _colour_of(found.id)
            cv2.rectangle(picture, found.box, colour, width)
            if found.confirmed:
                trail = np.clip(self._trails[found.id], -1e5, 1e5).round().astype(np.int32)
                cv2.polylines(picture, [trail], False, colour, width, cv2.LINE_AA)
                label(picture, str(found.id), found.box[:2], colour)

    def _follow(self, objects: Sequence[MovingObject], homography: np.ndarray) -> None:
        self._unseen.update(self._trails.keys())
        for number, trail in list(self._trails.items()):
            if self._unseen[number] > _TRAIL_FRAMES:
                del self._trails[number], self._unseen[number]
            else:
                self._trails[number] = cv2.perspectiveTransform(trail[None], homography)[0]
        for found in objects:
            past = self._trails.get(found.id, np.empty((0, 2)))
            self._trails[found.id] = np.vstack([past[-_TRAIL_FRAMES:], found.centre])
            self._unseen[found.id] = 0


def _line_width(picture: np.ndarray) -> int:
    return max(1, round(min(picture.shape[:2]) / 320))


def _colour_of(number: int) -> Colour:
    """Hues step by the golden ratio, so that consecutive IDs get distinct colours."""
    red, green, blue = colorsys.hsv_to_rgb(number * 0.618034 % 1, 0.7, 1)
    return round(255 * red), round(255 * green), round(255 * blue)
