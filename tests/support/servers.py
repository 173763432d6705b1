"""Real stream servers on loopback, which a test can stall, kill and start again."""

import os
import shutil
import signal
import socket
import subprocess
import time

import psutil
import pytest


def program(name):
    """The path of a program that a test needs. Without it the test is skipped, except in CI."""
    path = shutil.which(name)
    if path is None:
        give_up = pytest.fail if os.environ.get("MOTIONSEG_REQUIRE_TOOLS") == "1" else pytest.skip
        give_up(f"needs {name} on PATH (on Debian: source .ci/install-tools)")
    return path


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, seconds=60):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


class _Server:
    def __init__(self):
        self.port = free_port()
        self.processes = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def stall(self):
        self.processes[0].send_signal(signal.SIGSTOP)

    def resume(self):
        self.processes[0].send_signal(signal.SIGCONT)

    def kill(self):
        while self.processes:
            process = self.processes.pop()
            process.kill()
            process.wait()

    def _spawn(self, *words, **streams):
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        self.processes.append(subprocess.Popen(words, **quiet | streams))

    def _play(self, clip, *output):
        self._spawn(program("ffmpeg"), "-re", "-stream_loop", "-1", "-i", clip, *output)


class HttpCamera(_Server):
    """ffmpeg, serving a clip to one client, as MPEG-TS or as Motion JPEG."""

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}/cam"

    def start(self, clip, mjpeg=False):
        encoding = ["-q:v", "4", "-f", "mpjpeg"] if mjpeg else ["-c", "copy", "-f", "mpegts"]
        self._play(clip, *encoding, "-listen", "1", self.url)
        # A trial connection would use the server up.
        server = psutil.Process(self.processes[0].pid)
        wait_for(lambda: server.net_connections("tcp"))
        return self


class RtspCamera(_Server):
    """mediamtx with ffmpeg publishing a clip. With a password, the user is `admin`."""

    def __init__(self, folder, password=None):
        super().__init__()
        self.url = f"rtsp://127.0.0.1:{self.port}/cam"
        self._settings, self._log = folder / "mediamtx.yml", folder / "mediamtx.log"
        reader = f"user: admin, pass: '{password}'" if password else "user: any"
        self._settings.write_text(
            f"rtspAddress: 127.0.0.1:{self.port}\n"
            "rtspTransports: [tcp]\n"
            "rtmp: false\nhls: false\nwebrtc: false\nsrt: false\n"
            "authInternalUsers:\n"
            "- {user: any, permissions: [{action: publish}]}\n"
            f"- {{{reader}, permissions: [{{action: read}}]}}\n"
            "paths: {cam: }\n"
        )

    def start(self, clip):
        with self._log.open("w") as log:
            self._spawn(program("mediamtx"), self._settings, stdout=log, cwd=self._log.parent)
        wait_for(lambda: f"127.0.0.1:{self.port}" in self._log.read_text())
        self._play(clip, "-c", "copy", "-f", "rtsp", "-rtsp_transport", "tcp", self.url)
        wait_for(lambda: "is publishing" in self._log.read_text())
        return self
