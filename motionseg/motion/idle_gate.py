"""The idle gate, which lets the model sleep while the cheap test sees no change."""

import collections
import dataclasses
import math
from typing import NamedTuple

import cv2
import numpy as np

from motionseg.motion.frames import TIME_TOLERANCE, Fields, Frame, FrameResult, Size
from motionseg.motion.geometry.regions import Watched
from motionseg.motion.idle import IdleTest
from motionseg.motion.segmenter import Segmenter


class Tuning(NamedTuple):
    """Times are in seconds."""

    step: float = 0.05  # the least from one tested picture to the next
    lead: float = 1.2  # a change may have begun this long before the test is sure of it
    hold: float = 1.6  # the model goes on this long after it, as it takes to see an object rest
    parked: float = 30.0  # or this long, while it still marks an object
    warm_up: int = 8  # idle pictures from which it learns the background as it wakes
    spacing: float = 0.1  # the least between those


TUNING = Tuning()


class IdleGate:
    """Is shown pictures at the working size, and says when the model wakes and when it sleeps."""

    def __init__(self, watched: Watched, sensitivity: float) -> None:
        self.watched, self._test = watched, IdleTest(watched, sensitivity)
        self.tested_at = self.changed_at = self.asleep_since = -math.inf
        self._idle: collections.deque[Frame] = collections.deque(maxlen=4 * TUNING.warm_up)

    def test(self, frame: Frame) -> None:
        """Take a frame that has a time."""
        time = self.tested_at = frame.time or 0.0
        if self._test.has_changed(frame.picture, time):
            self.changed_at = time
        elif not self._idle or time - (self._idle[-1].time or 0) >= TUNING.spacing:
            self._idle.append(frame)

    def onset(self) -> float:
        """The earliest time at which a change in the latest frame may have begun unseen."""
        return max(self.tested_at - TUNING.lead, self.asleep_since, 0)

    def warm_up(self) -> list[Frame]:
        """The idle frames from before that, for the model to wake on."""
        before = self.onset() - TIME_TOLERANCE
        return [frame for frame in self._idle if (frame.time or 0) < before][-TUNING.warm_up :]

    def closes_after(self, time: float, *, has_objects: bool = False) -> bool:
        """Whether the model may sleep once it has seen the frame at this time."""
        self.asleep_since = time + 2 * TIME_TOLERANCE
        return time >= self.changed_at + (TUNING.parked if has_objects else TUNING.hold)


class GatedSegmenter:
    """A `Segmenter` for a live camera, whose idle frames get empty results at next to no cost.

    Results that have been given cannot be taken back, so an event starts when the test is sure.
    """

    def __init__(self, segmenter: Segmenter) -> None:
        self._segmenter = segmenter
        self._gate: IdleGate | None = None
        self._is_awake, self._has_objects = True, False
        self._count = self._unwanted = 0

    def push(
        self, picture: np.ndarray, time: float, *, gap: int, restart: bool, damaged: bool
    ) -> list[FrameResult]:
        """As `Segmenter.push`."""
        segmenter, gate, size = self._segmenter, self._gate, (picture.shape[1], picture.shape[0])
        watched = segmenter.watched_in(size)  # a new one after every adjustment
        if restart or not gate or watched is not gate.watched:
            gate = self._gate = IdleGate(watched, segmenter.options.sensitivity)
            gate.changed_at = time
        is_due, results = time >= gate.tested_at + TUNING.step, []
        if is_due or self._is_awake:
            picture = cv2.resize(picture, watched.crop.whole, interpolation=cv2.INTER_AREA)
        if is_due:
            gate.test(Frame(picture, time))
        if not self._is_awake:
            if gate.changed_at < time:
                return self._numbered([_nothing(time, size, watched)])
            warm_up = gate.warm_up()
            self._is_awake, self._unwanted, gap = True, len(warm_up), 1
            for idle in warm_up:
                results += segmenter.push(idle.picture, idle.time, size=size)
        results += segmenter.push(
            picture, time, gap=gap, restart=restart, size=size, damaged=damaged
        )
        self._has_objects = bool(results[-1].objects) if results else self._has_objects
        if gate.closes_after(time, has_objects=self._has_objects):
            results += segmenter.flush()
            self._is_awake = False
        return self._numbered(results)

    def flush(self) -> list[FrameResult]:
        """As `Segmenter.flush`."""
        return self._numbered(self._segmenter.flush())

    def _numbered(self, results: list[FrameResult]) -> list[FrameResult]:
        """Without those of the warm-up."""
        wanted = results[self._unwanted :]
        self._unwanted -= len(results) - len(wanted)
        first, self._count = self._count, self._count + len(wanted)
        return [dataclasses.replace(one, index=first + n) for n, one in enumerate(wanted)]


def _nothing(time: float, size: Size, watched: Watched) -> FrameResult:
    still, mask = np.zeros((1, 1, 2), np.float32), np.zeros(size[::-1], bool)
    fields = Fields(watched.crop, np.zeros(watched.working.shape, np.float32), still, still, still)
    owners = np.zeros(watched.crop.whole[::-1], np.uint16)
    return FrameResult(0, time, mask, (), np.eye(3), False, owners, True, fields, objective=())
