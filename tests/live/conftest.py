import dataclasses
import itertools
import time

import pytest

from motionseg.live.stream import LiveStream
from motionseg.media.capture import feed
from tests.support.camera import RATE, camera_clip


@pytest.fixture(scope="session")
def footage(tmp_path_factory):
    """Two seconds of a moving square. Playing it fills the kernel cache for child processes."""
    clip = camera_clip(tmp_path_factory.mktemp("footage") / "square.mp4")
    next(iter(LiveStream(clip)))
    return clip


@pytest.fixture
def patient_camera(monkeypatch):
    """Each frame waits until the last was taken, and arrives on time by the camera's own clock.

    A busy machine would drop frames, and so change what a test of the events sees.
    """
    offer, arrivals = feed.Feed._offer, {}

    def patiently(self, capture):
        while self._newest and not self._stop.wait(0.002):
            pass
        clock = arrivals.setdefault(self, itertools.count(time.monotonic(), 1 / RATE))
        offer(self, dataclasses.replace(capture, arrived=next(clock)))

    monkeypatch.setattr(feed.Feed, "_offer", patiently)
