"""Where to hide the objects. It errs toward hiding, and looks both ways in time.

A mask misses whatever does not move just now: a head, or a person who stands still. So a place
that was marked stays covered for as long as it looks unlike what was there before. The same is done
backwards in time, and the gaps in each track are bridged. Each part gets its hull and a margin.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import Size
from motionseg.motion.geometry.grids import inverse
from motionseg.motion.geometry.homography import rescaled
from motionseg.motion.objects.cells import erase_small_parts
from motionseg.render.styles import Annotations


class Tuning(NamedTuple):
    cells: int = 30_000  # of the grid on which the cover is worked out
    foresight: int = 250  # frames; at least this many later ones are looked at
    stride: int = 25  # frames between those that are looked at beyond that
    linger: float = 0.04  # seconds for which any marked place stays covered
    memory: int = 25  # frames over which what lies behind the objects is averaged
    change: float = 25.0  # levels by which a place must differ to look unlike
    rim: float = 6.0  # levels by which its outline must have sharpened, or it is no thing
    still: float = 0.2  # cells a frame that a still camera's corners seem to move
    samples: int = 40  # frames from which its usual view is taken
    standing_out: float = 15.0  # levels by which a place must differ from that view more than usual
    smallest: int = 6  # cells
    margin: float = 0.13  # of the square root of a part's area
    least_margin: float = 4.0  # cells
    doubt: int = 40  # cells that a part must owe to other frames for a person to look at it


TUNING = Tuning()


@dataclasses.dataclass(frozen=True)
class CoarseFrame:
    """A frame on the grid."""

    time: float
    colours: np.ndarray
    marked: np.ndarray  # bool
    spared: np.ndarray  # bool: the objects that were not chosen
    boxes: dict[int, np.ndarray]  # by ID: two corners
    camera: np.ndarray  # from the frame before
    new_scene: bool
    spared_ids: frozenset[int]
    bridged: list[np.ndarray] = dataclasses.field(default_factory=list)  # boxes of missed objects

    @classmethod
    def of(cls, picture: Picture, found: Annotations) -> CoarseFrame:
        """The picture and its annotations, shrunk."""
        size = found.mask.shape[::-1]
        scale = min(1.0, math.sqrt(TUNING.cells / math.prod(size)))
        grid = max(1, round(size[0] * scale)), max(1, round(size[1] * scale))
        marked, spared = _shrunk(found.mask, grid), np.zeros(grid[::-1], bool)
        if found.passed_over is not None:
            spared = _shrunk(found.passed_over, grid)
        scales = np.divide(grid, size)
        objects, ids = (*found.objects, *found.others), frozenset(one.id for one in found.others)
        boxes = {one.id: np.reshape(one.box, (2, 2)).cumsum(0) * scales for one in objects}
        camera = np.eye(3) if found.homography is None else rescaled(found.homography, *scales)
        return cls(
            picture.time, picture.rgb(grid), marked, spared, boxes, camera, found.new_scene, ids
        )


def _shrunk(mask: np.ndarray, grid: Size) -> np.ndarray:
    """As floats, so that a speck marks its cell however large the frame is."""
    return cv2.resize(mask.astype(np.float32), grid, interpolation=cv2.INTER_AREA) > 0


class Cover(NamedTuple):
    """A frame's cover, on the grid."""

    time: float
    cells: np.ndarray  # uint8, 255 where it hides
    is_unsure: bool  # a part of it rests on other frames more than on this one's mask

    def enlarged(self, size: Size) -> np.ndarray:
        """As a bool mask of the frame."""
        return cv2.resize(self.cells, size) > 100


class _Carried(NamedTuple):
    held: np.ndarray  # it was marked, and something still stands there
    recent: np.ndarray  # it was marked a moment ago, or is now


