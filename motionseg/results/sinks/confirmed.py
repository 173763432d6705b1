"""The base of the exports that hold confirmed tracks only."""

from __future__ import annotations

import collections
import itertools

from motionseg.motion.frames import StoredFrame
from motionseg.results.counting import Track
from motionseg.results.gates import Crossing
from motionseg.results.sinks.sink import OutputFrame, Sink

_GRACE, _LONGEST_WAIT = 0.6, 2.0  # seconds; the frames that wait take memory


class ConfirmedSink(Sink):
    """A frame waits until its objects are confirmed, so that a track has its first frames too."""

    def start(self, first: OutputFrame) -> None:
        self._wait = min(self.destination.options.confirm_after + _GRACE, _LONGEST_WAIT)
        self._waiting: collections.deque[tuple[StoredFrame, dict[int, int]]] = collections.deque()
        self._labels: dict[int, int] = {}  # of the tracks under way, by their IDs
        self._numbers = itertools.count(1)

    def write(self, frame: StoredFrame, labels: dict[int, int]) -> None:
        """Take the next frame. `labels` gives each confirmed ID its label in tracks.csv."""

    def count(self, news: Crossing | Track) -> None:
        if isinstance(news, Track):
            self._labels.pop(news.id, None)

    def add(self, frame: OutputFrame) -> None:
        for found in frame.result.objects:
            if found.confirmed and found.id not in self._labels:
                self._labels[found.id] = next(self._numbers)
                for _, labels in self._waiting:
                    labels[found.id] = self._labels[found.id]
        self._waiting.append((frame.result, dict(self._labels)))
        while self._waiting:
            oldest, labels = self._waiting[0]
            is_settled = all(found.id in labels for found in oldest.objects)
            if not is_settled and frame.time - (oldest.time or 0) < self._wait:
                break
            self.write(*self._waiting.popleft())

    def interrupt(self) -> None:
        while self._waiting:
            self.write(*self._waiting.popleft())
