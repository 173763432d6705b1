"""Real stream servers on loopback, which a test can stall, kill and start again."""

import contextlib
import functools
import http.server
import os
import shutil
import signal
import socket
import ssl
import subprocess
import threading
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

    def __init__(self, folder, password=None, transport="tcp", certificate=None):
        super().__init__()
        self.url = f"rtsp://127.0.0.1:{self.port}/cam"
        self._settings, self._log = folder / "mediamtx.yml", folder / "mediamtx.log"
        reader = f"user: admin, pass: '{password}'" if password else "user: any"
        self._transport, self._input, more = transport, self.url, ""
        if transport == "udp":
            even = free_port() // 2 * 2
            more = f"rtpAddress: 127.0.0.1:{even}\nrtcpAddress: 127.0.0.1:{even + 1}\n"
        if certificate:
            self.url = f"rtsps://localhost:{(secure := free_port())}/cam"
            more = f"rtspEncryption: optional\nrtspsAddress: 127.0.0.1:{secure}\n"
            more += "rtspServerCert: {}\nrtspServerKey: {}\n".format(*certificate)
        self._settings.write_text(
            f"rtspAddress: 127.0.0.1:{self.port}\n"
            f"rtspTransports: [{transport}]\n{more}"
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
        self._play(
            clip, "-c", "copy", "-f", "rtsp", "-rtsp_transport", self._transport, self._input
        )
        wait_for(lambda: "is publishing" in self._log.read_text())
        return self


class Mosquitto(_Server):
    """An MQTT broker whose only user is `home`."""

    def __init__(self, folder, password, certificate=None):
        super().__init__()
        self._settings, logins = folder / "mosquitto.conf", folder / "logins"
        subprocess.run(
            [program("mosquitto_passwd"), "-b", "-c", logins, "home", password], check=True
        )
        self._settings.write_text(
            f"user root\nlistener {self.port} 127.0.0.1\npassword_file {logins}\n"
            + ("certfile {}\nkeyfile {}\n".format(*certificate) if certificate else "")
        )

    def start(self):
        self._spawn(program("mosquitto"), "-c", self._settings)
        wait_for(lambda: psutil.Process(self.processes[0].pid).net_connections("tcp"))
        return self


@contextlib.contextmanager
def http_server(handler, certificate=None):
    """Gives the server's address."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"{'https://localhost' if certificate else 'http://127.0.0.1'}:{server.server_port}"
        finally:
            server.shutdown()


def files_of(folder, asked=None):
    class Files(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            if asked is not None:
                asked.append(self.path)

    return functools.partial(Files, directory=folder)


def make_certificate(folder, host="localhost"):
    """A self-signed certificate's file, and its key's. Any other host is named as cameras do."""
    files = folder / f"{host}.pem", folder / f"{host}.key"
    request = f"req -x509 -newkey rsa:2048 -nodes -subj /CN={host}"
    if host == "localhost":
        request += f" -addext subjectAltName=DNS:{host}"
    words = [program("openssl"), *request.split(), "-out", files[0], "-keyout", files[1]]
    subprocess.run(words, check=True, capture_output=True)
    return files