def covers(
    frames: Iterable[CoarseFrame],
    margin: float,
    stands: Iterator[np.ndarray],
    *,
    adds_changes: bool,
) -> Iterator[Cover]:
    """Each frame's cover. `margin` is a factor on the usual one, and `stands` are `long_stands`.

    With `adds_changes`, whatever stands out from a still camera's usual view is covered too.
    """
    waiting: list[CoarseFrame] = []

    def decided(count: int) -> Iterator[Cover]:
        found = _with_changes(waiting) if adds_changes else waiting
        backwards, camera, futures = _Propagator(found[-1]), np.eye(3), []
        for frame in reversed(found):
            futures.append(backwards.step(frame, camera))
            camera = inverse(frame.camera)
        for frame in found[:count]:
            past, future = forwards.step(frame, frame.camera), futures.pop()
            guessed = past.held | future.held | (past.recent & future.recent)
            guessed |= next(stands, False) & ~frame.spared
            for (left, top), (right, bottom) in np.rint(frame.bridged).astype(int):
                guessed[top:bottom, left:right] = True
            covered = guessed | past.recent | future.recent
            is_unsure = _is_mostly_guessed(covered, guessed & ~frame.marked, frame.marked)
            yield Cover(frame.time, _widened(covered, margin), is_unsure)
        del waiting[:count]

    for frame in frames:
        if frame.new_scene and waiting:
            yield from decided(len(waiting))
        if not waiting:
            forwards = _Propagator(frame)
        _bridge(waiting, frame)
        waiting.append(frame)
        if len(waiting) == 2 * TUNING.foresight:
            yield from decided(TUNING.foresight)
    if waiting:
        yield from decided(len(waiting))


