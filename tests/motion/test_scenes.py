"""What must be found, and what must not, on footage with known truth."""

import cv2
import numpy as np
import pytest
from skimage import data

from tests.support.footage import film, iou, masks, noisy, pan, paste, segment, still

pytestmark = pytest.mark.parametrize("preset", ["fast", "default", "best"])


def shaken():
    jolts = np.random.default_rng(0).normal(0, (4, 4, 0.5), (16, 3))
    return film(16, lambda t: (jolts[t, 0], jolts[t, 1], 1, jolts[t, 2]), data.chelsea)


def relit(change, camera=still, photograph=data.coffee, count=16, at=8):
    frames = film(count, camera, photograph).astype(float)
    frames[at:] = change(frames[at:])
    return frames


def faded(photograph, gain, haze=0):
    course = ((np.arange(40) - 8) / 20).clip(0, 1)[:, None, None, None]
    return film(40, still, photograph) * (1.2 + (np.array(gain) - 1.2) * course) + haze * course


def lamp(photograph, gain):
    light = np.zeros((180, 320))
    light[50:130, 100:200] = 1
    gains = 1 + (np.array(gain) - 1) * cv2.GaussianBlur(light, (0, 0), 3)[..., None]
    return relit(lambda rgb: rgb * gains, still, photograph, 26, 14)


def barred(rows, columns):
    frames = film(16, pan, data.astronaut)
    return np.pad(
        frames[:, 2 * rows :, 2 * columns :], [(0, 0), (rows,) * 2, (columns,) * 2, (0, 0)]
    )


NOTHING_MOVES = {
    "pan": lambda: film(16, pan),
    "fast pan over a bare sky": lambda: film(16, lambda t: (11 * t - 90, 0, 1, 0), data.rocket),
    "zoom": lambda: film(16, lambda t: (0, 0, 1.02**t, 0), data.astronaut),
    "shake": shaken,
    "blank wall": lambda: noisy(np.full((16, 180, 320, 1), 120), 12).repeat(3, axis=3),
    "lights on": lambda: relit(lambda levels: 1.3 * levels + 40),
    "a warmer light": lambda: relit(lambda rgb: rgb * (1.4, 1.2, 0.9), still, data.rocket, 28, 12),
    "night vision": lambda: relit(
        lambda rgb: 0.8 * rgb.mean(3)[..., None], still, data.rocket, 28, 12
    ),
    "dusk on a bare sky": lambda: faded(data.rocket, 0.3),
    "fog": lambda: faded(data.coffee, 0.4, 120),
    "a drifting white balance": lambda: faded(data.rocket, (1.5, 1.2, 0.9)),
    "a lamp goes out": lambda: lamp(data.chelsea, 0.5),
    "a lamp lights a bare wall": lambda: lamp(data.rocket, (1.6, 1.3, 0.9)),
    "lights off in a pan": lambda: relit(lambda levels: 120 * (levels / 255) ** 1.5, pan),
    "cut": lambda: np.concatenate([film(8, pan), film(8, still, data.astronaut)]),
    "letterbox": lambda: barred(24, 0),
    "a thin black edge": lambda: film(16, pan, data.chelsea) * (np.arange(320) < 316)[:, None],
    "pillarbox": lambda: barred(0, 40),
}


@pytest.mark.parametrize("name", NOTHING_MOVES)
def test_no_false_alarm(name, preset):
    assert masks(noisy(NOTHING_MOVES[name]()), preset=preset).mean(axis=(1, 2)).max() <= 0.005


def test_a_cut_begins_a_new_scene_and_drops_the_old_objects(preset):
    before = film(8, pan)
    paste(before, lambda t: (40 + 4 * t, 60))
    results = segment(noisy([*before, *film(6, still, data.astronaut)]), preset=preset)
    assert [result.index for result in results if result.new_scene] == [0, 8]
    assert [bool(result.objects) for result in results[6:]] == [True] * 2 + [False] * 6


@pytest.mark.parametrize("camera", [still, pan])
@pytest.mark.parametrize("order", [np.arange(10).repeat(2), [*range(9), 8, 8, *range(9, 14)]])
def test_repeated_frames_neither_drop_nor_invent(camera, order, preset):
    frames = film(14, camera)
    truth = paste(frames, lambda t: (40 + 4 * t, 60))[order]
    found = masks(noisy(noisy(frames)[order], 0.7), preset=preset)
    assert min(iou(*pair) for pair in zip(found[6:], truth[6:], strict=True)) > 0.75


@pytest.mark.parametrize("camera", [still, pan])
def test_an_object_that_pauses_stays_and_keeps_its_id(camera, preset):
    frames = film(30, camera)
    walked = [5 * min(t, 12) + 5 * max(t - 22, 0) for t in range(30)]
    truth = paste(frames, lambda t: (40 + walked[t] - camera(t)[0], 70 - camera(t)[1]))
    results = segment(noisy(frames), preset=preset)[6:]
    assert min(iou(result.mask, truth[result.index]) for result in results) > 0.7
    assert len({result.objects[0].id for result in results}) == 1


@pytest.mark.parametrize("parked", [0, 12])
def test_an_object_that_leaves_leaves_no_ghost(parked, preset):
    frames = film(parked + 22)
    truth = paste(frames, lambda t: (60 + 7 * max(t - parked, 0), 70))
    found = masks(noisy(frames), preset=preset)
    assert min(iou(*pair) for pair in zip(found[-8:], truth[-8:], strict=True)) > 0.85


