"""Keeping a place covered for as long as what was marked there still stands."""

import functools
import itertools
import math
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import cv2
import numpy as np

from motionseg.motion.geometry.grids import inverse
from motionseg.motion.geometry.homography import disagreement
from motionseg.render.coarse_frames import CoarseFrame, distance

_LINGER = 0.04  # seconds for which any marked place stays covered
_MEMORY = 25  # frames over which what lies behind the objects is averaged
_CHANGE = 25.0  # levels by which a place must differ to look unlike
_MOST = 0.45  # of a part must look the same for all of it to stay
_RIM = 6.0  # levels by which its outline must have sharpened, or it is no thing
_STRIDE = 25  # frames for which one picture stands in `LongStands`


class Carried(NamedTuple):
    held: np.ndarray  # it was marked, and something still stands there
    recent: np.ndarray  # it was marked a moment ago, or is now


class Propagator:
    """Carries the marked places through the frames, in one direction of time."""

    def __init__(self, first: CoarseFrame) -> None:
        self._behind: np.ndarray = first.colours.astype(np.float32)
        self._seen: np.ndarray = np.zeros(first.marked.shape, np.float32)  # frames in `behind`
        self._looks: np.ndarray = first.colours.copy()  # as each place was when last marked
        self._held: np.ndarray = np.zeros(first.marked.shape, np.uint8)
        self._age: np.ndarray = np.full(first.marked.shape, np.inf, np.float32)  # since marked
        self._time, self._drift = first.time, np.eye(3)

    def step(self, frame: CoarseFrame, camera: np.ndarray) -> Carried:
        """`camera` leads here from the frame that was given last."""
        # Without the finest detail, which what lies behind loses as the camera moves.
        colours = cv2.GaussianBlur(frame.colours, (3, 3), 0)
        marked, square = frame.marked, np.ones((3, 3), np.uint8)
        self._follow(camera)
        is_backwards = frame.time < self._time
        self._age += abs(frame.time - self._time)
        self._age[marked], self._time = 0, frame.time
        recent, behind = self._age <= _LINGER + 1e-3, cv2.convertScaleAbs(self._behind)
        stands = (self._seen > 0) & (distance(colours, behind) > _CHANGE) & ~marked
        # What stands there may creep, but not onto a spared object, which would carry it along.
        near = np.where(frame.spared, self._held, cv2.dilate(self._held, square)).view(bool)
        held = without_ghosts(near & stands, marked, colours, behind)
        # A mask may linger where something was, but never comes before it.
        held |= self._unchanged(colours, marked, (self._seen == 0) | (stands & is_backwards))
        self._held = (held | marked).view(np.uint8)
        self._looks[marked] = colours[marked]

        is_free = cv2.dilate((held | recent).view(np.uint8), square) == 0
        is_free &= ~frame.spared
        self._seen = np.minimum(self._seen + is_free, _MEMORY)
        self._behind += (colours - self._behind) * (is_free / np.maximum(self._seen, 1))[..., None]
        return Carried(held, recent)

    def _unchanged(
        self, colours: np.ndarray, marked: np.ndarray, may_stand: np.ndarray
    ) -> np.ndarray:
        """The parts that have lost their mark, though most of each looks the same as it did."""
        count, parts = cv2.connectedComponents((self._held.view(bool) & ~marked).view(np.uint8))
        is_alike = (parts > 0) & may_stand & (distance(colours, self._looks) < _CHANGE)
        alike, whole = (np.bincount(p, minlength=count) for p in (parts[is_alike], parts.ravel()))
        stays = (alike > _MOST * whole)[np.asarray(parts, np.intp)]
        # A mask's loose rim looks the same too.
        covered = (stays | marked).view(np.uint8)
        thick = cv2.morphologyEx(covered, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
        return thick.view(bool) & ~marked

    def _follow(self, camera: np.ndarray) -> None:
        """Small moves add up until they reach half a cell, since each warp blurs."""
        self._drift, grid = camera @ self._drift, self._held.shape[::-1]
        if disagreement(self._drift, np.eye(3), self._held.shape) < 0.5:
            return
        self._behind, self._looks = (
            cv2.warpPerspective(
                old, self._drift, grid, flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REPLICATE
            )
            for old in (self._behind, self._looks)
        )
        self._seen, self._held, self._age = (
            cv2.warpPerspective(old, self._drift, grid, flags=cv2.INTER_NEAREST, borderValue=beyond)
            for old, beyond in ((self._seen, 0), (self._held, 0), (self._age, math.inf))
        )
        self._drift = np.eye(3)


def without_ghosts(
    held: np.ndarray, marked: np.ndarray, colours: np.ndarray, behind: np.ndarray
) -> np.ndarray:
    """A place that something has left differs too, but only the old picture has its outline."""
    if not held.any():
        return held
    square = np.ones((3, 3), np.uint8)
    count, parts = cv2.connectedComponents(held.view(np.uint8), ltype=cv2.CV_16U)
    now, before = (
        cv2.morphologyEx(cv2.cvtColor(one, cv2.COLOR_RGB2GRAY), cv2.MORPH_GRADIENT, square)
        for one in (colours, behind)
    )
    rim = cv2.morphologyEx(held.view(np.uint8), cv2.MORPH_GRADIENT, square).view(bool) & ~marked
    sharpening = now[rim].astype(float) - before[rim] - _RIM
    gain = np.bincount(cv2.dilate(parts, square)[rim], sharpening, count)
    return held & (gain >= 0)[np.asarray(parts, np.intp)]


class _Summary(NamedTuple):
    """A stride of frames. It is packed, so that hours of footage fit into memory."""

    time: float
    jpeg: np.ndarray  # of the first
    marked: bytes  # what it shows, and any of them marks
    camera: np.ndarray  # from the first to the last
    has_cut: bool

    @classmethod
    def of(cls, frames: Sequence[CoarseFrame]) -> Self:
        jpeg = cv2.imencode(".jpg", frames[0].colours)[1]
        first = frames[0].colours
        shown = (one.marked & (distance(one.colours, first) < _CHANGE) for one in frames)
        marked = zlib.compress(functools.reduce(np.logical_or, shown).tobytes())
        camera = functools.reduce(lambda moved, one: one.camera @ moved, frames, np.eye(3))
        return cls(frames[0].time, jpeg, marked, camera, any(one.new_scene for one in frames))

    def frame(self) -> CoarseFrame:
        colours = np.asarray(cv2.imdecode(self.jpeg, cv2.IMREAD_COLOR))
        marked = _unpacked(self.marked, colours.shape[:2])
        return CoarseFrame(
            self.time, colours, marked, marked & False, {}, self.camera, False, frozenset()
        )


class LongStands:
    """For each frame, where something stands that moves at any later time in its scene.

    It reads the frames once, and can then be iterated again and again.
    """

    def __init__(self, frames: Iterator[CoarseFrame]) -> None:
        strides = iter(lambda: list(itertools.islice(frames, _STRIDE)), [])
        self._held: list[bytes] = []  # for each stride, from the last
        backwards = None
        for summary in reversed(list(map(_Summary.of, strides))):
            frame = summary.frame()
            backwards = backwards or Propagator(frame)
            held = backwards.step(frame, inverse(frame.camera)).held
            self._held.append(zlib.compress(held.tobytes()))
            self._shape = held.shape
            backwards = None if summary.has_cut else backwards

    def __iter__(self) -> Iterator[np.ndarray]:
        for packed in reversed(self._held):
            yield from itertools.repeat(_unpacked(packed, self._shape), _STRIDE)


def _unpacked(packed: bytes, shape: tuple[int, ...]) -> np.ndarray:
    return np.frombuffer(zlib.decompress(packed), bool).reshape(shape)