def long_stands(frames: Iterable[CoarseFrame], count: int) -> Iterator[np.ndarray]:
    """For each frame, where something stands that moves only beyond the foresight.

    One picture stands for many, and is packed, so that hours of footage fit into memory.
    """
    if count < 2 * TUNING.foresight:
        return
    samples = []
    numbered = ((index // TUNING.stride, frame) for index, frame in enumerate(frames))
    for _, group in itertools.groupby(numbered, operator.itemgetter(0)):
        run = [frame for _, frame in group]
        camera = functools.reduce(lambda moved, one: one.camera @ moved, run, np.eye(3))
        marked = np.any([one.marked for one in run], axis=0).view(np.uint8)
        packed = cv2.imencode(".jpg", run[0].colours)[1], cv2.imencode(".png", marked)[1]
        samples.append(
            (packed, run[0].time, camera, any(one.new_scene for one in run[1:]), run[0].new_scene)
        )
    backwards, held = None, []
    for packed, time, camera, has_cut, new_scene in reversed(samples):
        colours, marked = (cv2.imdecode(one, cv2.IMREAD_UNCHANGED) for one in packed)
        frame = CoarseFrame(
            time, colours, marked > 0, marked < 0, {}, camera, new_scene, frozenset()
        )
        backwards = _Propagator(frame) if has_cut or not backwards else backwards
        held.append(
            cv2.imencode(".png", backwards.step(frame, inverse(camera)).held.view(np.uint8))[1]
        )
        backwards = None if new_scene else backwards
    for one in reversed(held):
        yield from itertools.repeat(cv2.imdecode(one, cv2.IMREAD_UNCHANGED) > 0, TUNING.stride)


def _bridge(earlier: Sequence[CoarseFrame], latest: CoarseFrame) -> None:
    """Give the frames in which an object was missed a box on the line between its appearances."""
    for number, box in latest.boxes.items():
        appearances = (back for back, one in enumerate(reversed(earlier), 1) if number in one.boxes)
        steps = next(appearances, 0)
        if steps and number in latest.spared_ids & earlier[-steps].spared_ids:
            continue
        for back in range(1, steps):
            earlier[-back].bridged.append(
                box + (earlier[-steps].boxes[number] - box) * back / steps
            )


def _with_changes(frames: Sequence[CoarseFrame]) -> Sequence[CoarseFrame]:
    """The model passes over what is small, faint or brief. A cover must not."""
    grid = frames[0].colours.shape[1::-1]
    if np.median([_travel(frame.camera, grid) for frame in frames]) > TUNING.still:
        return frames
    samples = np.array([one.colours for one in frames[:: -(-len(frames) // TUNING.samples)]])
    usual = np.median(samples, axis=0).astype(np.uint8)
    unrest = np.median([_distance(colours, usual) for colours in samples], axis=0)
    limit = TUNING.standing_out + unrest

    def marked(frame: CoarseFrame) -> np.ndarray:
        exposure = np.median(frame.colours[::4, ::4].astype(int) - usual[::4, ::4])
        changed = _distance(frame.colours, cv2.add(usual, (exposure,) * 4)) > limit
        changed &= cv2.dilate(frame.spared.view(np.uint8), np.ones((5, 5), np.uint8)) == 0
        erase_small_parts(changed.view(np.uint8), TUNING.smallest)
        return frame.marked | changed

    return [dataclasses.replace(frame, marked=marked(frame)) for frame in frames]


class _Propagator:
    """Carries the marked places through the frames, in one direction of time."""

    def __init__(self, first: CoarseFrame) -> None:
        self._behind: np.ndarray = first.colours.astype(np.float32)
        self._seen: np.ndarray = np.zeros(first.marked.shape, np.float32)  # frames in `behind`
        self._held: np.ndarray = np.zeros(first.marked.shape, np.uint8)
        self._age: np.ndarray = np.full(first.marked.shape, np.inf, np.float32)  # since marked
        self._time, self._drift = first.time, np.eye(3)

    def step(self, frame: CoarseFrame, camera: np.ndarray) -> _Carried:
        """`camera` leads here from the frame that was given last."""
        # Without the finest detail, which what lies behind loses as the camera moves.
        colours = cv2.GaussianBlur(frame.colours, (3, 3), 0)
        marked, square = frame.marked, np.ones((3, 3), np.uint8)
        self._follow(camera)
        self._age += abs(frame.time - self._time)
        self._age[marked], self._time = 0, frame.time
        recent, behind = self._age <= TUNING.linger + 1e-3, cv2.convertScaleAbs(self._behind)
        stands = (self._seen > 0) & (_distance(colours, behind) > TUNING.change) & ~marked
        # What stands there may creep, but not onto a spared object, which would carry it along.
        near = np.where(frame.spared, self._held, cv2.dilate(self._held, square)).view(bool)
        held = _without_ghosts(near & stands, marked, colours, behind)
        self._held = (held | marked).view(np.uint8)

        is_free = cv2.dilate((held | recent).view(np.uint8), square) == 0
        is_free &= ~frame.spared
        self._seen = np.minimum(self._seen + is_free, TUNING.memory)
        self._behind += (colours - self._behind) * (is_free / np.maximum(self._seen, 1))[..., None]
        return _Carried(held, recent)

    def _follow(self, camera: np.ndarray) -> None:
        """Small moves add up until they reach half a cell, since each warp blurs."""
        self._drift, grid = camera @ self._drift, self._held.shape[::-1]
        if _travel(self._drift, grid) < 0.5:
            return
        self._behind = cv2.warpPerspective(
            self._behind,
            self._drift,
            grid,
            flags=cv2.INTER_LANCZOS4,
            borderMode=cv2.BORDER_REPLICATE,
        )
        self._seen, self._held, self._age = (
            cv2.warpPerspective(old, self._drift, grid, flags=cv2.INTER_NEAREST, borderValue=beyond)
            for old, beyond in ((self._seen, 0), (self._held, 0), (self._age, math.inf))
        )
        self._drift = np.eye(3)


def _travel(camera: np.ndarray, grid: tuple[int, ...]) -> float:
    corners = np.array([[(0, 0), (grid[0], 0), (0, grid[1]), grid]], float)
    return float(np.abs(cv2.perspectiveTransform(corners, camera) - corners).max())


def _distance(colours: np.ndarray, others: np.ndarray) -> np.ndarray:
    return cv2.blur(cv2.transform(cv2.absdiff(colours, others), np.full((1, 3), 1 / 3)), (3, 3))


def _without_ghosts(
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
    gain = np.bincount(
        cv2.dilate(parts, square)[rim], now[rim].astype(float) - before[rim] - TUNING.rim, count
    )
    return held & (gain >= 0)[np.asarray(parts, np.intp)]


def _is_mostly_guessed(covered: np.ndarray, guessed: np.ndarray, marked: np.ndarray) -> bool:
    count, parts = cv2.connectedComponents(covered.view(np.uint8))
    owed, own = (np.bincount(parts[cells], minlength=count) for cells in (guessed, marked))
    return bool(np.any(owed > np.maximum(own, TUNING.doubt)))


def _widened(covered: np.ndarray, margin: float) -> np.ndarray:
    cells = np.zeros(covered.shape, np.uint8)
    parts, _ = cv2.findContours(covered.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    for outline in parts:
        hull = cv2.convexHull(outline)
        width = margin * (TUNING.least_margin + TUNING.margin * math.sqrt(cv2.contourArea(outline)))
        cv2.fillConvexPoly(cells, hull, 255)
        cv2.polylines(cells, [np.repeat(hull, 2, axis=0)], True, 255, max(1, round(2 * width)))
    return cells
