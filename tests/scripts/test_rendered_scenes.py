"""The scenes that the network is trained on."""

import numpy as np
import pytest

from training import scenes
from training.scenes import movers, recording, scenery
from training.scenes.stage import WHOLE, Props, Shot, Stage

SIZE = 128, 72


def stage_with(kind, seed=0, props=None):
    """The first stage from this seed on whose camera sees some depth, if it moves."""
    while True:
        stage = Stage(np.random.default_rng(seed), SIZE, props or Props(), kind)
        if stage.camera.depth or kind == "still":
            return stage
        seed += 1


def painted(stage, layers):
    shots = [Shot.blank(t, SIZE) for t in range(stage.frames)]
    for shot in shots:
        for layer in layers:
            layer(shot)
    return np.stack([shot.picture for shot in shots]), np.stack([shot.truth for shot in shots])


def test_a_seed_gives_one_scene():
    one, again, other = (scenes.render(np.random.default_rng(seed), SIZE) for seed in (3, 3, 4))
    np.testing.assert_array_equal(one.pictures, again.pictures)
    np.testing.assert_array_equal(one.truths, again.truths)
    assert not np.array_equal(one.pictures[0], other.pictures[0])
    assert np.max(one.truths) <= WHOLE


def test_the_focus_puts_its_layer_in_the_scene(monkeypatch):
    made = []

    def sleet(stage):
        made.append(stage)
        return lambda shot: None

    monkeypatch.setitem(scenes.BY_NAME, "sleet", sleet)
    monkeypatch.setattr(scenes, "LAYERS", [(sleet, 0, 0), (recording.sensor, 1, 1)])
    for seed in range(3):
        scenes.render(np.random.default_rng(seed), SIZE, focus="sleet")
    assert len(made) == 3


@pytest.mark.parametrize("cast", list(movers.CASTS)[1:])
def test_the_truth_is_the_share_of_the_backdrop_that_movers_hide(cast):
    cutout = np.full((20, 30, 4), 255, np.uint8)
    stage = stage_with("still", props=Props(cutouts=[[cutout]]))
    scenery.backdrop(stage)  # a figure may be cut from it
    stage.cast = cast(stage)
    stage.chance = lambda share: False  # so that the movers are opaque

    def over(level):
        def backdrop(shot):
            shot.picture = np.full((*SIZE[::-1], 3), level, np.float32)

        return painted(stage, [backdrop, movers.movers(stage)])

    (on_black, truth), (on_white, _) = over(0), over(255)
    hidden = 1 - (on_white - on_black)[..., 0] / 255
    under_way = max(mover.first_step for mover in stage.cast)
    assert truth[under_way:].any()
    np.testing.assert_allclose(truth[under_way:], hidden[under_way:], atol=0.01)


@pytest.mark.parametrize("make", [make for make, *_ in scenes.LAYERS if make != movers.movers])
def test_every_other_layer_shows_and_marks_nothing(make):
    stage = stage_with("panning")
    stage.is_wet = stage.has_sky = make in (scenery.quay, scenery.twigs)
    backdrop, stage.cast = scenery.backdrop(stage), movers._traffic(stage)
    plain, _ = painted(stage, [backdrop])
    tries = (painted(stage, [backdrop, make(stage)]) for _ in range(20))
    truth = next(truth for pictures, truth in tries if np.abs(pictures - plain).max() > 2)
    assert not truth.any()


def test_compression_keeps_every_frame_in_its_place():
    stage = stage_with("still")
    stage.chance = lambda share: False
    pictures = [np.full((*SIZE[::-1], 3), 12 * t, np.uint8) for t in range(20)]
    levels = np.mean(recording.compressed(stage, pictures), axis=(1, 2, 3))
    np.testing.assert_allclose(levels, 12 * np.arange(20), atol=4)
