"""The base of the exports that hold confirmed tracks only."""

import collections

from motionseg.analysis.step import OutputFrame, Step
from motionseg.motion.frames import StoredFrame
from motionseg.results.sinks.sink import Sink

_GRACE, _LONGEST_WAIT = 0.6, 2.0  # seconds; the frames that wait take memory


class ConfirmedSink(Sink):
    """A frame waits until its objects are confirmed, so that a track has its first frames too."""

    def start(self, first: OutputFrame) -> None:
        self._wait = min(self.destination.options.confirm_after + _GRACE, _LONGEST_WAIT)
        self._waiting: collections.deque[tuple[StoredFrame, dict[int, int]]] = collections.deque()

    def write(self, frame: StoredFrame, labels: dict[int, int]) -> None:
        """Take the next frame. `labels` gives each confirmed ID its label in tracks.csv."""

    def feed(self, step: Step) -> None:
        if step.frame:
            self._waiting.append((step.frame.result, {}))
        for _, labels in self._waiting:
            labels.update(step.labels)
        while self._waiting:
            oldest, labels = self._waiting[0]
            is_settled = all(found.id in labels for found in oldest.objects)
            if step.frame and not is_settled and step.frame.time - (oldest.time or 0) < self._wait:
                break
            self.write(*self._waiting.popleft())
