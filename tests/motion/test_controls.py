"""Sensitivity, the smallest area, and regions."""

import cv2
import numpy as np
import pytest

from motionseg import InputError, MotionOptions, Segmenter
from tests.support.footage import film, flow_of, iou, masks, noisy, pan, paste, segment

LEFT = "0,0 159,0 159,179 0,179"


@pytest.fixture(scope="module")
def two_objects():
    frames = film(12, pan)
    left = paste(frames, lambda t: (20 + 4 * t, 30), side=56)
    right = paste(frames, lambda t: (250, 60 + 4 * t), side=28, seed=1)
    return noisy(frames), left, right


def test_a_higher_sensitivity_finds_a_fainter_object():
    frames = film(14)
    plain = frames.copy()
    truth = paste(frames, lambda t: (40 + 3 * t, 60), side=48)
    faint = noisy(0.12 * frames + 0.88 * plain)
    low, usual, high = (masks(faint, sensitivity=s)[truth].mean() for s in (0, 0.5, 1))
    assert low <= usual <= high
    assert high > low + 0.3


def test_the_sensitivity_leaves_the_remembered_background_alone():
    frames = film(20)
    paste(frames, lambda t: (40 + 2 * t, 60), side=30)
    segmenters = [Segmenter(preset="fast", sensitivity=s) for s in (0.5, 1)]
    for segmenter in segmenters:
        for frame in noisy(frames):
            segmenter.push(frame)
    usual, high = (segmenter.remembered() for segmenter in segmenters)
    assert np.mean(usual != high) < 0.001


def test_small_objects_leave_both_the_mask_and_the_list(two_objects):
    frames, left, right = two_objects
    assert len(segment(frames)[-1].objects) == 2
    last = segment(frames, min_area=1500)[-1]
    assert len(last.objects) == 1
    assert iou(last.mask, left[-1]) > 0.85
    assert not last.mask[right[-1]].any()


@pytest.mark.parametrize("method", ["masked", "paper", "least-squares"])
def test_polygons_include_and_ignore(two_objects, method):
    frames, left, right = two_objects
    included, ignored = (
        masks(frames, method=method, **{way: [LEFT]}) for way in ("include", "ignore")
    )
    assert not included[..., 160:].any()
    assert not ignored[..., :160].any()
    assert included[left].mean() > 0.5
    assert ignored[right].mean() > 0.5


def test_a_mask_image_does_what_its_polygon_does(two_objects):
    region = np.zeros((90, 160), bool)
    region[:, :80] = True
    segmenter = Segmenter(ignore_mask=region)
    results = [r for frame in two_objects[0] for r in segmenter.push(frame)] + segmenter.flush()
    np.testing.assert_array_equal([r.mask for r in results], masks(two_objects[0], ignore=[LEFT]))


def test_a_mask_image_of_other_proportions_is_refused(two_objects):
    with pytest.raises(InputError, match="ignore_mask is 180x320, but the frames are 320x180"):
        Segmenter(ignore_mask=np.ones((320, 180))).push(two_objects[0][0])


def test_the_camera_fit_leaves_an_ignored_majority_out():
    frames = film(6, lambda t: (2 * t, 0, 1, 0))
    frames[:, :, :210] = film(6, lambda t: (0, 3 * t, 1, 0))[:, :, :210]
    last = segment(frames, ignore=["0,0 215,0 215,179 0,179"])[-1]
    assert np.abs(flow_of(last.homography, (180, 320))[:, 220:] - (-2, 0)).max() < 0.3
    assert not last.mask.any()


def test_adjusting_takes_effect_at_the_next_frame(two_objects):
    frames, left, _ = two_objects
    segmenter = Segmenter(MotionOptions(preset="fast"))
    before = [segmenter.push(frame)[0] for frame in frames[:-1]][-1]
    segmenter.adjust(MotionOptions(ignore=[LEFT]))
    (after,) = segmenter.push(frames[-1])
    assert before.mask[left[-2]].mean() > 0.8
    assert not after.mask[:, :160].any()


@pytest.fixture(scope="module")
def speck():
    """An object of one working pixel in the whole frame, under a slow pan."""
    frames = np.stack([cv2.resize(frame, (1280, 720)) for frame in film(14)])
    frames[:, 260:460, 440:840] = film(14, lambda t: (t, 0, 1, 0), size=(400, 200))
    return frames, paste(frames, lambda t: (560 + 3 * t, 350), side=8)


def test_an_included_region_acts_as_a_zoom(speck):
    frames, truth = speck
    results = segment(frames, include=["450,270 830,270 830,450 450,450"])
    assert iou(np.stack([result.mask for result in results[8:]]), truth[8:]) > 0.5
    (found,) = results[10].objects
    assert found.centre == pytest.approx((593.5, 353.5), abs=2)
    assert found.velocity == pytest.approx((4, 0), abs=1.5)
    camera = flow_of(results[10].homography, (720, 1280))[280:440, 460:820]
    assert np.abs(camera - (-1, 0)).max() < 0.2
    assert results[10].flow[300, 700] == pytest.approx((-1, 0), abs=0.2)


def test_a_larger_working_size_finds_a_smaller_object():
    frames = np.stack([cv2.resize(frame, (640, 360)) for frame in film(14)])
    truth = paste(frames, lambda t: (100 + 2 * t, 300), side=8)[8:]
    frames = noisy(frames)
    assert Segmenter(MotionOptions(working_size="640x360")).working_size((1280, 720)) == (640, 360)
    small, large = (iou(masks(frames, working_size=size)[8:], truth) for size in (160, 640))
    assert large > 0.7 > 2 * small
