"""Sources that FFmpeg's own inputs open: a webcam, UDP, logins and HLS."""

import http.server
import os
import subprocess
import sys
from pathlib import Path

import pytest

from motionseg import InputError, LiveStream
from tests.support.camera import Live, camera_clip, first_size
from tests.support.servers import (
    HttpCamera,
    RtspCamera,
    files_of,
    http_server,
    program,
    wait_for,
)


@pytest.fixture
def webcam(tmp_path):
    """The file that steers /dev/video0, and the environment in which that device exists."""
    if sys.platform != "linux":
        pytest.skip("Video4Linux")
    library, source = tmp_path / "webcam.so", Path(__file__).parents[1] / "support/fake_webcam.c"
    subprocess.run([program("gcc"), "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    (tmp_path / "dev").mkdir()
    for name in ("dev/video0", "dev/video1", "webcam", "webcam1"):
        (tmp_path / name).write_text("-")
    names = {
        "LD_PRELOAD": library,
        "FAKE_WEBCAM": tmp_path / "webcam",
        "FAKE_DEV": tmp_path / "dev",
    }
    freed = {"MALLOC_PERTURB_": 165}  # so that memory that is used after it is freed crashes
    return tmp_path / "webcam", os.environ | {k: str(v) for k, v in (names | freed).items()}


def test_a_webcam_is_waited_for_and_survives_stalls_and_unplugging(footage, tmp_path, webcam):
    switch, environment = webcam

    def steer(state, message, count=1):
        with switch.open("r+") as file:
            file.write(state)
        wait_for(lambda: live.log.count(message) >= count or live.poll() is not None)
        assert live.poll() is None, live.log

    switch.write_text("u")
    with Live(tmp_path, 0, "--timeout", 1, "--wait-for-source", env=environment) as live:
        steer("u", "waiting (there is no camera 0")
        steer("-", "live 160x120")
        wait_for(lambda: live.lines("events.jsonl"))
        steer("s", "stalled for 1 s")
        for count in (1, 2, 3):
            steer("-", "reconnected at", count)
            steer("u", "the stream ended", count)
        live.finish()
    boxes = [line["objects"][0]["box"] for line in live.lines() if line["objects"]]
    assert sorted(box[1] for box in boxes)[len(boxes) // 2] == pytest.approx(40, abs=4)


def test_a_webcams_metadata_node_is_not_listed(tmp_path, webcam):
    with Live(tmp_path, 7, env=webcam[1]) as live:
        assert live.wait(60) == 1
    assert live.log.endswith("choose from /dev/video0 (Test Camera)\n")


def test_a_stream_that_is_absent_at_the_start_is_waited_for(footage):
    with HttpCamera() as camera, LiveStream(camera.url, wait_for_source=True) as stream:
        wait_for(lambda: stream.poll() == [] and "waiting (the connection" in stream.status.text)
        camera.start(footage)
        assert wait_for(stream.poll)[0].size == (192, 144)
    with pytest.raises(InputError, match="scheme"):
        first_size("rstp://127.0.0.1/cam", wait_for_source=True)


def test_rtsp_falls_back_to_udp(footage, tmp_path):
    with RtspCamera(tmp_path, transport="udp").start(footage) as camera:
        assert first_size(camera.url) == (192, 144)


@pytest.mark.parametrize(("algorithm", "advice"), [("SHA-256", "choose MD5"), ("MD5", "user name")])
@pytest.mark.parametrize("scheme", ["http", "rtsp"])
def test_a_digest_that_ffmpeg_lacks_is_not_taken_for_a_wrong_password(scheme, algorithm, advice):
    class Camera(http.server.BaseHTTPRequestHandler):
        def handle(self):
            while request := list(iter(lambda: self.rfile.readline().strip(), b"")):
                number = b"".join(line + b"\r\n" for line in request if line.startswith(b"CSeq"))
                self.wfile.write(
                    request[0].split()[-1] + b" 401 Unauthorized\r\n" + number
                    + b'WWW-Authenticate: Digest realm="cam", nonce="1", qop="auth", '
                    + f"algorithm={algorithm}\r\nContent-Length: 0\r\n\r\n".encode()
                )  # fmt: skip

    with http_server(Camera) as address, pytest.raises(InputError, match=advice):
        first_size(address.replace("http://", f"{scheme}://admin:w0rd@") + "/cam")


@pytest.mark.parametrize("status", [401, 403])
def test_a_refused_login_is_not_sent_again_at_once(status):
    logins = []

    class Camera(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            logins.extend(self.headers.get_all("Authorization", []))
            self.send_response(status if logins else 401)
            self.send_header("WWW-Authenticate", 'Basic realm="cam"')
            self.end_headers()

    with http_server(Camera) as address, pytest.raises(InputError, match=r"came in 2 s.*3 minutes"):
        first_size(address.replace("//", "//admin:w0rd@"), wait_for_source=True, duration=2)
    assert len(logins) == 1


def test_hls_takes_the_largest_variant_alone_whatever_its_segments_are_called(tmp_path):
    master, asked = "#EXTM3U\n", []
    for name, size in (("small", (96, 96)), ("large", (192, 144))):
        clip = camera_clip(tmp_path / f"{name}.mp4", size, frames=250) if name == "large" else None
        words = ["-i", clip] if clip else ["-f", "lavfi", "-i", "testsrc=96x96:25:d=10"]
        words += [
            *[
                "-g",
                "10",
                "-pix_fmt",
                "yuv420p",
                "-f",
                "hls",
                "-hls_time",
                "0.4",
                "-hls_list_size",
                "0",
            ]
        ]
        words += ["-hls_segment_filename", tmp_path / f"{name}%d", tmp_path / f"{name}.m3u8"]
        subprocess.run([program("ffmpeg"), "-v", "error", *words], check=True)
        master += f"#EXT-X-STREAM-INF:BANDWIDTH={size[0]}000\n{name}.m3u8\n"
    (tmp_path / "all.m3u8").write_text(master)
    with http_server(files_of(tmp_path, asked)) as address:
        frames = list(LiveStream(f"{address}/all.m3u8", duration=4))
    assert frames[-1].size == (192, 144)
    assert "/large9" in asked
    assert "/small7" not in asked
