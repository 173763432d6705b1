"""Reading one file so that the full model sees only the stretches in which something stirs."""

from __future__ import annotations

import collections
import contextlib
import copy
import itertools
import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from motionseg.jobs.segment_video import build_segmenter, frame_for
from motionseg.media.video.clip import Clip
from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import TIME_TOLERANCE, Frame, FrameResult
from motionseg.motion.idle import IdleTest
from motionseg.options.scan import ScanOptions
from motionseg.threads import ThreadPlan

Stretch = Generator[tuple[Picture, FrameResult], None, None]


class Tuning(NamedTuple):
    """Times are in seconds."""

    step: float = 0.2  # the longest from one tested picture to the next
    lead: float = 1.2  # the model begins this long before the test was sure
    hold: float = 1.6  # and goes on this long after, as long as it takes to see an object rest
    warm_up: int = 8  # idle pictures from which it first learns the background


TUNING = Tuning()


class Vigil:
    """A scout skims the whole file and tests it. The model follows where it is needed.

    Those stretches are read again in full. If the file cannot seek, the scout leaves no frame out
    and holds its latest pictures for the model.
    """

    def __init__(
        self, clip: Clip, options: ScanOptions, plan: ThreadPlan, reached: Callable[[float], None]
    ) -> None:
        self.duration = self.awake = 0.0  # seconds read so far, and seconds given to the model
        self.ends: list[np.ndarray] = []  # the first picture and the latest, at the working size
        self._clip, self._plan, self._reached = clip, plan, reached
        self._segmenter = build_segmenter(options, options)
        self._test = IdleTest(self._segmenter.watched_in(clip.size), options.sensitivity)
        self._held: collections.deque[Picture] = collections.deque()
        self._idle: collections.deque[Frame] = collections.deque(maxlen=4 * TUNING.warm_up)
        self._scouted = self._stirred_at = self._asleep_since = -math.inf
        # No event is so short that it fits between two tests. Some files round times to 1 ms.
        self._scout = self._scouting(min(TUNING.step, options.min_event) + 0.002)

    def stretches(self) -> Generator[Stretch, None, None]:
        """Each stretch's pictures with their results. Finish one before asking for the next."""
        with contextlib.closing(self._scout):
            for _ in self._scout:
                begin = max(self._scouted - TUNING.lead, self._asleep_since, 0)
                while self._held and self._held[0].time < begin - TIME_TOLERANCE:
                    self._held.popleft()
                if self._stirred_at == self._scouted:
                    with contextlib.closing(self._solve_from(begin)) as stretch:
                        yield stretch

    def _scouting(self, step: float) -> Generator[bool, None, None]:
        """Test one more picture each time: the last one that is within `step` of the one before."""
        pictures = self._clip.pictures(threads=self._plan.reading or 1, skim=step)
        with contextlib.closing(pictures):
            for picture, following in itertools.pairwise(itertools.chain(pictures, [None])):
                assert picture is not None
                self.duration = picture.time + picture.duration
                if not self._clip.can_seek:
                    self._held.append(picture)
                if following and following.time - self._scouted <= step:
                    continue
                frame = frame_for(self._segmenter, picture, self._clip)
                self.ends = [(self.ends or [frame.picture])[0], frame.picture]
                if self._test.stirs(frame.picture, picture.time):
                    self._stirred_at = picture.time
                else:
                    self._idle.append(frame)
                self._scouted = picture.time
                self._reached(picture.time)
                yield True

    def _solve_from(self, begin: float) -> Stretch:
        earlier = [frame for frame in self._idle if (frame.time or 0) < begin - TIME_TOLERANCE]
        warm_up, waiting = earlier[-TUNING.warm_up :], collections.deque[Picture]()

        def frames() -> Generator[Frame, None, None]:
            yield from warm_up
            for picture in self._awake_from(begin):
                waiting.append(picture)
                yield frame_for(self._segmenter, picture, self._clip)

        with contextlib.closing(frames()) as given:
            for count, result in enumerate(
                self._segmenter.stream(given, threads=self._plan.segmenting)
            ):
                if count >= len(warm_up):
                    yield waiting.popleft(), result

    def _awake_from(self, begin: float) -> Iterator[Picture]:
        """Every picture, until the scout sees a pause that is long enough to sleep in."""
        if self._clip.can_seek:  # a copy, so that the warnings are the scout's
            every = copy.copy(self._clip).pictures(begin, threads=self._plan.reading or 1)
        else:
            every = self._take_held()
        with contextlib.closing(every):
            for picture in every:
                while self._scouted <= picture.time + TUNING.lead and next(self._scout, False):
                    pass
                yield picture
                self.awake += picture.duration
                self._asleep_since = picture.time + 2 * TIME_TOLERANCE
                if picture.time >= self._stirred_at + TUNING.hold:
                    break

    def _take_held(self) -> Generator[Picture, None, None]:
        while self._held:
            yield self._held.popleft()