@pytest.mark.parametrize("camera", [still, pan])
def test_large_small_slow_and_entering_objects_are_all_found(camera, preset):
    # The flow of `fast` has a quarter of the detail. Under a pan, it finds half of an object
    # that moves by one pixel a frame.
    frames, slow = film(20, camera), 2 if (preset, camera) == ("fast", pan) else 1
    truths = [
        paste(frames, lambda t: (20 + 6 * t, 10), side=60),
        paste(frames, lambda t: (290 - 5 * t, 90), side=12, seed=1),
        paste(frames, lambda t: (230 + slow * t - (camera(t)[0] - camera(0)[0]), 130), 28, seed=2),
        paste(frames, lambda t: (-70 + 3 * t, 110), side=48, seed=3),
    ]
    found = masks(noisy(frames), preset=preset)[16:]
    assert [found[truth[16:]].mean() > 0.7 for truth in truths] == [True] * 4
    assert iou(found, np.any(truths, axis=0)[16:]) > 0.8


def test_someone_who_stands_at_the_switch_stays_marked(preset):
    frames = film(64)
    truth = paste(frames, lambda t: (40 + 5 * min(t, 12), 70))
    frames[:18] = frames[:18] * (0.3, 0.35, 0.45)
    found = masks(noisy(frames), preset=preset)
    assert min(iou(*pair) for pair in zip(found[19:], truth[19:], strict=True)) > 0.8


def test_a_figure_that_the_ground_shows_through_is_no_change_of_light(preset):
    """Cameras that average their frames at night make such figures."""
    frames = film(22)
    truth = paste(frames.copy(), lambda t: (30 + 4 * t, 60), side=56)
    found = masks(noisy(frames * (1 - 0.5 * truth[..., None])), preset=preset)
    assert iou(found[10:], truth[10:]) > 0.7


def test_a_shadow_that_comes_to_rest_is_dropped(preset):
    frames = film(36)
    shade = paste(frames.copy(), lambda t: (-70 + 9 * min(t, 18), 60), side=56)
    shade = np.stack([cv2.GaussianBlur(0.5 * one, (0, 0), 3) for one in shade])
    assert not masks(noisy(frames * (1 - shade[..., None])), preset=preset)[26:].any()


def test_a_fade_to_black_marks_not_even_a_highlight(preset):
    assert not masks(noisy(faded(data.coffee, 0)), preset=preset).any()


def test_a_light_in_the_night_sky_gets_no_halo_at_the_highest_sensitivity(preset):
    truth = np.stack(
        [cv2.circle(np.zeros((180, 320)), (60 + t, 70), 1, 1, -1) > 0 for t in range(30)]
    )
    frames = noisy(np.where(truth, 160, 15)[..., None].repeat(3, axis=3))
    found, truth = masks(frames, preset=preset, sensitivity=1)[12:], truth[12:]
    assert found[truth].mean() > 0.5
    assert found.sum() < 8 * truth.sum()


@pytest.mark.parametrize(("photograph", "scale"), [(data.coffee, 0.35), (data.rocket, 0.4)])
def test_a_clock_that_ticks_over_a_still_view_is_never_marked(photograph, scale, preset):
    frames = film(50, still, photograph)
    for t, frame in enumerate(frames):
        text = f"2025-11-20 08:41:0{t // 15}"
        cv2.putText(frame, text, (5, 172), 0, scale, (255, 255, 255), 1, cv2.LINE_AA)
    assert not masks(noisy(frames), preset=preset).any()


def test_a_flickering_light_is_no_switch(preset):
    frames = film(40, still, data.chelsea)
    truth = paste(frames, lambda t: (40 + t / 2, 70), side=8)
    frames = frames * (1 + 0.12 * (-1) ** np.arange(40)[:, None, None, None])
    assert iou(masks(noisy(frames), preset=preset)[18:], truth[18:]) > 0.4


def test_rippling_water_is_background(preset):
    frames, rng = film(50), np.random.default_rng(0)
    grid = np.dstack(np.meshgrid(np.arange(320), np.arange(180))).astype(np.float32)
    water = cv2.resize(data.gravel(), (320, 180))[..., None].repeat(3, axis=2)
    for frame in frames:
        ripples = cv2.resize(rng.normal(0, 1, (30, 20, 2)).astype(np.float32), (320, 180))
        frame[110:] = cv2.remap(water, grid + ripples, None, cv2.INTER_LINEAR)[110:]
    truth = paste(frames, lambda t: (4 * t - 100, 90))
    assert iou(masks(noisy(frames), preset=preset)[38:], truth[38:]) > 0.8


def test_a_change_of_light_on_a_bare_sky_is_no_leap_of_the_camera(preset):
    frames = film(6, still, data.rocket) * np.linspace(0.6, 1.05, 6)[:, None, None, None]
    results = segment(noisy(frames), preset=preset)[1:]
    assert [result.new_scene for result in results] == [False] * 5
    corner = np.array([[[0.0, 0.0]]])
    for result in results:
        assert np.abs(cv2.perspectiveTransform(corner, result.homography)).max() < 3
