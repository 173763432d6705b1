"""Where to hide the objects. It errs toward hiding, and looks both ways in time.

A mask misses whatever does not move just now: a head, or a person who stands still. So a place
that was marked stays covered for as long as it looks unlike what was there before. The same is done
backwards in time, and the gaps in each track are bridged. Each part gets its hull and a margin.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from motionseg.motion.frames import Size
from motionseg.motion.geometry.grids import inverse
from motionseg.motion.geometry.homography import disagreement
from motionseg.motion.objects.cells import erase_small_parts
from motionseg.render.coarse_frames import CoarseFrame, distance
from motionseg.render.holding import LongStands, Propagator, without_ghosts

_FORESIGHT = 250  # frames; at least this many later ones are looked at
_STILL = 0.2  # cells a frame that a still camera's corners seem to move
_SAMPLES = 40  # frames from which its usual view is taken
_STANDING_OUT = 10.0  # levels by which a place must differ from that view more than usual
_SMALLEST = 6  # cells
_MARGIN = 0.13  # of the square root of a part's area
_LEAST_MARGIN = 4.0  # cells
_DOUBT = 40  # cells that a part must owe to other frames for a person to look at it


class Cover(NamedTuple):
    time: float
    cells: np.ndarray  # uint8, 255 where it hides
    is_unsure: bool  # a part of it rests on other frames more than on this one's mask

    def enlarged(self, size: Size) -> np.ndarray:
        return cv2.resize(self.cells, size) > 100


def long_stands(read: Callable[[], Iterator[CoarseFrame]], count: int) -> Iterable[np.ndarray]:
    """For `covers`. If it sees all `count` frames at once, it needs none, and they are not read."""
    return LongStands(read()) if count >= 2 * _FORESIGHT else ()


def covers(
    frames: Iterable[CoarseFrame],
    standing: Iterable[np.ndarray],
    margin: float,
    *,
    adds_changes: bool,
) -> Iterator[Cover]:
    """Each frame's cover, given its `long_stands`. `margin` is a factor on the usual one.

    With `adds_changes`, whatever stands out from a still camera's usual view is covered too.
    """
    now, later = itertools.tee(standing)
    # They are coarse, and needed only for what stays beyond the foresight.
    stands = map(np.logical_and, now, itertools.islice(later, _FORESIGHT // 2, None))
    waiting: list[CoarseFrame] = []

    def decided(count: int) -> Iterator[Cover]:
        changes = _changes(waiting) if adds_changes else iter(())
        backwards, camera, futures = Propagator(waiting[-1]), np.eye(3), []
        for frame in reversed(waiting):
            futures.append(backwards.step(frame, camera))
            camera = inverse(frame.camera)
        for frame in waiting[:count]:
            past, future = forwards.step(frame, frame.camera), futures.pop()
            guessed = past.held | future.held | (past.recent & future.recent)
            guessed |= next(stands, False) & ~frame.spared
            for (left, top), (right, bottom) in np.rint(frame.bridged).astype(int):
                guessed[top:bottom, left:right] = True
            covered = guessed | past.recent | future.recent | next(changes, False)
            is_unsure = _is_mostly_guessed(covered, guessed & ~frame.marked, frame.marked)
            yield Cover(frame.time, _widened(covered, margin), is_unsure)
        del waiting[:count]

    for frame in frames:
        if frame.new_scene and waiting:
            yield from decided(len(waiting))
        if not waiting:
            forwards = Propagator(frame)
        _bridge(waiting, frame)
        waiting.append(frame)
        if len(waiting) == 2 * _FORESIGHT:
            yield from decided(_FORESIGHT)
    if waiting:
        yield from decided(len(waiting))


def _bridge(earlier: Sequence[CoarseFrame], latest: CoarseFrame) -> None:
    """Give the frames in which an object was missed a box on the line between its appearances."""
    for number, box in latest.boxes.items():
        appearances = (back for back, one in enumerate(reversed(earlier), 1) if number in one.boxes)
        steps = next(appearances, 0)
        if steps and number in latest.spared_ids & earlier[-steps].spared_ids:
            continue
        for back in range(1, steps):
            way = earlier[-steps].boxes[number] - box
            earlier[-back].bridged.append(box + way * back / steps)


def _changes(frames: Sequence[CoarseFrame]) -> Iterator[np.ndarray]:
    """The model passes over what is small, faint or brief. A cover must not."""
    if np.median([disagreement(f.camera, np.eye(3), f.marked.shape) for f in frames]) > _STILL:
        return
    samples = np.array([one.colours for one in frames[:: -(-len(frames) // _SAMPLES)]])
    # Someone who stands for long is in the usual view, but perhaps not in its first or last part.
    spans = samples, samples[: -(-len(samples) // 5)], samples[len(samples) * 4 // 5 :]
    usual, *ends = (np.median(span, axis=0).astype(np.uint8) for span in spans)
    unrest = np.median([distance(colours, usual) for colours in samples], axis=0)

    def unlike(view: np.ndarray, colours: np.ndarray) -> np.ndarray:
        exposure = np.median(colours[::4, ::4].astype(int) - view[::4, ::4])
        return distance(colours, cv2.add(view, (exposure,) * 4)) > _STANDING_OUT + unrest

    for frame in frames:
        changed = unlike(usual, frame.colours)
        for view in ends:
            differs = unlike(view, frame.colours)
            changed |= without_ghosts(differs, frame.marked, frame.colours, view)
        changed &= cv2.dilate(frame.spared.view(np.uint8), np.ones((5, 5), np.uint8)) == 0
        erase_small_parts(changed.view(np.uint8), _SMALLEST)
        yield changed


def _is_mostly_guessed(covered: np.ndarray, guessed: np.ndarray, marked: np.ndarray) -> bool:
    count, parts = cv2.connectedComponents(covered.view(np.uint8))
    owed, own = (np.bincount(parts[cells], minlength=count) for cells in (guessed, marked))
    return bool(np.any(owed > np.maximum(own, _DOUBT)))


def _widened(covered: np.ndarray, margin: float) -> np.ndarray:
    cells = np.zeros(covered.shape, np.uint8)
    parts, _ = cv2.findContours(covered.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    for outline in parts:
        hull = cv2.convexHull(outline)
        width = margin * (_LEAST_MARGIN + _MARGIN * math.sqrt(cv2.contourArea(outline)))
        cv2.fillConvexPoly(cells, hull, 255)
        cv2.polylines(cells, [np.repeat(hull, 2, axis=0)], True, 255, max(1, round(2 * width)))
    return cells
