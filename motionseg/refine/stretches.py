"""A clip's results through the segmenter, a stretch of frames at a time."""

from __future__ import annotations

import bisect
import dataclasses
import importlib.util
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import cv2
import numpy as np

from motionseg.errors import OptionError
from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import TIME_TOLERANCE, FrameResult
from motionseg.motion.objects.cells import erase_small_parts
from motionseg.motion.redrawing import AT_REST, Limits, id_grid, nearest_labels, redrawn
from motionseg.options.refine import Click, RefineOptions
from motionseg.refine.between import in_every_frame
from motionseg.refine.things import GRID, SIDE, Thing, explain, explained_by, follow_both_ways

if TYPE_CHECKING:
    from motionseg.refine.sam import Sam

Point = tuple[float, float]

STRETCH = 100  # frames that are held at once
_STEP = 0.12  # seconds between the frames that the segmenter sees
_OVERLAP = 10  # of them come from the stretch before, so that a short last one has enough to go by
_VOTE, _VETO = 2.0, 3.0  # the weight of motion's log odds beside the logits, and the most against
_REST = 0.1  # a piece of what the outlines replace stays if it is so large a share, as a pram is
_DROPPED = 0.7  # an object that lies so far within a dropped thing goes with it
_BACKGROUND = 0.5  # a click on more of the frame than this has probably missed


class _Held(NamedTuple):
    result: FrameResult
    pixels: np.ndarray
    end: float  # when the next frame begins


def check_extra(options: RefineOptions) -> None:
    if options.refine and not all(map(importlib.util.find_spec, ("torch", "transformers"))):
        raise OptionError(
            "refine: it needs PyTorch and transformers: pip install 'motionseg[refine]'"
        )


def load_segmenter(options: RefineOptions, threads: int) -> Sam:
    """The model, which is downloaded if need be."""
    check_extra(options)
    from motionseg.refine.sam import Sam

    return Sam(options.refine_model, threads, options.refine_device)


class Refiner:
    """Takes one clip's frames in order."""

    def __init__(
        self, sam: Sam, options: RefineOptions, limits: Limits, warn: Callable[[str], None]
    ) -> None:
        self._sam, self._limits, self._warn = sam, limits, warn
        # A kept thing that touches no object needs an ID, so the first few are set aside.
        self._spare_ids = len(options.keep_point)
        self._clicks: dict[int, Click] = dict(enumerate(options.keep_point, 1))
        self._clicks |= {-number: point for number, point in enumerate(options.drop_point, 1)}
        self._clicked: list[Thing] = []  # in the last stretch; a dropped thing's ID is negative

    def refine(
        self, frames: Iterable[tuple[FrameResult, Picture]]
    ) -> Generator[FrameResult, None, None]:
        """Each frame's result, with the segmenter's outlines where they agree with the motion."""
        held: list[_Held] = []
        done = 0
        for result, picture in frames:
            if result.new_scene or len(held) == STRETCH:
                yield from self._stretch(held, done)
                done = 0 if result.new_scene else _OVERLAP
                held = held[len(held) - done :]
            objects = [dataclasses.replace(o, id=o.id + self._spare_ids) for o in result.objects]
            result = dataclasses.replace(result, objects=tuple(objects))
            held.append(_Held(result, picture.rgb((SIDE, SIDE)), picture.time + picture.duration))
        yield from self._stretch(held, done)

    def _stretch(self, held: list[_Held], done: int) -> Iterator[FrameResult]:
        """The first `done` frames are the last of the stretch before."""
        if not held:
            return
        pictures = [one.pixels for one in held]
        labels = np.array([_coarse_labels(one.result) for one in held])
        clicks = self._clicks_in(held)
        stride = max(1, round(_STEP * (len(held) - 1) / max(held[-1].end - held[0].end, _STEP)))
        special = {max(0, done - 1), len(held) - 1, *(frame for frame, _ in clicks.values())}
        keys = sorted({*range(0, len(held), stride), *special})
        self._sam.begin([pictures[key] for key in keys])

        clicked = list(self._follow_clicks(clicks, keys, labels[keys], done))
        self._clicked = in_every_frame(clicked, keys, pictures)
        kept = [thing for thing in self._clicked if thing.id > 0]
        dropped = np.zeros(labels.shape, bool)
        for thing in (thing for thing in self._clicked if thing.id < 0):
            for frame, logits in thing.logits.items():
                dropped[frame] |= _grown(logits)
        known = {found.id: found for one in held for found in one.result.objects if found.confirmed}
        remaining = labels * ~dropped
        things = in_every_frame(explain(self._sam, remaining[keys], known), keys, pictures)

        for frame, (result, _, _) in enumerate(held[done:], done):
            gone = explained_by(dropped[frame], labels[frame], share=_DROPPED)
            canvas = _Canvas(result, gone)
            if present := [thing for thing in things if frame in thing.logits]:
                canvas.replace(present, frame, remaining[frame])
            canvas.erase(dropped[frame])
            canvas.add(kept, frame)
            known |= {found.id: found for found in result.objects}
            templates = {thing.id: AT_REST for thing in kept} | known
            yield redrawn(result, canvas.mask, canvas.ids, templates, self._limits)

    def _clicks_in(self, held: list[_Held]) -> dict[int, tuple[int, Point]]:
        """The clicks that are due, each with its frame and its place as shares of the sides."""
        (height, width), due = held[0].result.mask.shape, {}
        ends = [one.end - TIME_TOLERANCE for one in held]
        for number, (time, x, y) in list(self._clicks.items()):
            if time < ends[-1]:
                due[number] = bisect.bisect(ends, time), ((x + 0.5) / width, (y + 0.5) / height)
                del self._clicks[number]
        return due

    def _follow_clicks(
        self, clicks: dict[int, tuple[int, Point]], keys: list[int], labels: np.ndarray, done: int
    ) -> Iterator[Thing]:
        """The things of the stretch before that are still in view, and those of the new clicks."""
        starts = [
            (thing.id, keys.index(done - 1), thing.logits[STRETCH - 1])
            for thing in self._clicked
            if done and STRETCH - 1 in thing.logits
        ]
        for number, (frame, point) in clicks.items():
            proposals = self._sam.proposals(key := keys.index(frame), point=point)
            logits = max(proposals, key=lambda proposal: proposal.certainty).logits
            if (share := np.mean(logits > 0)) > _BACKGROUND:
                self._warn(
                    f"{'keep' if number > 0 else 'drop'} point {abs(number)} is on something that "
                    f"fills {share:.0%} of the frame; if that is the background, move the point"
                )
            touched = labels[key][_grown(logits) & (labels[key] > 0)]
            is_part = number > 0 and touched.size
            starts.append((int(np.bincount(touched).argmax()) if is_part else number, key, logits))
        for number, key, logits in starts:
            everywhere = np.ones(labels.shape, bool)
            yield Thing(number, follow_both_ways(self._sam, key, logits, everywhere))


