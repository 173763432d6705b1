"""What changes along with an object, though no mask holds it: its shadow, or what it carries."""

import collections
import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import cv2
import numpy as np

from motionseg.motion.geometry.grids import inverse
from motionseg.render.coarse_frames import CoarseFrame

CELLS = 100_000  # a long shadow is thin
_REACH, _VIEWS = 60, 12  # frames either way, and how many of them a frame is compared with
_CHANGE = 7, 25  # grey levels by which a place must be darker, or lighter
_LINK = np.ones((7, 7), np.uint8)  # bridges gaps, as under a foot in the air
_LARGEST = 3  # times the objects' area; more than that is water or leaves
_SQUARE = np.ones((3, 3), np.uint8)


class _View(NamedTuple):
    frame: CoarseFrame
    grey: np.ndarray  # float32, and NaN on the objects
    camera: np.ndarray  # from the scene's first frame
    scene: int


def shadows(frames: Iterable[CoarseFrame]) -> Iterator[np.ndarray]:
    """For each frame, uint8 cells: the changes that hang together with its chosen objects."""
    window = collections.deque[_View | None](maxlen=2 * _REACH + 1)
    for view in itertools.chain(_views(frames), [None] * _REACH):
        window.append(view)
        if len(window) > _REACH and (own := window[-1 - _REACH]):
            others = [one for one in window if one and one is not own and one.scene == own.scene]
            yield _attached(own, others[:: -(-len(others) // _VIEWS) or 1])


def _views(frames: Iterable[CoarseFrame]) -> Iterator[_View]:
    camera, scene = np.eye(3), 0
    for frame in frames:
        camera = np.eye(3) if frame.new_scene else frame.camera @ camera
        scene += frame.new_scene
        grey = cv2.cvtColor(frame.colours, cv2.COLOR_RGB2GRAY).astype(np.float32)
        yield _View(frame, np.where(frame.marked | frame.spared, np.nan, grey), camera, scene)


def _attached(own: _View, others: list[_View]) -> np.ndarray:
    frame, grid, to_scene = own.frame, own.grey.shape[::-1], inverse(own.camera)
    if not frame.marked.any():
        return np.zeros(own.grey.shape, np.uint8)
    darker, lighter, seen = np.zeros((3, *own.grey.shape), np.uint8)
    for other in others:
        flags, warp = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, other.camera @ to_scene
        view = cv2.warpPerspective(other.grey, warp, grid, flags=flags, borderValue=np.nan)
        exposure = (own.grey - view)[::8, ::8]
        view += np.median([0, *exposure[exposure == exposure].tolist()])
        # Its neighbours count too, since the camera is not known exactly.
        darker += own.grey < cv2.erode(view, _SQUARE) - _CHANGE[0]
        lighter += own.grey > cv2.dilate(view, _SQUARE) + _CHANGE[1]
        seen += view == view
    # A shadow that is dragged along its own length covers a place in most frames.
    changed = ((darker > np.maximum(0.3 * seen, 1)) | (lighter > 0.7 * seen)).view(np.uint8)
    changed = cv2.medianBlur(cv2.dilate(changed, np.ones((2, 2), np.uint8)), 3)
    count, parts = cv2.connectedComponents(cv2.dilate(changed | frame.marked, _LINK))
    kinds = frame.marked, frame.spared, changed > 0
    chosen, spared, area = (np.bincount(parts[cells], minlength=count) for cells in kinds)
    is_attached = (spared == 0) & (area < _LARGEST * chosen)
    return cv2.dilate(changed * is_attached[np.asarray(parts, np.intp)], _LINK)
