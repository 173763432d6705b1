"""`blur-objects`, measured on the rendered video."""

from pathlib import Path

import numpy as np
import pytest

from motionseg import RenderOptions, process_video, render_masks
from motionseg.media.encode.video_writer import VideoWriter
from motionseg.render import cover, effects
from tests.support.clips import read_video, write_video
from tests.support.footage import film, noisy, pan, paste
from tests.support.results import write_masks

GREEN = {"style": "blur-objects", "hide": "solid", "hide_colour": "00ff00"}


def hidden(path):
    return np.abs(read_video(path)[0].astype(int) - (0, 255, 0)).max(axis=3) < 90


def render(folder, frames, masks, **options):
    video = write_video(folder / "a.mp4", noisy(frames))
    return render_masks(write_masks(folder / "m", masks), folder / "b.mp4", video=video, **options)


def test_an_object_is_covered_before_it_moves_through_a_pause_and_after(tmp_path, monkeypatch):
    monkeypatch.setattr(cover, "_FORESIGHT", 35)
    frames = film(110)
    steps = np.r_[[0] * 25, [4] * 15, [0] * 30, [4] * 15, [0] * 25]
    truth = paste(frames, lambda t: (40 + steps[: t + 1].sum(), 70))
    summary = render(tmp_path, frames, truth & (steps > 0)[:, None, None], **GREEN)
    found = hidden(summary.path)
    assert found[truth].all()
    assert found.sum() < 4 * truth.sum()
    assert np.ravel(summary.unsure) == pytest.approx([0, 1, 1.6, 2.8, 3.4, 4.4], abs=0.1)


def test_a_gap_in_a_track_is_bridged(tmp_path):
    frames = film(30)
    truth = paste(frames, lambda t: (20 + 8 * t, 70))
    summary = render(
        tmp_path, frames, truth & (np.abs(np.arange(30) - 15) > 4)[:, None, None], **GREEN
    )
    assert hidden(summary.path)[truth].all()
    assert np.ravel(summary.unsure) == pytest.approx([0.44, 0.8], abs=0.05)


@pytest.mark.parametrize("narrowed", [{}, {"ignore": "0,0 320,0 320,99 0,99"}, {"min_area": 3000}])
def test_what_the_model_missed_or_was_told_to_leave_out_is_hidden(tmp_path, narrowed):
    frames = film(30)
    truth = paste(frames, lambda t: (20 + 8 * t, 20))
    large = paste(frames, lambda t: (230 - 2 * t, 110), 64, seed=1)
    video = write_video(tmp_path / "a.mp4", noisy(frames))
    result = process_video(video, tmp_path / "r", preset="fast", **narrowed).folder
    write_masks(result / "masks", large)
    assert hidden(render_masks(result, result / "b.mp4", **GREEN).path)[truth].all()


@pytest.mark.parametrize(("wait", "steps"), [(60, 30), (60, 6), (150, 30)])
def test_someone_who_stands_from_the_first_frame_is_hidden(tmp_path, monkeypatch, wait, steps):
    monkeypatch.setattr(cover, "_FORESIGHT", 60)
    frames = film(wait + steps)
    truth = paste(frames, lambda t: (60 + 3 * max(0, t - wait), 70))
    masks = truth & (np.arange(len(frames)) > wait)[:, None, None]
    found = hidden(render(tmp_path, frames, masks, **GREEN).path)
    assert found[truth].all()
    assert found.mean() < 0.2


def test_someone_who_stands_and_is_never_marked_is_hidden_if_he_leaves(tmp_path):
    frames = film(50)
    truth = paste(frames[:38], lambda t: (60, 30))
    walker = paste(frames, lambda t: (20 + 5 * t, 130), 30, seed=1)
    result = process_video(write_video(tmp_path / "a.mp4", noisy(frames)), tmp_path / "r").folder
    write_masks(result / "masks", walker)
    assert hidden(render_masks(result, result / "b.mp4", **GREEN).path)[:38][truth].all()


def test_with_nothing_found_only_a_region_can_be_hidden(cli, clip):
    write_masks(Path("m"), np.zeros((12, 96, 160), bool))
    words = "render", "m", "--video", clip, "--style=blur-objects", "--hide=solid", "-o", "b.mp4"
    for more, cause in (
        ([], "nothing was found"),
        (["--hide-region=200,0 300,0 300,9"], "outside"),
    ):
        done = cli(*words, *more)
        assert (done.code, cause in done.err, list(Path().glob("*b.mp4*"))) == (1, True, [])
    done = cli(*words, "--hide-region", "10,10 60,10 60,50 10,50", "--hide-colour", "00ff00")
    assert "never move" in done.out
    assert hidden("b.mp4")[:, 12:48, 12:58].all()


