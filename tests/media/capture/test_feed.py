"""Reconnection and overload, with stand-ins for the source and the clock so that nothing waits."""

import threading
import types

import av
import pytest

from motionseg.errors import InputError
from motionseg.media.capture import feed, streams
from motionseg.media.capture.network import LoginRefused
from motionseg.options.live import SourceOptions
from tests.support.camera import RATE, camera_clip
from tests.support.servers import wait_for


def test_pauses_double_up_to_five_seconds_and_a_dropped_restart_is_carried_on(monkeypatch):
    script = iter([[(64, 48)] * 2, *[[]] * 7, [(64, 48), (32, 32), (32, 32)]])

    def connect(*_):
        for size in next(script):
            yield streams.Capture(None, size)
        raise InputError("the stream ended")

    def pause(seconds):
        pauses.append(seconds)
        if len(pauses) == 9:
            source._stop.set()

    monkeypatch.setattr(feed, "connect", connect)
    source, pauses = feed.Feed("0", SourceOptions()), []
    monkeypatch.setattr(source._stop, "wait", pause)
    source.start()
    wait_for(source._stop.is_set)
    newest = source.take(0)
    assert pauses == [0.25, 0.5, 1, 2, 4, 5, 5, 5, 5]
    assert (newest.size, newest.restart, newest.gap) == ((32, 32), True, 5)
    assert (source.dropped, source.reconnects, source.ended) == (4, 1, True)


def test_a_refused_login_is_tried_too_seldom_for_a_camera_to_lock_us_out(monkeypatch):
    def connect(*_):
        raise LoginRefused("the login was refused")

    source, pauses = feed.Feed("0", SourceOptions(wait_for_source=True)), []
    monkeypatch.setattr(feed, "connect", connect)
    monkeypatch.setattr(
        source._stop,
        "wait",
        lambda s: pauses.append(s / 60) or (len(pauses) == 6 and source._stop.set()),
    )
    source.start()
    wait_for(source._stop.is_set)
    assert pauses == [3, 6, 12, 24, 30, 30]


@pytest.mark.parametrize(("cost", "skips"), [(0.5 / RATE, False), (3 / RATE, True)])
def test_a_decoder_that_is_too_slow_skips_to_key_frames(tmp_path, monkeypatch, cost, skips):
    clock = types.SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(streams, "time", clock)
    with av.open(camera_clip(tmp_path / "clip.mp4", frames=300)) as video:

        def arriving():
            for packet in video.demux():
                if packet.size:
                    clock.now = max(clock.now, float(packet.dts * packet.time_base))
                    yield packet

        lags, count = [], 0
        for frame, (gap, *_) in streams._decode("clip", video.streams.video[0], arriving()):
            clock.now += cost
            count += gap
            assert count - 1 == round(frame.time * RATE)
            assert gap == 1 or frame.key_frame
            lags.append(clock.now - frame.time)
    assert (len(lags) < 300) == skips
    assert max(lags) < 0.7


def test_sound_without_video_is_a_stall():
    video = types.SimpleNamespace(index=1)
    with av.open("sine", format="lavfi") as endless, pytest.raises(InputError, match="stalled"):
        next(streams._packets("camera", endless, video, 0.1, threading.Event()))
