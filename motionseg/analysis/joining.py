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

_END = 12  # sightings that tell how a piece begins, or ends
_PLACE, _ROAMING = 0.5, 0.5  # sizes by which an unseen object strays: at once, and in a second
_AREA, _FLOW = 0.6, 0.5  # by which the logarithm of its area strays, and its flow as a share
_MOST = 2.0  # deviations in all, within which two pieces are one
_SCRAP, _STAYS = 0.005, 2.5  # of the frame's area, and the sizes within which such a one stays


class _Piece:
    """An ID, for as long as it is never unseen for longer than the patience."""

    def __init__(self, found: MovingObject, frame: StoredFrame) -> None:
        self.id, self.first, self.has_entered = found.id, frame.index, _is_at_border(found, frame)
        self.head: list[tuple[float, ...]] = []  # the area and the velocity in each sighting
        self.tail: collections.deque[tuple[float, ...]] = collections.deque(maxlen=_END)
        self.place, self.way = np.array(found.centre), np.zeros(2)  # both follow the camera
        self.reach, self.areas, self.seen, self.age, self.confirmed_at = 0.0, 0, 0, 0.0, math.inf

    def add(self, found: MovingObject, frame: StoredFrame, confirm_after: float | None) -> None:
        is_confirmed, self.pixels = found.confirmed, math.prod(frame.size)
        if confirm_after is not None:
            if self.seen and found.moving:
                seconds = ((frame.time or 0) - self.time) / (frame.index - self.last)
                speed, extent = math.hypot(*found.velocity), math.sqrt(math.prod(found.box[2:]))
                pitch = math.sqrt(self.pixels / PRESETS["default"].pixels)
                self.age += ticks(seconds, speed, extent, pitch)
            is_confirmed = self.age > confirm_after - TIME_TOLERANCE
        self.confirmed_at = min(self.confirmed_at, frame.index if is_confirmed else math.inf)
        self.tail.append((found.area, *found.velocity))
        self.head += [self.tail[-1]] * (self.seen < _END)
        self.way, self.place = self.way + found.centre - self.place, np.array(found.centre)
        self.reach, self.has_left = max(self.reach, *abs(self.way)), _is_at_border(found, frame)
        self.areas, self.seen = self.areas + found.area, self.seen + 1
        self.last: int = frame.index
        self.time: float = frame.time or 0


class Joiner:
    """Surveys a first reading of the frames. With `confirm_after`, it confirms objects afresh."""

    def __init__(
        self, frames: Iterable[OutputFrame], patience: float, confirm_after: float | None = None
    ) -> None:
        self._pieces: dict[tuple[int, int], _Piece] = {}  # by the ID and the first frame
        gaps, waiting, time = [], dict[int, _Piece](), 0.0
        for frame in (one.result for one in frames):
            since = math.inf if frame.new_scene else time - patience - TIME_TOLERANCE
            waiting, time = {n: p for n, p in waiting.items() if p.time >= since}, frame.time or 0
            for piece in waiting.values():
                *place, scale = frame.homography @ (*piece.place, 1)
                piece.place = np.divide(place, scale)
            for found in frame.objects:
                if found.id not in waiting:
                    new = self._pieces[found.id, frame.index] = _Piece(found, frame)
                    gaps += [(p, new, new.place - p.place, time - p.time) for p in waiting.values()]
                    waiting[found.id] = new
                waiting[found.id].add(found, frame, confirm_after)
        following, continued = dict[_Piece, _Piece](), set[_Piece]()
        for old, new, *_ in sorted((g for g in gaps if _misfit(g) < _MOST), key=_misfit):
            if old not in following and new not in continued:
                following[old] = new
                continued.add(new)
        taken, spare = set[int](), itertools.count(max(self._pieces, default=[0])[0] + 1)
        for chain in ([piece] for piece in self._pieces.values() if piece not in continued):
            while chain[-1] in following:
                chain.append(following[chain[-1]])
            area = sum(one.areas for one in chain) / sum(one.seen for one in chain)
            stays = sum(one.reach for one in chain) < _STAYS * math.sqrt(area)
            is_scrap = stays and area < _SCRAP * chain[0].pixels
            confirmed_at = math.inf if is_scrap else min(one.confirmed_at for one in chain)
            taken.add(number := next(spare) if chain[0].id in taken else chain[0].id)
            for piece in chain:
                piece.id, piece.confirmed_at = number, confirmed_at

    def revised(self, frames: Iterable[OutputFrame]) -> Iterator[OutputFrame]:
        """A second reading, with the objects' new `id` and `confirmed`."""
        now: dict[int, _Piece] = {}
        for frame in frames:
            index, objects = frame.result.index, []
            for found in frame.result.objects:
                piece = now[found.id] = self._pieces.get((found.id, index)) or now[found.id]
                is_confirmed = index >= piece.confirmed_at
                objects.append(dataclasses.replace(found, id=piece.id, confirmed=is_confirmed))
            result = dataclasses.replace(frame.result, objects=tuple(objects))
            yield dataclasses.replace(frame, result=result)


def _misfit(gap: tuple[_Piece, _Piece, np.ndarray, float]) -> float:
    """In deviations. It must have gone on much as before, and as it does afterwards."""
    old, new, way, seconds = gap
    if old.last >= new.first or old.has_left or new.has_entered:
        return math.inf
    areas = [max(end)[0] for end in (old.tail, new.head)]
    flows = [np.median(end, axis=0)[1:] for end in (list(old.tail), new.head)]
    off_place = math.dist(way, np.mean(flows, axis=0) * (new.first - old.last))
    off_place /= (_PLACE + _ROAMING * seconds) * math.sqrt(min(areas))
    off_flow = math.dist(*flows) / (_FLOW * max(map(np.linalg.norm, flows)) + 1e-3)
    return math.hypot(off_place, off_flow, math.log(areas[0] / areas[1]) / _AREA)


def _is_at_border(found: MovingObject, frame: StoredFrame) -> bool:
    (left, top, width, height), (right, bottom) = found.box, frame.size
    return min(left, top, right - left - width, bottom - top - height) < 0.01 * right
