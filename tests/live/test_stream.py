import datetime
import functools
import http.server
import itertools
import socket
import threading
import time
import traceback

import cv2
import numpy as np
import pytest

from motionseg.errors import InputError
from motionseg.live.stream import LiveStream
from motionseg.options.live import LiveOptions
from tests.support.camera import RATE, SIDE, camera_clip, decoded
from tests.support.clips import scene, write_video
from tests.support.servers import HttpCamera, RtspCamera, free_port, wait_for

PASSWORD = "p@ss#w0rd!"


def square_in(picture):
    return cv2.blur(picture.mean(axis=2), (3, 3)) > 127


def frames_until(stream, condition):
    frames = []
    wait_for(lambda: frames.extend(stream.poll()) or condition(frames))
    return frames


@pytest.mark.parametrize(
    "settings", [{}, {"flow": "farneback"}, {"window": 5}], ids=["fast", "farneback", "window"]
)
def test_a_file_plays_at_its_own_pace_and_each_mask_comes_with_its_picture(footage, settings):
    stream = LiveStream(footage, LiveOptions(**settings))
    frames = list(stream)
    assert len(frames) + sum(frame.dropped for frame in frames) == 50
    assert (stream.status.frames, stream.status.dropped) == (len(frames), 50 - len(frames))
    assert frames[-1].time > 1.8
    assert abs(frames[-1].clock - datetime.datetime.now(datetime.UTC)).total_seconds() < 30
    errors = [cv2.absdiff(frames[-1].picture, picture).mean() for _, picture in decoded(footage)]
    assert errors[-1] < min(8, errors[-2])
    pairs = [(frame.result.mask, square_in(frame.picture)) for frame in frames]
    assert np.median([(a & b).sum() / (a | b).sum() for a, b in pairs]) > 0.6


def test_a_slow_loop_gets_the_newest_frame_and_speeds_are_still_per_frame(footage):
    frames, asked = [], []
    for frame in LiveStream(footage):
        frames.append(frame)
        time.sleep(3 / RATE)
        asked.append(datetime.datetime.now(datetime.UTC))
    assert len(frames) < 22
    assert len(frames) + sum(frame.dropped for frame in frames) == 50
    # A queue would hand out frames that came a second before they were asked for.
    ages = [
        (when - frame.clock).total_seconds() for when, frame in zip(asked, frames[1:], strict=False)
    ]
    assert np.median(ages) < 3 / RATE
    objects = [
        found for frame in frames for found in frame.result.objects if found.area > SIDE**2 / 2
    ]
    assert np.median([abs(found.velocity[0]) for found in objects]) == pytest.approx(2, abs=0.5)


def test_adjust_takes_only_what_it_applies(footage):
    stream = LiveStream(footage, loop=True, preset="default")
    stream.adjust(LiveOptions(sensitivity=0.8, ignore="0,0 9,0 9,9"))
    wanted = LiveOptions(loop=True, preset="default", sensitivity=0.8, ignore="0,0 9,0 9,9")
    assert stream.options == wanted


def test_the_rate_of_a_slow_source_and_of_results_that_come_in_bursts(footage, tmp_path):
    slow = write_video(tmp_path / "slow.mkv", scene(3)[0], times=[0, 2.5, 9])
    with LiveStream(slow) as stream:
        frames_until(stream, lambda frames: len(frames) == 2)
        assert stream.status.rate == pytest.approx(0.4, rel=0.1)
    with LiveStream(footage, loop=True, window=8) as stream:
        frames = frames_until(stream, bool)
        assert stream.status.rate == pytest.approx((len(frames) - 1) / frames[-1].time, rel=0.1)


def test_leaving_the_loop_lets_go_of_the_source(footage):
    threads = cv2.getNumThreads()
    stream = LiveStream(footage, LiveOptions(loop=True))
    for frame in stream:
        if frame.result.new_scene and frame.time > 1.9:
            break
    wait_for(lambda: all(thread.name != "motionseg-feed" for thread in threading.enumerate()))
    assert (stream.poll(), cv2.getNumThreads()) == (None, threads)


