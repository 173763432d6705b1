"""`--refine` with the real model, which is downloaded on first use."""

import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from motionseg import InputError, OptionError, segment_video
from motionseg.options.refine import MODEL
from motionseg.refine import stretches
from tests.support.clips import texture, write_video
from tests.support.footage import iou, noisy
from tests.support.servers import files_of, http_server

needs_model = pytest.mark.skipif(
    not (importlib.util.find_spec("transformers") or os.environ.get("MOTIONSEG_REQUIRE_TOOLS")),
    reason="needs the extra 'refine'",
)
RED, BLUE, YELLOW = (1.6, 0.3, 0.3), (0.3, 0.5, 1.7), (1.7, 1.6, 0.2)


def ground(count, seed=1):
    return np.stack([texture(192, 320, seed) // 2 + 90] * count)


def ball(frames, path, colour):
    """Paint a ball whose centre is at `path(t)`; return where it is."""
    y, x = np.mgrid[:192, :320]
    truth = np.zeros(frames.shape[:3], bool)
    for t, frame in enumerate(frames):
        across, down = path(t)
        truth[t] = np.hypot(x - across, y - down) < 26
        skin = np.roll(texture(192, 320, 5), (down, across), (0, 1))
        frame[truth[t]] = np.clip(skin * colour, 0, 255)[truth[t]]
    return truth


def refined(tmp_path, frames, **options):
    video = write_video(tmp_path / "a.mp4", noisy(frames))
    return list(segment_video(video, refine=True, **options))


@needs_model
def test_a_coarse_mask_is_redrawn_and_a_late_object_has_its_own_id(tmp_path, monkeypatch):
    monkeypatch.setattr(stretches, "STRETCH", 22)
    frames = ground(30)
    first = ball(frames, lambda t: (50 + 6 * t, 50), RED)
    late = ball(frames, lambda t: (420 - 8 * t, 140), BLUE)
    results = refined(tmp_path, frames, working_size="64x40")
    plain = list(segment_video(tmp_path / "a.mp4", working_size="64x40"))
    assert [result.index for result in results] == list(range(30))
    truth = first | late
    before, after = (
        np.mean([iou(r.mask, truth[r.index]) for r in one]) for one in (plain, results)
    )
    assert after > max(0.88, before + 0.05)
    ids = [{int(np.median(r.labels[own[r.index]])) for r in results[18:]} for own in (first, late)]
    assert [len(one) for one in ids] == [1, 1]
    assert ids[0] != ids[1]
    for found in results[25].objects:
        assert found.box == cv2.boundingRect((results[25].labels == found.id).view(np.uint8))


@needs_model
def test_two_things_that_move_as_one_object_are_both_kept(tmp_path):
    frames = ground(16)
    truth = ball(frames, lambda t: (50 + 6 * t, 60), RED)
    truth |= ball(frames, lambda t: (92 + 6 * t, 90), BLUE)
    assert iou(np.array([result.mask for result in refined(tmp_path, frames)]), truth) > 0.88


@needs_model
def test_a_large_piece_that_the_model_leaves_out_keeps_its_mask(tmp_path, monkeypatch):
    from motionseg.refine.sam import Sam

    def left_half(self, start, mask, frames):
        for logits in follow(self, start, mask, frames):
            logits[:, int(np.nonzero(logits > 0)[1].mean()) :] = -30
            yield logits

    follow = Sam.follow
    monkeypatch.setattr(Sam, "follow", left_half)
    monkeypatch.setattr(stretches, "_STEP", 0.01)
    frames = ground(10)
    truth = ball(frames, lambda t: (50 + 6 * t, 60), RED)
    assert iou(np.array([result.mask for result in refined(tmp_path, frames)]), truth) > 0.88


@needs_model
def test_nothing_is_added_where_nothing_moves_nor_after_a_cut(tmp_path):
    frames = np.concatenate([ground(10), 255 - ground(8, seed=7)])
    moving = ball(frames[:10], lambda t: (50 + 6 * t, 50), RED)
    ball(frames[10:], lambda t: (130, 70), RED)
    parked = ball(frames[:10], lambda t: (250, 140), YELLOW)
    masks = np.array([result.mask for result in refined(tmp_path, frames)])
    assert iou(masks[:10], moving) > 0.88
    assert not masks[10:].any()
    assert not masks[:10][parked].any()


@needs_model
def test_the_motions_mask_stays_where_the_model_disagrees(tmp_path, monkeypatch):
    from motionseg.refine.sam import Sam

    def astray(self, start, mask, frames):
        return (np.full((stretches.GRID,) * 2, 9, np.float32) for _ in frames)

    monkeypatch.setattr(Sam, "follow", astray)
    frames = ground(16)
    ball(frames, lambda t: (50 + 6 * t, 50), RED)
    for result, plain in zip(
        refined(tmp_path, frames), segment_video(tmp_path / "a.mp4"), strict=True
    ):
        assert np.array_equal(result.mask, plain.mask)


@needs_model
def test_clicks_in_a_recipe_keep_and_drop_things_through_later_stretches(cli, monkeypatch):
    monkeypatch.setattr(stretches, "STRETCH", 16)
    frames = ground(22)
    unwanted = ball(frames, lambda t: (50 + 6 * t, 50), RED)
    parked = ball(frames, lambda t: (250, 140), YELLOW)
    write_video("a.mp4", noisy(frames))
    Path("a.toml").write_text(
        'refine = true\nkeep_point = ["0.2,250,140"]\ndrop_point = [[0.16, 74, 50]]'
    )
    assert cli("run", "a.toml", "a.mp4").code == 0
    masks = np.array([cv2.imread(f"out/a/masks/{t:05}.png", 0) > 0 for t in range(22)])
    assert not masks[unwanted].any()
    assert iou(masks, parked) > 0.9
    assert json.loads(Path("out/a/run.json").read_text())["options"]["refine_model"] == MODEL
    assert "done before" in cli("run", "a.toml", "a.mp4").out


@needs_model
@pytest.mark.parametrize(("point", "is_named"), [("0,250,150", True), ("0,50,50", False)])
def test_a_click_on_the_background_is_named(cli, point, is_named):
    frames = np.full((4, 192, 320, 3), 150, np.uint8)
    ball(frames, lambda t: (50 + 6 * t, 50), RED)
    done = cli("video", write_video("a.mp4", noisy(frames)), "--refine", "--keep-point", point)
    assert (done.code, "keep point 1 is on something that fills" in done.err) == (0, is_named)


@needs_model
def test_the_weights_may_come_from_a_folder(cli, clip):
    from huggingface_hub import snapshot_download

    folder = snapshot_download(MODEL, allow_patterns=["config.json", "*.safetensors"])
    assert cli("video", clip, "--refine", "--refine-model", folder, "--end", 0.2).code == 0
    Path("empty").mkdir()
    done = cli("video", clip, "--refine", "--refine-model", "empty", "-o", "other")
    assert (done.code, "the model cannot be loaded" in done.err) == (1, True)


@needs_model
def test_cached_weights_need_no_hub(cli, clip):
    words = "video", clip, "--refine", "--end", "0.1"
    assert cli(*words).code == 0
    with http_server(files_of("/nowhere", asked := [])) as hub:
        command = [sys.executable, "-m", "motionseg", *words, "--overwrite"]
        subprocess.run(command, env=os.environ | {"HF_ENDPOINT": hub}, check=True)
    assert asked == []


@needs_model
def test_a_gpu_that_cannot_run_the_model_gives_way_to_the_cpu(cli, clip, monkeypatch):
    import torch

    if torch.xpu.is_available():
        pytest.skip("this GPU works")
    monkeypatch.setattr(torch.accelerator, "current_accelerator", lambda **_: torch.device("xpu"))
    words = "video", clip, "--refine", "--end", 0.1, "--overwrite"
    done = [cli(*words), *(cli(*words, "--refine-device", name) for name in ("cpu", "xpu"))]
    assert [(one.code, "cannot run on xpu" in one.err) for one in done] == [
        (0, True),
        (0, False),
        (1, True),
    ]


def test_without_the_extra_the_flag_says_what_to_install(cli, clip, monkeypatch):
    monkeypatch.setitem(sys.modules, "transformers", None)
    done = cli("video", clip, "--refine")
    assert (done.code, "pip install 'motionseg[refine]'" in done.err) == (2, True)


def test_pytorch_is_not_loaded_without_the_flag(clip):
    code = (
        "import motionseg, sys; motionseg.video_masks(sys.argv[1]); print('torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code, clip], text=True) == "False\n"


@pytest.mark.parametrize("point", ["0.1,160,5", "9,5,5"])
def test_a_click_outside_the_footage_is_refused(clip, point):
    with pytest.raises(InputError, match="outside the footage"):
        next(segment_video(clip, refine=True, keep_point=point))
    with pytest.raises(OptionError, match="needs refine"):
        segment_video(clip, keep_point=point)
