"""With the whole clip known: joining the pieces of one object's track, and dropping scraps."""

import collections
import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from motionseg.analysis.step import OutputFrame
from motionseg.motion.frames import TIME_TOLERANCE, MovingObject, StoredFrame
from motionseg.motion.objects.tracks import ticks
from motionseg.motion.presets import PRESETS
from motionseg.options.motion import TrackOptions

_END = 12  # sightings that tell how a piece begins, or ends
_PLACE, _ROAMING = 0.5, 0.5  # sizes by which an unseen object strays: at once, and in a second
_AREA, _FLOW = 0.6, 0.5  # by which the logarithm of its area strays, and its flow as a share
_MOST = 2.0  # deviations in all, within which two pieces are one
_SCRAP, _STAYS = 0.005, 2.5  # of the frame's area, and the sizes within which such a one stays


class _Piece:
    """An ID, for as long as it is never unseen for longer than the patience."""

    def __init__(self, found: MovingObject, frame: StoredFrame) -> None:
        self.id, self.first_id, self.first = found.id, found.id, frame.index
        self.head: list[tuple[float, ...]] = []  # the area and the velocity in each sighting
        self.tail: collections.deque[tuple[float, ...]] = collections.deque(maxlen=_END)
        self.place, self.way = np.array(found.centre), np.zeros(2)  # both follow the camera
        self.reach, self.areas, self.seen, self.age = 0.0, 0.0, 0, 0.0
        self.confirmed_at, self.has_entered = math.inf, _is_at_border(found, frame)

    def add(self, found: MovingObject, frame: StoredFrame) -> None:
        self.tail.append((found.area, *found.velocity))
        self.head += [self.tail[-1]] * (self.seen < _END)
        self.way, self.place = self.way + found.centre - self.place, np.array(found.centre)
        self.reach = max(self.reach, math.hypot(*self.way))
        self.areas, self.seen = self.areas + found.area / math.prod(frame.size), self.seen + 1
        self.last, self.time, self.has_left = (
            frame.index,
            frame.time or 0,
            _is_at_border(found, frame),
        )


def joined(
    surveyed: Iterable[OutputFrame],
    frames: Iterable[OutputFrame],
    options: TrackOptions,
    *,
    confirms: bool = False,
) -> Iterator[OutputFrame]:
    """The `frames` with their objects' `id` and `confirmed` revised. `surveyed` is a first reading
    of them. With `confirms`, objects are confirmed afresh, since `confirm_after` has changed."""
    pieces, gaps, pixels = _survey(surveyed, options, confirms=confirms)
    following: dict[_Piece, _Piece] = {}
    continued = set[_Piece]()
    for misfit, old, new in sorted(
        ((_misfit(*gap), *gap[:2]) for gap in gaps), key=lambda one: one[0]
    ):
        if misfit < _MOST and old not in following and new not in continued:
            following[old] = new
            continued.add(new)
    taken, new_ids = set[int](), itertools.count(max((one.id for one in pieces), default=0) + 1)
    for first in (piece for piece in pieces if piece not in continued):
        chain = [first]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        area = sum(one.areas for one in chain) / sum(one.seen for one in chain)
        is_scrap = area < _SCRAP and sum(one.reach for one in chain) < _STAYS * math.sqrt(
            area * pixels
        )
        confirmed_at = math.inf if is_scrap else min(one.confirmed_at for one in chain)
        taken.add(number := next(new_ids) if first.id in taken else first.id)
        for piece in chain:
            piece.id, piece.confirmed_at = number, confirmed_at
    beginning, current = {(one.first_id, one.first): one for one in pieces}, dict[int, _Piece]()
    for frame in frames:
        result, objects = frame.result, []
        for found in result.objects:
            piece = current[found.id] = beginning.get((found.id, result.index)) or current[found.id]
            is_confirmed = result.index >= piece.confirmed_at
            objects.append(dataclasses.replace(found, id=piece.id, confirmed=is_confirmed))
        yield dataclasses.replace(frame, result=dataclasses.replace(result, objects=tuple(objects)))


def _survey(
    frames: Iterable[OutputFrame], options: TrackOptions, *, confirms: bool
) -> tuple[list[_Piece], list[tuple[_Piece, _Piece, np.ndarray, float]], int]:
    """The pieces; the way and the seconds from the end of one to the start of another; and the
    count of a frame's pixels."""
    pieces, gaps, waiting, time, pixels = [], [], dict[int, _Piece](), 0.0, 0
    for frame in (one.result for one in frames):
        elapsed, time, pixels = (frame.time or 0) - time, frame.time or 0, math.prod(frame.size)
        patience = -1 if frame.new_scene else options.patience + elapsed + TIME_TOLERANCE
        waiting = {number: one for number, one in waiting.items() if time - one.time <= patience}
        for piece in waiting.values():
            x, y, scale = frame.homography @ (*piece.place, 1)
            piece.place = np.array([x, y]) / scale
        for found in frame.objects:
            if found.id not in waiting:
                pieces.append(new := _Piece(found, frame))
                gaps += [
                    (old, new, new.place - old.place, time - old.time) for old in waiting.values()
                ]
                waiting[found.id] = new
            (piece := waiting[found.id]).add(found, frame)
            is_confirmed = found.confirmed
            if confirms:
                pitch, extent = (
                    math.sqrt(pixels / PRESETS["default"].pixels),
                    math.sqrt(math.prod(found.box[2:])),
                )
                piece.age += (
                    found.moving
                    * (piece.seen > 1)
                    * ticks(elapsed, math.hypot(*found.velocity), extent, pitch)
                )
                is_confirmed = piece.age > options.confirm_after - TIME_TOLERANCE
            piece.confirmed_at = min(piece.confirmed_at, frame.index if is_confirmed else math.inf)
    return pieces, gaps, pixels


def _misfit(old: _Piece, new: _Piece, way: np.ndarray, seconds: float) -> float:
    """In deviations. It must have gone on much as before, and as it does afterwards."""
    if old.last >= new.first or old.has_left or new.has_entered:
        return math.inf
    ends = np.array(old.tail), np.array(new.head)
    areas, flows = (
        [end[:, 0].max() for end in ends],
        [np.median(end[:, 1:], axis=0) for end in ends],
    )
    off_place = math.dist(way, np.mean(flows, axis=0) * (new.first - old.last))
    off_place /= (_PLACE + _ROAMING * seconds) * math.sqrt(min(areas))
    off_flow = math.dist(*flows) / (_FLOW * max(map(np.linalg.norm, flows)) + 1e-3)
    return math.hypot(off_place, off_flow, math.log(areas[0] / areas[1]) / _AREA)


def _is_at_border(found: MovingObject, frame: StoredFrame) -> bool:
    left, top, width, height = found.box
    return (
        min(left, top, frame.size[0] - left - width, frame.size[1] - top - height)
        < 0.01 * frame.size[0]
    )
