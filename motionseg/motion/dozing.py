"""A segmenter for a live camera that sleeps while the view is idle."""

from __future__ import annotations

import collections
import dataclasses
import math
from typing import NamedTuple

import cv2
import numpy as np

from motionseg.motion.frames import Fields, FrameResult, Size
from motionseg.motion.geometry.regions import Watched
from motionseg.motion.idle import IdleTest
from motionseg.motion.segmenter import Segmenter
from motionseg.options.motion import MotionOptions


class Tuning(NamedTuple):
    """Times are in seconds."""

    step: float = 0.05  # the least from one tested picture to the next
    hold: float = 2.0  # the model goes on this long after the last change
    parked: float = 30.0  # or this long, while it still marks an object
    warm_up: int = 5  # idle pictures from which it learns the background as it wakes
    spacing: float = (
        0.25  # between those pictures; the newest is left out, as it may hold the cause
    )


TUNING = Tuning()


class DozingSegmenter:
    """Like a `Segmenter`, but an idle frame gets an empty result at next to no cost.

    Results that have been given cannot be taken back, so an event starts when the test is sure.
    """

    def __init__(self, segmenter: Segmenter) -> None:
        self._segmenter = segmenter
        self._watched: Watched | None = None
        self._idle: collections.deque[tuple[np.ndarray, float]] = collections.deque(
            maxlen=TUNING.warm_up + 1
        )
        self._is_awake, self._has_objects = True, False
        self._count = self._unwanted = 0
        self._tested_at = self._stirred_at = -math.inf

    def adjust(self, options: MotionOptions) -> None:
        """As `Segmenter.adjust`."""
        self._segmenter.adjust(options)

    def push(
        self, picture: np.ndarray, time: float, *, gap: int, restart: bool, damaged: bool
    ) -> list[FrameResult]:
        """As `Segmenter.push`."""
        size = picture.shape[1], picture.shape[0]
        watched = self._segmenter.watched_in(size)  # a new one after every adjustment
        if restart or watched is not self._watched:
            self._watched, self._test = (
                watched,
                IdleTest(watched, self._segmenter.options.sensitivity),
            )
            self._idle.clear()
            self._stirred_at = time
        if not self._is_awake and self._stirred_at < time < self._tested_at + TUNING.step:
            return self._numbered([_nothing(time, size, watched)])
        small = cv2.resize(picture, watched.crop.whole, interpolation=cv2.INTER_AREA)
        self._look(small, time)
        results = []
        if not self._is_awake:
            if self._stirred_at < time:
                return self._numbered([_nothing(time, size, watched)])
            warm_up = list(self._idle)[:-1]
            self._is_awake, self._unwanted, gap = True, len(warm_up), 1
            for earlier, moment in warm_up:
                results += self._segmenter.push(earlier, moment, size=size)
        results += self._segmenter.push(
            small, time, gap=gap, restart=restart, size=size, damaged=damaged
        )
        self._has_objects = bool(results[-1].objects) if results else self._has_objects
        if time - self._stirred_at > (TUNING.parked if self._has_objects else TUNING.hold):
            results += self._segmenter.flush()
            self._is_awake = False
        return self._numbered(results)

    def flush(self) -> list[FrameResult]:
        """As `Segmenter.flush`."""
        return self._numbered(self._segmenter.flush())

    def _look(self, small: np.ndarray, time: float) -> None:
        if time < self._tested_at + TUNING.step:
            return
        self._tested_at = time
        if self._test.stirs(small, time):
            self._stirred_at = time
        elif not self._idle or time - self._idle[-1][1] >= TUNING.spacing:
            self._idle.append((small, time))

    def _numbered(self, results: list[FrameResult]) -> list[FrameResult]:
        """Without those of the warm-up."""
        wanted = results[self._unwanted :]
        self._unwanted -= len(results) - len(wanted)
        first, self._count = self._count, self._count + len(wanted)
        return [dataclasses.replace(one, index=first + n) for n, one in enumerate(wanted)]


def _nothing(time: float, size: Size, watched: Watched) -> FrameResult:
    still = np.zeros((1, 1, 2), np.float32)
    return FrameResult(
        index=0,
        time=time,
        mask=np.zeros(size[::-1], bool),
        objects=(),
        homography=np.eye(3),
        new_scene=False,
        converged=True,
        objective=(),
        fields=Fields(watched.crop, np.zeros(watched.working.shape, np.float32), *[still] * 3),
        owners=np.zeros(watched.crop.whole[::-1], np.uint16),
    )
