"""What a camera keeps when it changes size, when the run is restarted, and on a full disk."""

import collections
import json
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

from motionseg import LiveStream
from motionseg.live.live_run import LiveRun
from motionseg.media.capture import feed
from motionseg.media.capture.streams import Capture
from motionseg.options.live import LiveRunOptions
from tests.support.camera import json_lines
from tests.support.footage import film, paste
from tests.support.street import table

LARGE, SMALL = (640, 480), (320, 180)
LOWER_RIGHT = "256,200 640,200 640,480 256,480"


@pytest.fixture
def play(monkeypatch, patient_camera):
    """Makes any source show two things that go right, high and low, once at each of the sizes."""
    frames = film(40)
    paste(frames, lambda t: (100 + 4 * t, 15), 36)
    paste(frames, lambda t: (100 + 4 * t, 110), 36, seed=1)

    def play(*sizes):
        captures = [
            Capture(lambda size, frame=frame: cv2.resize(frame, size), size)
            for size in sizes
            for frame in frames
        ]
        monkeypatch.setattr(feed, "connect", lambda *_: (one for one in captures))

    return play


@pytest.mark.parametrize("region", ["--include", "--include-mask"])
def test_lines_and_regions_keep_their_place_at_another_size(cli, play, region):
    play(LARGE, SMALL)
    image = np.zeros(LARGE[::-1], bool)
    image[200:, 256:] = True
    Image.fromarray(image).save("region.png")
    where = LOWER_RIGHT if region == "--include" else "region.png"
    assert cli("live", 0, region, where, "--line", "gate=440,0 440,480").code == 0
    (folder,) = Path("out").iterdir()
    assert cli("recount", folder).code == 0
    for counted in (folder, folder / "recount"):
        crossings = table(counted / "crossings.csv")
        assert [row["direction"] for row in crossings] == ["right"] * 2
        assert [int(row["frame"]) % 40 for row in crossings] == pytest.approx([26, 26], abs=2)


def test_regions_that_leave_nothing_are_a_problem(cli, play, clip):
    play(SMALL)
    run = LiveRun("0", Path("out"), LiveRunOptions(include="400,0 500,0 500,100"))
    problems, run._check_status = set(), lambda is_idle: problems.add(run.problem())
    run.run()
    assert "no region" in problems
    for command in ("video", "scan"):
        done = cli(command, clip, "--include", "400,0 500,0 500,100", "-o", command)
        assert (done.code, "leave nothing" in done.err) == (1, True)


def test_a_restart_keeps_the_pages_changes_unless_their_flag_has_changed(play, tmp_path):
    def start(source="rtsp://127.0.0.1/1", **flags):
        return LiveRun(source, tmp_path, LiveRunOptions(**flags))

    play(LARGE)
    with (first := start()).stream as stream:
        next(iter(stream))
        first.tuning.change({"sensitivity": 0.7, "include": LOWER_RIGHT})
    assert start().stream.options == stream.options
    assert start("rtsp://127.0.0.1/2").stream.options == LiveRunOptions()
    play(SMALL)
    with start(sensitivity=0.4).stream as stream:
        next(iter(stream))
    assert stream.options.sensitivity == 0.4
    assert stream.options.include == (((128, 75), (320, 75), (320, 180), (128, 180)),)


@pytest.mark.parametrize("version", [2, 3])
def test_stored_tuning_files_load(tmp_path, version):
    file = Path(__file__).parents[1] / f"results/tuning-format-{version}.toml"
    options = LiveRun("0", tmp_path, LiveRunOptions(tuning=file)).stream.options
    assert (options.sensitivity, options.ignore) == (0.6, (((0, 0), (9, 0), (9, 9)),))


def test_the_disks_last_space_is_left_free_and_nothing_is_deleted(cli, play, monkeypatch):
    disk, seen = collections.namedtuple("Disk", "total free"), []
    step = LiveStream._step
    monkeypatch.setattr(LiveStream, "_step", lambda self: seen.extend(r := step(self)) or r)
    monkeypatch.setattr(
        shutil, "disk_usage", lambda _: disk(1e11, 0.9e9 if 20 < len(seen) < 50 else 2e9)
    )
    monkeypatch.setattr("motionseg.results.sinks.write_failures._FIRST_PAUSE", 0)
    play(SMALL, SMALL)
    done = cli("live", 0, "--record", "masks")
    assert (done.code, done.err.count("last 1000 MB are left free")) == (0, 1)
    folders = sorted(Path("out").iterdir())
    assert [len(json_lines(one / "frames.jsonl")) for one in folders] == [20, 31]
    assert all(json.loads((one / "run.json").read_text())["complete"] for one in folders)
