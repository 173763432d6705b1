"""Subtitles that FFmpeg burns into H.264, as images and as videos."""

import json
import shutil
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from PIL import Image

from benchmark_captions import character_error, read_aloud
from motionseg import TextOptions, separate_text
from motionseg.text.captions import separate_frames
from paper import captions, samples
from tests.support.footage import iou
from tests.support.servers import program


def overlap(mask, truth):
    return 2 * np.sum(mask & truth) / (mask.sum() + truth.sum())


@pytest.mark.parametrize("seed", range(len(captions.STYLES)))
def test_letters_are_marked_and_their_outline_is_filled_in_too(tmp_path, seed):
    program("ffmpeg")
    light = np.uint8(140 + np.array(list(captions.panned("chelsea", 30))) // 6)
    frame = captions.subtitled(tmp_path, seed, light).frames[17]
    result = separate_text(frame.values[288:])
    assert overlap(result.mask, frame.mask[288:]) > 0.9
    dark_before, dark_after = (np.sum(a[..., 1] < 110) for a in (frame.values, result.background))
    assert dark_after < 0.01 * dark_before


def test_a_video_gets_a_mask_for_each_frame_and_a_filled_copy(cli):
    program("ffmpeg")
    program("tesseract")
    Path("in").mkdir()
    clip = captions.subtitled(Path("in").absolute(), 5)
    Path("in/truth.mkv").unlink()
    assert "text in 24 of 30 frames" in cli("text", "in").out
    masks = [np.array(Image.open(file)) for file in sorted(Path("out/5/masks").iterdir())]
    assert overlap(np.array(masks), np.array([frame.mask for frame in clip.frames])) > 0.95
    with av.open("out/5/background.mp4") as video:
        filled = [frame.to_ndarray(format="rgb24") for frame in video.decode(video=0)]
    for picture, frame in zip(filled, clip.frames, strict=True):
        before, after = (cv2.absdiff(one, frame.background) for one in (frame.values, picture))
        assert after[frame.mask].sum() <= before[frame.mask].sum() / 2
    assert character_error(read_aloud(~masks[17] * np.uint8(255)), clip.words[17]) < 0.05
    assert json.loads(Path("out/5/run.json").read_text())["counts"]["frames"] == 30
    assert "done before" in cli("text", "in").out

    Image.new("L", (9, 9)).save("in/photo.png")
    assert "5.mp4" not in cli("text", "in").out
    shutil.copy("in/a.srt", "bad.mp4")
    assert cli("text", "bad.mp4").code == 1
    assert not Path("out/bad").exists()


def test_the_frames_round_a_caption_restore_what_one_frame_loses():
    sample = samples.pasted_text(2, "one")
    frames = np.array([sample.values] * 5)
    lost = sample.mask & (np.random.default_rng(0).random(sample.mask.shape) < 0.3)
    frames[2][lost] = 0.45 * frames[2][lost] + 0.55 * sample.background[lost]
    masks = [mask for mask, _ in separate_frames(frames, TextOptions(), 1)]
    alone = separate_text(frames[2]).mask
    assert iou(masks[2], sample.mask) > iou(alone, sample.mask) + 0.05
