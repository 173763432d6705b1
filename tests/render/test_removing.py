"""Choosing and removing objects, in scenes whose background is known."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from motionseg import InputError, OptionError, process_video, read_result, render_masks
from motionseg.render import backfill
from motionseg.results.identity import Identity
from tests.support.clips import difference, read_video, write_video
from tests.support.footage import film, pan, paste, still
from tests.support.results import write_masks


@pytest.fixture(scope="module", params=[still, pan])
def walk(request, tmp_path_factory):
    """The result, the true background, the frames, and each square's ID with its true masks."""
    folder, empty = tmp_path_factory.mktemp("walk"), film(40, request.param)
    frames = empty.copy()
    upper = paste(frames, lambda t: (90 + 4 * t, 30), 32)
    lower = paste(frames, lambda t: (260 - 6 * t, 120), 32, seed=1)
    result = process_video(write_video(folder / "a.mp4", frames), folder / "result").folder
    labels = list(read_result(result))[20].labels
    squares = [(int(np.median(labels[truth[20]])), truth) for truth in (upper, lower)]
    plain = render_masks(result, folder / "plain.mov", style="tint", opacity=0).path
    return result, empty, read_video(plain)[0], squares


def test_removed_objects_give_way_to_the_true_background(walk, tmp_path):
    result, empty, _, ((_, upper), (_, lower)) = walk
    summary = render_masks(result, tmp_path / "a.mov", style="remove-objects")
    shown = read_video(summary.path)[0]
    assert difference(shown[upper | lower], empty[upper | lower]) < 5
    assert summary.warnings == ()


def test_the_clean_plate(walk, tmp_path):
    result, empty, _, ((_, upper), _) = walk
    plate = np.asarray(
        Image.open(render_masks(result, tmp_path / "a.png", style="clean-plate").path)
    )
    assert difference(plate[upper[0]], empty[0, upper[0]]) < 5
    assert difference(plate, empty[0]) < 4


@pytest.mark.parametrize("flag", ["only", "without"])
def test_objects_are_chosen_by_id(walk, tmp_path, flag):
    result, empty, frames, (first, second) = walk
    (_, gone), (_, kept) = (first, second) if flag == "only" else (second, first)
    path = render_masks(result, tmp_path / "a.mov", style="remove-objects", **{flag: first[0]}).path
    shown = read_video(path)[0]
    assert difference(shown[gone], empty[gone]) < 5
    assert difference(shown[kept], frames[kept]) < 1


@pytest.mark.parametrize("flag", ["only", "without"])
def test_a_mistyped_id_is_refused(walk, tmp_path, flag):
    with pytest.raises(InputError, match="no object has the ID 99"):
        render_masks(walk[0], tmp_path / "a.mp4", style="blur-objects", **{flag: "99"})
    with pytest.raises(OptionError, match="the ID 1 is in only too"):
        render_masks(walk[0], tmp_path / "a.mp4", only=1, without=1)
    assert not list(tmp_path.iterdir())


def test_the_contact_sheet_shows_an_id_that_passes_to_another_object(tmp_path):
    frames = np.full((50, 120, 200, 3), 90, np.uint8)
    masks = np.zeros(frames.shape[:3], bool)
    for t in range(50):
        side, colour = (34, (220, 0, 0)) if t < 25 else (30, (0, 0, 220))
        place = np.s_[t, 40 : 40 + side, 10 + 2 * t : 10 + 2 * t + side]
        frames[place], masks[place] = colour, True
    video, theirs = write_video(tmp_path / "a.mp4", frames), write_masks(tmp_path / "m", masks)
    sheet = render_masks(theirs, tmp_path / "a.png", video=video, style="contact-sheet").path
    early, _, late = np.asarray(Image.open(sheet))[237, 35::66]
    assert difference(np.array([early, late]), [(220, 0, 0), (0, 0, 220)]) < 10


