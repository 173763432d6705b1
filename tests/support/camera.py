"""Footage as a camera would stream it, and live runs as a user would start them."""

import contextlib
import json
import re
import subprocess
import sys
import urllib.error
import urllib.request

import av
import cv2
import numpy as np

from motionseg import LiveStream
from tests.support.servers import wait_for

SIDE = 48  # of the square
RATE = 25


def camera_clip(path, size=(192, 144), frames=50, visit=None, key_interval=10):
    """A textured square on a still scene. It goes to and fro at 2 px a frame.

    With `visit`, it is there in those frames only.
    """
    noise = np.random.default_rng(1).integers(0, 256, (2, size[1] // 4, size[0] // 4, 3), np.uint8)
    scene, square = (cv2.resize(layer, size, interpolation=cv2.INTER_CUBIC) for layer in noise)
    scene //= 2
    square = square[:SIDE, :SIDE] // 2 + 127
    with av.open(path, "w") as video:
        settings = {"g": str(key_interval), "tune": "zerolatency", "crf": "18"}
        stream = video.add_stream("libx264", RATE, settings)
        stream.width, stream.height = size
        for index in range(frames):
            picture, left = scene.copy(), 70 - 2 * abs(index % 50 - 25)
            if visit is None or index in visit:
                picture[40 : 40 + SIDE, left : left + SIDE] = square
            video.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "rgb24")))
        video.mux(stream.encode())
    return path


def first_size(url, **options):
    with LiveStream(url, **options) as stream:
        return next(iter(stream)).size


def decoded(path):
    """The time and the RGB pixels of each frame."""
    with av.open(path) as video:
        return [(frame.time, frame.to_ndarray(format="rgb24")) for frame in video.decode(video=0)]


def json_lines(path):
    """The whole lines of a file that may still be growing."""
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]]


class Live(subprocess.Popen):
    """`motionseg live` in its own process, with `out` and its log in `home`."""

    def __init__(self, home, *words, command="live", **settings):
        self.home = home
        words = [sys.executable, "-m", "motionseg", command, *map(str, words), "-o", home / "out"]
        with (home / "live.log").open("w") as log:
            super().__init__(words, stdout=subprocess.PIPE, stderr=log, bufsize=0, **settings)

    def __exit__(self, *details):
        self.kill()
        super().__exit__(*details)

    @property
    def log(self):
        return (self.home / "live.log").read_text()

    @property
    def url(self):
        return wait_for(lambda: re.search(r"preview at (\S+)", self.log))[1]

    def address(self, path):
        """That of one of the preview's paths, with the token."""
        return self.url.replace("?", f"{path}&" if "?" in path else f"{path}?")

    def get(self, path):
        """The status and the JSON of the preview's answer."""
        try:
            answer = urllib.request.urlopen(self.address(path))
        except urllib.error.HTTPError as refusal:
            answer = refusal
        with answer:
            return answer.status, json.load(answer)

    def finish(self):
        self.terminate()
        assert self.wait(60) == 0, self.log

    @property
    def folder(self):
        (folder,) = (self.home / "out").glob("live-*")
        return folder

    def lines(self, name="frames.jsonl"):
        with contextlib.suppress(ValueError, FileNotFoundError):
            return json_lines(self.folder / name)
        return []

    def report(self):
        return json.loads((self.folder / "run.json").read_text())
