"""Reading a file so that the model sees only the stretches in which the idle test sees a change."""

import collections
import contextlib
import copy
import dataclasses
import itertools
import math
from collections.abc import Callable, Generator, Iterator

import numpy as np

from motionseg.analysis.step import OutputFrame
from motionseg.jobs.segment_video import build_segmenter, check_regions, frame_for
from motionseg.media.video.clip import Clip
from motionseg.media.video.pictures import Picture
from motionseg.motion.frames import TIME_TOLERANCE, Frame
from motionseg.motion.idle import IdleTest
from motionseg.options.scan import ScanOptions
from motionseg.scan.lead import BEFORE, Earlier, Lead, lead_of
from motionseg.threads import ThreadPlan

_SKIM = 0.2  # the most seconds from one tested picture to the next
LEAD = 1.2  # seconds for which a change may have gone on before the test is sure of it
_HOLD = 1.6  # and for which the model goes on after it, as it takes to see an object rest
_WARM_UP = 8  # idle pictures from which the model learns the background as it wakes
_AFTER = 2.0  # seconds read after a span

Span = tuple[float, float]


class GatedReader:
    """A first reading skims the span for changes. Where it finds one, a second reads in full.

    If the file cannot seek, the first leaves no frame out, and holds its latest for the model.
    """

    def __init__(
        self,
        clip: Clip,
        span: Span,
        earlier: Earlier,
        options: ScanOptions,
        plan: ThreadPlan,
        reached: Callable[[float], None],
    ) -> None:
        self.duration = self.awake = 0.0  # seconds read so far, and seconds given to the model
        self._clip, self._span, self._plan, self._reached = clip, span, plan, reached
        self._options, self._earlier = options, earlier
        self._segmenter = build_segmenter(options)
        check_regions(clip, self._segmenter)
        self._begin(())

    def _begin(self, lead: Lead) -> None:
        options, self._lead = self._options, lead
        self._first = max(self._span[0] - BEFORE, lead[0][1] if lead else 0)
        self.ends: list[np.ndarray] = []  # the first picture and the latest, at the working size
        self._test = IdleTest(self._segmenter.watched_in(self._clip.size), options.sensitivity)
        self._tested_at = self._changed_at = self._asleep_since = -math.inf
        self._idle: collections.deque[Frame] = collections.deque(maxlen=4 * _WARM_UP)
        self._held: collections.deque[Picture] = collections.deque()
        # No event is so short that it fits between two tests. Some files round times to 1 ms.
        self._tests = self._skim(min(_SKIM, options.min_event) + 0.002)

    def frames(self, skip_to: Callable[[float], None]) -> Generator[OutputFrame, None, None]:
        """Those of each stretch. `skip_to` is told when the next stretch begins."""
        try:
            while next(self._tests, False):
                begin = max(self._tested_at - LEAD, self._asleep_since, self._first)
                while self._held and self._held[0].time < begin - TIME_TOLERANCE:
                    self._held.popleft()
                if self._changed_at == self._tested_at and not self._goes_back():
                    skip_to(begin)
                    yield from self._solve_from(begin)
        finally:
            self._tests.close()

    def _goes_back(self) -> bool:
        """Begin again in the files before this one, if it stirs early. An idle one needs none."""
        earlier, self._earlier = self._earlier if self._tested_at < BEFORE else (), ()
        if lead := lead_of(self._clip, earlier, self._options):
            self._tests.close()
            self._begin(lead)
        return bool(lead)

    def _pictures(self, clip: Clip, start: float, skim: float) -> Generator[Picture, None, None]:
        end, threads = self._span[1] + _AFTER, self._plan.reading or 1
        for other, begins in self._lead:  # their pictures get negative times
            if start < begins + (other.duration or 0):
                span = max(start - begins, 0), other.duration
                pictures = copy.copy(other).pictures(*span, threads=threads, skim=skim)
                with contextlib.closing(pictures):
                    yield from (dataclasses.replace(p, time=p.time + begins) for p in pictures)
        yield from clip.pictures(max(start, 0), end, threads=threads, skim=skim)

    def _skim(self, step: float) -> Generator[bool, None, None]:
        """Test one more picture each time: the last one that is within `step` of the one before."""
        pictures = self._pictures(self._clip, self._first, step)
        with contextlib.closing(pictures):
            for picture, following in itertools.pairwise(itertools.chain(pictures, [None])):
                assert picture is not None
                self.duration = picture.time + picture.duration
                if not self._clip.can_seek:
                    self._held.append(picture)
                if following and following.time - self._tested_at <= step:
                    continue
                frame, time = frame_for(self._segmenter, picture, self._clip), picture.time
                if self._test.has_changed(self._test.watched.crop.cut(frame.picture), time):
                    self._changed_at = time
                elif not self._idle or time - (self._idle[-1].time or 0) >= _SKIM / 2:
                    self._idle.append(frame)
                self.ends = [self.ends[0] if self._tested_at >= 0 else frame.picture, frame.picture]
                self._tested_at = time
                self._reached(time)
                yield True

    def _solve_from(self, begin: float) -> Iterator[OutputFrame]:
        warm_up = [one for one in self._idle if (one.time or 0) < begin - TIME_TOLERANCE]
        warm_up, waiting = warm_up[-_WARM_UP:], collections.deque[Picture]()

        def frames() -> Generator[Frame, None, None]:
            yield from warm_up
            for picture in self._awake_from(begin):
                waiting.append(picture)
                yield frame_for(self._segmenter, picture, self._clip)

        with contextlib.closing(frames()) as given:
            results = self._segmenter.stream(given, threads=self._plan.segmenting)
            for result in itertools.islice(results, len(warm_up), None):
                picture = waiting.popleft()
                if self._span[0] <= picture.time < self._span[1]:
                    self.awake += picture.duration
                    yield OutputFrame.showing(result, picture)

    def _awake_from(self, begin: float) -> Iterator[Picture]:
        """Every picture, until the first reading, which keeps ahead, has seen a long pause."""
        every = self._take_held()
        if self._clip.can_seek:  # a copy, so that the warnings are those of the first reading
            every = self._pictures(copy.copy(self._clip), begin, 0)
        with contextlib.closing(every):
            for picture in every:
                while self._tested_at <= picture.time + LEAD and next(self._tests, False):
                    pass
                yield picture
                self._asleep_since = picture.time + 2 * TIME_TOLERANCE
                if picture.time >= self._changed_at + _HOLD:
                    break

    def _take_held(self) -> Generator[Picture, None, None]:
        while self._held:
            yield self._held.popleft()