def test_a_skipped_rerun_repeats_the_times_to_check(tmp_path):
    frames = film(30)
    masks = paste(frames, lambda t: (20 + 8 * t, 70)) & (np.arange(30) // 10 != 1)[:, None, None]
    first = render(tmp_path, frames, masks, **GREEN)
    again = render_masks(tmp_path / "m", first.path, video=tmp_path / "a.mp4", **GREEN)
    assert (again.skipped, again.unsure, len(first.unsure)) == (True, first.unsure, 1)


@pytest.mark.parametrize("choice", [{"only": 1}, {"without": 2}])
def test_the_cover_does_not_pass_to_a_spared_object_that_comes_by(tmp_path, choice):
    frames = film(100)
    chosen = paste(frames, lambda t: (100 + 3 * min(t, 15), 40), 40)
    spared = paste(frames, lambda t: (270 - 2 * t, 70), 40, seed=1)
    frames[spared] = 255 - frames[spared] // 4
    masks = chosen & (np.arange(100) <= 15)[:, None, None]  # it then stands, and its mask ends
    masks[2:] |= spared[2:]
    found = hidden(render(tmp_path, frames, masks, **GREEN, **choice).path)
    assert found[chosen].all()
    assert not found[20:, :, :125].any()  # it stands from 145 on, and has a margin


def test_the_margin_grows_with_the_object(tmp_path):
    frames = film(3)
    small, large = paste(frames, lambda t: (30, 80), 16), paste(frames, lambda t: (150, 30), 120)
    row = hidden(render(tmp_path, frames, small | large, **GREEN).path)[1, 88]
    assert 0 < row[:90].sum() - 16 < (row[90:].sum() - 120) / 2


def test_the_place_that_an_object_has_left_is_shown_again(tmp_path):
    frames = film(60)
    truth = paste(frames, lambda t: (40 + 6 * max(0, t - 5), 70))
    ghost = truth[0] & (np.arange(60) < 20)[:, None, None]
    found = hidden(
        render(tmp_path, frames, (truth | ghost) & ~truth[0] | ghost & ~truth, **GREEN).path
    )
    assert not found[40:, 70:110, 40:80].any()


def test_missed_frames_are_covered_under_a_moving_camera(tmp_path):
    frames = film(40, pan)
    truth = paste(frames, lambda t: (150 - 3.3 * t + 4 * min(t, 12), 90 - 0.9 * t))
    result = process_video(write_video(tmp_path / "a.mp4", frames), tmp_path / "r").folder
    write_masks(result / "masks", truth & (np.arange(40) < 14)[:, None, None])
    assert hidden(render_masks(result, tmp_path / "b.mp4", **GREEN).path)[truth].all()


@pytest.mark.parametrize("hide", ["blur", "pixelate"])
def test_a_large_object_loses_its_detail(tmp_path, hide):
    frames = film(2)
    frames[:, 30:150, 100:220] = np.where(np.arange(120) // 14 % 2, 230, 20)[:, None]
    mask = np.zeros(frames.shape[:3], bool)
    mask[:, 30:150, 100:220] = True
    path = render(tmp_path, frames, mask, style="blur-objects", hide=hide).path
    row = read_video(path)[0][0, 90, 125:190, 0].astype(int)
    assert np.ptp(row) < 60
    assert hide == "blur" or (np.abs(np.diff(row)) > 2).sum() < 8


@pytest.mark.parametrize("hide", ["blur", "pixelate"])
def test_no_detail_finer_than_a_fifth_of_the_object_reaches_the_picture(hide):
    """So no deconvolution can bring it back: two different faces give the very same pixels."""
    faces = np.random.default_rng(0).integers(0, 256, (2, 320, 320, 3), np.uint8)
    faces[1] = faces[0].reshape(10, 32, 10, 32, 3)[:, ::-1, :, ::-1].reshape(320, 320, 3)
    region, options = np.zeros((320, 320), bool), RenderOptions(style="blur-objects", hide=hide)
    region[64:192, 64:192] = True
    for face in faces:
        effects.hide(face, region, 4, options)
    assert np.array_equal(faces[0][region], faces[1][region])


def test_a_blur_of_an_earlier_release_is_not_taken_for_done(cli, clip):
    """It may leak, and nothing shows whether it has been edited since."""
    write_masks(Path("m"), np.ones((12, 96, 160), bool))
    with VideoWriter(Path("old.mp4"), (16, 16), comment="motionseg 0123 4567") as old:
        old.write(np.zeros((16, 16, 3), np.uint8), 0)
    words = "render", "m", "--video", clip, "--style", "blur-objects", "-o", "old.mp4"
    assert "--overwrite" in cli(*words).err
    assert cli(*words, "--overwrite").code == 0
    assert len(read_video("old.mp4")[0]) == 12