def test_the_contact_sheet_shows_each_object_in_the_order_of_the_ids(cli):
    frames = np.full((20, 120, 200, 3), 90, np.uint8)
    masks = np.zeros(frames.shape[:3], bool)
    for t in range(20):
        for top, colour in [(10, (220, 0, 0)), (70, (0, 0, 220))][: 1 + (t > 5)]:
            place = np.s_[t, top : top + 30, 10 + 4 * t : 40 + 4 * t]
            frames[place], masks[place] = colour, True
    theirs = write_masks(Path("m"), masks), "--video", write_video("a.mp4", frames)
    assert cli("render", *theirs, "--style", "contact-sheet", "-o", "a.png").code == 0
    middles = np.asarray(Image.open("a.png"))[102, 102::204]
    assert difference(middles, [(220, 0, 0), (0, 0, 220)]) < 10
    assert cli("render", *theirs, "--style", "side-by-side", "--only", 2, "-o", "b.mp4").code == 0
    shown = read_video("b.mp4")[0][10, :, 200:, 0] > 127
    assert (shown[:60].any(), np.array_equal(shown[60:], masks[10, 60:])) == (False, True)


def test_what_was_never_seen_is_smooth_and_reported(tmp_path):
    ramp = np.broadcast_to(np.linspace(60, 200, 160)[:, None], (4, 96, 160, 3)).astype(np.uint8)
    frames = ramp.copy()
    truth = paste(frames, lambda t: (60, 30), 24)
    video, masks = write_video(tmp_path / "a.mp4", frames), write_masks(tmp_path / "m", truth)
    summary = render_masks(masks, tmp_path / "b.mov", video=video, style="remove-objects")
    assert "in 4 frames" in summary.warnings[0]
    assert difference(read_video(summary.path)[0][truth], ramp[truth]) < 8


def test_a_long_stop_is_filled_from_before_it(tmp_path, monkeypatch):
    monkeypatch.setattr(backfill, "_MOST_DONORS", 4)
    empty = film(60)
    frames = empty.copy()
    truth = paste(frames, lambda t: (-60 + 20 * min(t, 10), 70))
    video, masks = write_video(tmp_path / "a.mp4", frames), write_masks(tmp_path / "m", truth)
    summary = render_masks(masks, tmp_path / "b.mov", video=video, style="remove-objects")
    assert difference(read_video(summary.path)[0][-1, truth[-1]], empty[-1, truth[-1]]) < 5


@pytest.mark.parametrize("camera", [still, pan])
def test_a_shadow_goes_with_its_object(tmp_path, camera):
    empty = film(50, camera)
    frames, shadow = empty.copy(), np.zeros(empty.shape[:3], bool)
    truth = paste(frames, lambda t: (20 + 4 * t, 20 + 2 * t), 32)
    result = process_video(write_video(tmp_path / "a.mp4", frames), tmp_path / "result").folder
    for t in range(50):
        shadow[t, 46 + 2 * t : 52 + 2 * t, 52 + 4 * t : 150 + 4 * t] = True
    frames[shadow & ~truth] //= 2
    # The masks of the film without the shadow, so that they surely lack it.
    shaded = write_video(tmp_path / "shaded.mp4", frames)
    run = json.loads((result / "run.json").read_text())
    run["source"] |= {"path": str(shaded), "relative_path": None} | vars(Identity.of(shaded))
    (result / "run.json").write_text(json.dumps(run))
    shown = read_video(render_masks(result, tmp_path / "a.mov", style="remove-objects").path)[0]
    assert difference(shown[shadow], empty[shadow]) < 7


def test_a_place_that_is_always_covered_but_not_always_marked_is_not_made_up(tmp_path):
    """The object stops on it, and the wide margin reaches it from the start."""
    empty = film(40)
    frames, spot = empty.copy(), np.s_[:, 75:95, 150:170]
    truth = paste(frames, lambda t: (100 + min(4 * t, 45), 70), 30)
    video, masks = write_video(tmp_path / "a.mp4", frames), write_masks(tmp_path / "m", truth)
    options = {"video": video, "style": "remove-objects", "margin": 10}
    summary = render_masks(masks, tmp_path / "b.mov", **options)
    assert difference(read_video(summary.path)[0][spot], empty[spot]) < 5
    assert summary.warnings == ()