class _Canvas:
    """A frame's new mask, and the IDs on the grid of its owners."""

    def __init__(self, result: FrameResult, gone: list[int]) -> None:
        self._result, self.ids = result, id_grid(result)
        self.mask = result.mask & ~self._taken_out(gone)

    def _taken_out(self, numbers: list[int]) -> np.ndarray:
        self.ids[np.isin(self.ids, numbers)] = 0
        return self._result.painted(np.isin([one.id for one in self._result.objects], numbers))

    def replace(self, things: list[Thing], frame: int, labels: np.ndarray) -> None:
        """Put things in place of their objects. Motion decides where the segmenter is unsure."""
        own = [n for one in things for n in explained_by(one.logits[frame] > 0, labels, one.id)]
        replaced = self.mask & self._taken_out(own)
        self.mask &= ~replaced
        chance = self._result.soft_mask.clip(1e-3, 1 - 1e-3)
        self.add(things, frame, (_VOTE * np.log(chance / (1 - chance))).clip(-_VETO))
        rest = replaced & ~self.mask
        erase_small_parts(rest.view(np.uint8), round(_REST * replaced.sum()))
        self.mask |= rest

    def add(self, things: Iterable[Thing], frame: int, votes: np.ndarray | float = 0) -> None:
        for thing in (thing for thing in things if frame in thing.logits):
            logits = thing.logits[frame]
            fine = cv2.resize(logits, self.mask.shape[::-1], interpolation=cv2.INTER_CUBIC)
            self.mask |= fine + votes > 0
            self.ids[(cv2.resize(logits, self.ids.shape[::-1]) > 0) & (self.ids == 0)] = thing.id

    def erase(self, cells: np.ndarray) -> None:
        if cells.any():
            self.mask &= cv2.resize(cells * np.uint8(255), self.mask.shape[::-1]) < 128


def _coarse_labels(result: FrameResult) -> np.ndarray:
    if not (ids := id_grid(result)).any():
        return np.zeros((GRID, GRID), np.int32)
    shares = cv2.resize(result.mask * np.uint8(255), (GRID, GRID), interpolation=cv2.INTER_AREA)
    nearest = cv2.resize(nearest_labels(ids), (GRID, GRID), interpolation=cv2.INTER_NEAREST)
    return nearest * (shares > 127)


def _grown(logits: np.ndarray) -> np.ndarray:
    return cv2.dilate(logits, np.ones((3, 3), np.uint8)) > 0
