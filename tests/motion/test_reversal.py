"""With a file, `best` also segments the footage backwards."""

import cv2
import numpy as np
import pytest

from motionseg import Frame, Segmenter, video_masks
from motionseg.motion import reversal
from motionseg.motion.evidence.frame_state import SURE
from motionseg.motion.evidence.network import Network
from tests.support.footage import film, iou, noisy, pan, paste

SIZE = 160, 90


@pytest.fixture
def short_stretches(monkeypatch):
    monkeypatch.setattr(reversal, "STRETCH", 10)
    monkeypatch.setattr(reversal, "RUN_UP", 4)


def test_someone_who_stands_before_walking_is_marked_while_standing():
    frames = np.repeat(film(1, size=SIZE), 75, axis=0)
    truth = paste(frames, lambda t: (20 + 3 * max(t - 50, 0), 30), 24)
    assert min(map(iou, video_masks(noisy(frames), preset="best"), truth)) > 0.7


def test_someone_who_stops_stays_marked():
    frames = np.repeat(film(1, size=SIZE), 60, axis=0)
    truth = paste(frames, lambda t: (20 + 3 * min(t, 25), 30), 24)
    assert min(map(iou, video_masks(noisy(frames), preset="best"), truth)) > 0.7


def test_snow_stays_unmarked_though_backwards_it_rises():
    frames, rng = np.repeat(film(1) // 3, 50, axis=0), np.random.default_rng(1)
    starts, speeds = rng.uniform(0, (320, 180), (20, 2)), rng.normal((1, 4), 1, (20, 2))
    for t, frame in enumerate(frames):
        for place in ((starts + t * speeds) % (320, 180)).astype(int).tolist():
            cv2.circle(frame, place, 2, (200, 200, 200), -1, cv2.LINE_AA)
    assert not video_masks(noisy(frames), preset="best").any()


def test_under_a_still_camera_the_backward_pass_takes_nothing_away():
    frames = np.repeat(film(1, size=SIZE), 14, axis=0)
    truth = paste(frames, lambda t: (20 + 3 * t, 30), 32)
    segmenter = Segmenter(preset="best")
    segmenter.reversed_masks = iter(np.zeros((14, 90, 160), np.float32))
    assert iou(list(segmenter.stream(noisy(frames)))[-3].mask, truth[-3]) > 0.85


def test_under_a_moving_camera_a_middling_alarm_in_one_direction_is_dropped(monkeypatch):
    def deluded(network, evidence, *_):
        evidence.odds[:] = -SURE
        evidence.odds[30:60, 50:80] = 4
        return evidence

    monkeypatch.setattr(Network, "_filled", deluded)
    frames = film(14, lambda t: (-t, 0, 1, 0), size=SIZE)
    paste(frames, lambda t: (58 - t, 30), 32)

    def last_mask(other):
        segmenter = Segmenter(preset="best")
        segmenter.reversed_masks = iter(np.full((14, 90, 160), other, np.float32))
        return list(segmenter.stream(frames))[-1].mask

    assert last_mask(0.4)[35:55, 55:75].all()
    assert not last_mask(0).any()


@pytest.mark.parametrize("count", [10, 14, 24, 27])
def test_each_frame_gets_its_own_mask_across_stretches(count, short_stretches):
    frames = film(count)
    truth = paste(frames, lambda t: (20 + 8 * t, 60))
    given = (Frame(frame, t / 25) for t, frame in enumerate(frames))
    masks = list(reversal.reversed_masks(given, Segmenter(preset="best"), 1))
    closest = [np.argmax([iou(mask > 0.5, one) for one in truth]) for mask in masks]
    assert closest == list(range(count))


def test_gaps_and_restarts_stay_between_the_same_frames(monkeypatch):
    seen, look = [], Segmenter._look
    monkeypatch.setattr(Segmenter, "_look", lambda s, one: seen.append(one) or look(s, one))
    frames = film(4, size=SIZE)
    given = [Frame(frames[t], t, gap=3 if t == 1 else 1, restart=t == 2) for t in range(4)]
    list(reversal.reversed_masks(iter(given), Segmenter(), 1))
    assert [(one.gap, one.restart) for one in seen[1:]] == [(1, False), (1, True), (3, False)]


def test_regions_hold_and_threads_change_nothing(short_stretches):
    frames = film(26, pan)
    truth = paste(frames, lambda t: (40 + 3 * t, 30))
    paste(frames, lambda t: (240 - 3 * t, 120))
    top = [[(0, 0), (320, 0), (320, 100), (0, 100)]]
    one, two = (video_masks(frames, preset="best", include=top, threads=n) for n in (1, 2))
    assert np.array_equal(one, two)
    assert iou(one, truth) > 0.8
