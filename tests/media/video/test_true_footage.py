"""Thermal footage, stacks of pages, and files that do not play at the rate of their filming."""

import json
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from PIL import Image

from motionseg.media.video.open_clip import open_clip
from tests.support.clips import BEEP_AT, beep_times, read_video, scene, texture, write_video


def warm_spot(floor, count=30, arrives=0):
    """Sensor counts: a ground that spans 60, and a spot that is 400 above it."""
    noise = np.random.default_rng(0).normal(0, 4, (count, 96, 128))
    frames = floor + texture(96, 128, 1)[..., 0] * (60 / 255) + noise
    for t, frame in enumerate(frames[arrives:]):
        cv2.circle(frame, (20 + 3 * t, 50), 9, floor + 400, -1)
    return frames.astype(np.uint16)


def save(path, frames):
    path = Path(path)
    if path.suffix == ".tif":
        first, *rest = map(Image.fromarray, frames)
        first.save(path, save_all=True, append_images=rest)
    elif path.suffix == ".mkv":
        with av.open(path, "w") as file:
            stream = file.add_stream("ffv1", 25, {"g": "1"}, width=128, height=96)
            stream.pix_fmt = "gray16le"
            for frame in frames:
                file.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "gray16le")))
            file.mux(stream.encode())
    else:
        path.mkdir()
        for number, frame in enumerate(frames):
            Image.fromarray(frame).save(path / f"{number}.png")
    return path


def shown(path):
    clip = open_clip(path)
    return np.array([picture.rgb(clip.size)[..., 0] for picture in clip.pictures()])


@pytest.mark.parametrize(("count", "arrives"), [(30, 0), (220, 190)])
def test_a_file_a_folder_and_a_stack_get_the_same_stretch(tmp_path, count, arrives):
    frames = warm_spot(28_700, count, arrives)
    true = (frames - 28_700.0) * 255 / 400
    for name in ("a.mkv", "folder", "a.tif"):
        assert np.abs(shown(save(tmp_path / name, frames)) - true).mean() < 4


def test_an_ordinary_picture_in_16_bits_is_not_stretched(tmp_path):
    grey = np.stack([texture(96, 128, 1)[..., 0].clip(20, 230)] * 2)
    assert np.array_equal(shown(save(tmp_path / "a.mkv", grey * np.uint16(257))), grey)


def test_a_warm_animal_is_found_and_an_empty_view_stays_quiet(cli):
    Path("site").mkdir()
    save("site/film.mkv", warm_spot(2700))
    save("site/stack1.tif", warm_spot(480))
    save("site/stack2.tif", warm_spot(480, arrives=30))
    assert cli("video", "site").code == 0
    for name, tracks in (("film", 1), ("stack1", 1), ("stack2", 0)):
        assert len(Path("out", name, "tracks.csv").read_text().splitlines()) == 1 + tracks
        overlay = read_video(f"out/{name}/overlay.mp4")[0]
        assert (len(overlay), np.ptp(overlay[0, :30]) > 25) == (30, True)


@pytest.mark.parametrize("rate", [250, 0.5])
def test_the_true_rate_sets_the_times_while_videos_keep_their_pace(cli, rate):
    write_video("a.mp4", scene(25)[0], sound="aac")
    assert cli("video", "a.mp4", "--frame-rate", rate, "--start", 5 / rate).code == 0
    lines = Path("out/a/frames.jsonl").read_text().splitlines()
    assert [json.loads(line)["time"] for line in lines] == pytest.approx(np.arange(5, 25) / rate)
    assert cli("render", "out/a", "-o", "drawn.mp4").code == 0
    for video in ("out/a/overlay.mp4", "drawn.mp4"):
        assert read_video(video)[1] == pytest.approx(np.arange(20) / 25, abs=0.002)
        assert beep_times(video) == pytest.approx([BEEP_AT - 0.2], abs=0.03)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts", "a.avi"])
def test_frames_before_a_start_are_counted_at_a_variable_rate(tmp_path, name):
    times = [0, 0.04, 0.08, 0.4, 0.44, 0.48, 0.8, 0.84, 0.88, 0.92, 0.96, 1]
    clip = open_clip(write_video(tmp_path / name, scene()[0], times=times))
    for start in (0, 0.3, 0.44, 0.85):
        assert clip.frames_before(start) == 12 - len(list(clip.pictures(start)))