@pytest.mark.parametrize("mjpeg", [False, True], ids=["mpegts", "mjpeg"])
def test_http_comes_back_at_another_size(footage, tmp_path, mjpeg):
    larger = camera_clip(tmp_path / "larger.mp4", (256, 160))
    with HttpCamera() as camera, LiveStream(camera.url) as stream:
        camera.start(footage, mjpeg)
        assert frames_until(stream, lambda frames: len(frames) > 5)[-1].size == (192, 144)
        camera.kill()
        frames_until(stream, lambda _: stream.status.text == "reconnecting (the stream ended)")
        camera.start(larger, mjpeg)
        frames = frames_until(stream, lambda frames: frames and frames[-1].size == (256, 160))
        assert frames[-1].result.new_scene
        assert frames[-1].result.mask.shape == (160, 256)
        assert (stream.status.text, stream.status.reconnects) == ("live, reconnected at 256x160", 1)


def test_rtsp_survives_a_stall_and_a_restart_and_holds_no_frames_back(footage, tmp_path):
    with RtspCamera(tmp_path, PASSWORD) as camera:
        url = camera.start(footage).url.replace("//", f"//admin:{PASSWORD}@")
        with LiveStream(url, LiveOptions(timeout=2, window=5)) as stream:
            frames = frames_until(stream, lambda frames: len(frames) > 5)
            for count, (breaking, cause, mending) in enumerate(
                [
                    (camera.stall, "stalled for 2 s", camera.resume),
                    (camera.kill, "the stream ended", lambda: camera.start(footage)),
                ]
            ):
                breaking()
                frames += frames_until(stream, lambda _, cause=cause: cause in stream.status.text)
                frames += stream.poll() + stream.poll()
                assert (
                    frames[-1].time - frames[-2].time < 1.9
                )  # no old picture comes with a timeout
                mended = datetime.datetime.now(datetime.UTC)
                mending()
                later = frames_until(stream, bool)
                assert later[0].result.new_scene
                assert later[0].clock > mended
                assert stream.status.reconnects > count
                frames += later
    assert [frame.result.index for frame in frames] == list(range(len(frames)))
    assert all(a.time < b.time for a, b in itertools.pairwise(frames))


def test_a_source_that_does_not_open_gets_advice_without_the_password(footage, tmp_path):
    with RtspCamera(tmp_path, PASSWORD) as camera:
        camera.start(footage)
        login = f"admin:{PASSWORD}@127.0.0.1"
        for url, advice in [
            (f"rtsp://admin:bad-w0rd@127.0.0.1:{camera.port}/cam", "check the user name"),
            (f"rtsp://{login}:{camera.port}/other", "check the path"),
            (f"rtsp://{login}:{free_port()}/cam", "check the port"),
            (f"http://127.0.0.1:{free_port()}/cam?pwd=w0rd", "check the port"),
            (f"rstp://{login}:{camera.port}/cam", "not one of rtsp"),
            (f"{login}:{camera.port}/cam", "starts with its scheme"),
        ]:
            with pytest.raises(InputError, match=advice) as caught:
                list(LiveStream(url))
            assert "w0rd" not in "".join(traceback.format_exception(caught.value, limit=0))
            assert caught.value.__context__ is None


@pytest.mark.parametrize("scheme", ["http", "rtsp"])
def test_a_server_that_never_answers(scheme):
    with (
        socket.create_server(("127.0.0.1", 0)) as mute,
        pytest.raises(InputError, match="no answer"),
    ):
        list(LiveStream(f"{scheme}://127.0.0.1:{mute.getsockname()[1]}/", LiveOptions(timeout=0.3)))


@pytest.mark.parametrize("name", ["clip.mkv", "clip.m3u8"])
def test_a_download_is_played_at_its_own_pace(footage, tmp_path, name):
    camera_clip(tmp_path / name, frames=100)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        stream = LiveStream(f"{address}/{name}", LiveOptions(duration=1))
        frames = list(stream)
        with pytest.raises(InputError, match="not its web page"):
            list(LiveStream(address))
        server.shutdown()
    assert stream.status.reconnects == 0
    assert 15 < len(frames) + sum(frame.dropped for frame in frames) < 60
