"""Scenes that each defeat a simpler model, and the parts without which ours fails them too."""

import dataclasses

import cv2
import numpy as np
import pytest

from motionseg import Segmenter
from motionseg.motion import presets
from motionseg.motion.evidence.background import Background
from motionseg.motion.evidence.trail import Trail
from motionseg.motion.geometry.flicker import Deflicker
from motionseg.motion.geometry.frame_pairs import RepeatDetector
from motionseg.motion.model import mask
from motionseg.motion.model.confirmation import Confirmation
from tests.support import hard_footage as scenes
from tests.support.footage import film, iou, masks, noisy, paste, segment

STEPS = {
    "flicker": (Deflicker, "steady", lambda self, picture, restart: picture),
    "repeats": (RepeatDetector, "is_repeat", lambda self, pair: False),
    "background": (Background, "learn", lambda self, frame: None),
    "trail": (Trail, "measure", lambda self, frame: None),
    "confirmation": (Confirmation, "judge", lambda self, frame: None),
}


# The overlap with the truth that a scene's second half must reach, and a part that this needs.
FOUND = [
    (scenes.camouflaged, 0.8, None),
    (scenes.creeping, 0.6, "trail"),
    (scenes.followed, 0.98, None),
    (scenes.doubled, 0.86, None),
    (scenes.tripled, 0.885, "repeats"),
    (scenes.crossing, 0.95, None),
    (scenes.doorbell, 0.8, None),
    (scenes.standing_first, 0.8, None),
    (scenes.under_clouds, 0.8, "background"),
    (scenes.behind_rocks, 0.8, "confirmation"),
    (scenes.pausing, 0.6, None),
    (scenes.slotted, 0.88, None),
    (scenes.time_lapse, 0.8, None),
    (scenes.buoy, 0.8, None),
]
QUIET = [
    (scenes.near_pole, None),
    (scenes.flutter, None),
    (scenes.rain, None),
    (scenes.mains_bands, "flicker"),
    (scenes.lamp, None),
    (scenes.snow, None),
    (scenes.burnt_in_clock, None),
    (scenes.blank_wall, None),
]


def take_out(part, monkeypatch):
    if part == "hindsight":
        plan = dataclasses.replace(presets.PRESETS["default"], lookahead=0)
        monkeypatch.setitem(presets.PRESETS, "default", plan)
    else:
        monkeypatch.setattr(*STEPS[part])


@pytest.mark.parametrize(("scene", "floor", "part"), FOUND)
def test_the_object_is_found(scene, floor, part, monkeypatch):
    frames, truth = scene()
    half = len(frames) // 2
    assert iou(masks(frames)[half:], truth[half:]) > floor
    if part:
        take_out(part, monkeypatch)
        assert iou(masks(frames)[half:], truth[half:]) < floor


@pytest.mark.parametrize(("scene", "part"), QUIET)
def test_the_scene_is_quiet(scene, part, monkeypatch):
    frames, _ = scene()
    assert masks(frames).mean() < 0.001
    if part:
        take_out(part, monkeypatch)
        assert masks(frames).mean() > 0.005


def test_hindsight_finds_an_object_in_its_first_frame(monkeypatch):
    frames, truth = scenes.followed()
    assert iou(masks(frames)[0], truth[0]) > 0.9
    take_out("hindsight", monkeypatch)
    assert not masks(frames)[0].any()


def test_the_tensor_steadies_the_outline(monkeypatch):
    """The object keeps its place in the frame, so every pixel that changes sides is an error."""
    frames = noisy(scenes.camouflaged()[0], 10)

    def changes(window):
        return np.count_nonzero(np.diff(masks(frames, window=window), axis=0))

    alone = changes(1)
    assert changes(8) < 0.8 * alone
    monkeypatch.setattr(mask, "TUNING", mask.TUNING._replace(stiffness=0))
    assert changes(8) > 0.8 * alone


