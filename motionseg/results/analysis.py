"""All that is worked out from the frames' objects: events, tracks and crossings."""

from __future__ import annotations

import datetime

from motionseg.motion.frames import Size, StoredFrame
from motionseg.options.video import AnalysisOptions
from motionseg.results.counting import Counter, Track
from motionseg.results.events import EventDetector, Notice
from motionseg.results.gates import Crossing, gates_of

News = Notice | Crossing | Track


class Analysis:
    """Takes the frames of a file, of a live run or of a stored result."""

    def __init__(self, options: AnalysisOptions, max_event: float | None = None) -> None:
        self.gates = gates_of(options)
        self.events = EventDetector(options, max_event)
        self._counter = Counter(self.gates, options.patience)
        self._moving_frames = 0

    def push(
        self, frame: StoredFrame, duration: float, clock: datetime.datetime | None = None
    ) -> list[News]:
        """Take a frame that lasts for `duration` seconds, and in a live run came at `clock`."""
        if clock:
            self.events.origin = clock - datetime.timedelta(seconds=frame.time or 0)
        self._moving_frames += bool(frame.objects)
        return [*self.events.push(frame, duration), *self._counter.push(frame, self.events.origin)]

    def interrupt(self) -> list[News]:
        """End what is under way, because the footage stops."""
        return [*self.events.interrupt(), *self._counter.interrupt(self.events.origin)]

    def counts(self) -> dict[str, int]:
        """For run.json."""
        counts = {"moving_frames": self._moving_frames, "events": self.events.count}
        return counts | {"tracks": self._counter.tracks}

    def warnings(self, size: Size) -> list[str]:
        """Of lines and zones that nothing can reach."""
        return [
            f"{gate.name} lies outside the frame, which is {size[0]}x{size[1]}"
            for gate in self.gates
            if gate.misses(size)
        ]