def test_an_object_that_covers_half_of_the_frame_is_not_the_background():
    frames, truth = scenes.close_up()
    assert iou(masks(frames), truth) > 0.95


def test_a_damaged_stream_needs_plain_motion_for_a_new_object():
    frames, rng = film(16), np.random.default_rng(0)
    for frame in frames[5:]:  # garbled blocks, which change from frame to frame
        frame[20:68, 96:160] = rng.integers(0, 256, (6, 8, 3)).repeat(8, 0).repeat(8, 1)
    truth = paste(frames, lambda t: (20 + 5 * t, 120))

    def found(damaged):
        segmenter = Segmenter()
        results = [r for frame in noisy(frames) for r in segmenter.push(frame, damaged=damaged)]
        return np.stack([result.mask for result in results + segmenter.flush()])

    assert found(False)[:, :90].any()
    assert not found(True)[:, :90].any()
    assert iou(found(True)[8:], truth[8:]) > 0.9


@pytest.mark.parametrize("preset", ["fast", "default"])
@pytest.mark.parametrize("row", [70, 100, 130])
def test_a_frame_that_ends_in_streaks_shows_nothing_new(row, preset):
    frames = film(20)
    frames[10:13, row:] = frames[10:13, row, None]
    assert not masks(noisy(frames), preset=preset).any()


@pytest.mark.parametrize("damaged", [4, 60])
def test_only_brief_damage_is_kept_out_of_the_background(damaged):
    frames, segmenter = film(10 + damaged), Segmenter(preset="fast")
    frames[10:, :, :100] = np.minimum(frames[10:, :, :100], 235) + 20
    for step, frame in enumerate(noisy(frames)):
        segmenter.push(frame, damaged=step >= 10)
    luma = frames[9] @ [0.299, 0.587, 0.114]
    remembered = cv2.resize(segmenter.remembered()[..., 0], luma.shape[::-1])
    learnt = np.median((remembered - luma)[:, :90]) - np.median((remembered - luma)[:, 110:])
    assert learnt > 10 if damaged > 8 else abs(learnt) < 1


def test_the_steady_error_of_flow_on_a_noiseless_picture_is_no_slow_object():
    frames = film(20)
    paste(frames, lambda t: (40 + 2 * t, 130), 12)
    assert not masks(frames)[:, :100].any()


def test_the_objective_is_recorded_and_the_loop_converges_once_the_object_is_known():
    results = segment(scenes.followed()[0])
    assert all(len(result.objective) == 2 for result in results)
    assert all(result.converged and result.objective[-1] < 0 for result in results[4:])
    assert not results[0].converged  # later frames overturn its first mask


def test_the_object_flow_is_the_object_s_own_affine_motion():
    """A followed disc turns, so its motion differs from pixel to pixel."""
    frames, truth, motion = scenes.turning()
    result = segment(frames)[8]
    on = result.mask & truth
    assert on.sum() > 0.9 * truth.sum()
    assert np.abs(result.object_flow - motion)[on].mean() < 0.2
    plane = np.column_stack([np.ones(on.sum()), *np.nonzero(on)])
    own, raw = (
        np.linalg.lstsq(plane, f[on])[1].sum() for f in (result.object_flow, result.residual)
    )
    assert own < 0.6 * raw  # the flow's noise is shrunk away
    assert not result.object_flow[~result.mask].any()


def test_the_background_behind_someone_who_stands_follows_the_dusk():
    empty = film(45) * np.interp(np.arange(45), [15, 44], [1, 0.6])[:, None, None, None]
    frames, segmenter = empty.copy(), Segmenter(preset="fast")
    hidden = paste(frames, lambda t: (-60 + 12 * min(t, 14), 70))[-1]
    for frame in noisy(frames):
        segmenter.push(frame)
    remembered = cv2.resize(segmenter.remembered()[..., 0], (320, 180))
    assert abs(np.median((remembered - empty[-1] @ [0.299, 0.587, 0.114])[hidden])) < 4
