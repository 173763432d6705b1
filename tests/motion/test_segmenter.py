"""The segmenter's contract: order, delay, units, sizes and errors."""

from pathlib import Path

import cv2
import numpy as np
import pytest

from motionseg import Frame, InputError, MotionOptions, Segmenter, video_masks
from motionseg.motion.evidence.network import Network
from tests.support.footage import film, flow_of, iou, masks, noisy, pan, paste, segment
from tests.support.results import read_masks

VIDEOS = Path(__file__).parents[2] / "videos"
SETTINGS = [
    {"preset": "fast"},
    {"preset": "fast", "flow": "farneback", "window": 3},
    {},
    {"flow": "dis", "window": 6},
    {"preset": "best", "window": 8},
    {"method": "paper", "window": 4},
    {"method": "least-squares"},
]


@pytest.mark.parametrize("options", [{}, {"window": 8}, {"preset": "best"}])
def test_the_sample_scores_in_every_frame(options):
    found = video_masks(VIDEOS / "sample.mp4", MotionOptions(**options))
    truth = read_masks(VIDEOS / "sample-masks")
    assert min(iou(*pair) for pair in zip(found, truth, strict=True)) >= 0.8


@pytest.mark.parametrize("options", SETTINGS)
def test_every_frame_comes_back_once_in_order_and_within_the_delay(options):
    segmenter = Segmenter(MotionOptions(**options))
    frames, results, waits = film(segmenter.delay + 9, pan, size=(96, 64)), [], []
    for index, frame in enumerate(frames):
        ready = segmenter.push(frame, index / 25)
        waits += [index - result.index for result in ready]
        results += ready
    results += segmenter.flush()
    assert [(r.index, r.time) for r in results] == [(i, i / 25) for i in range(len(frames))]
    assert [r.new_scene for r in results] == [True] + [False] * (len(frames) - 1)
    assert max(waits) == segmenter.delay


def test_the_presets_keep_their_promised_delays():
    assert Segmenter(MotionOptions(preset="fast")).delay == 0
    assert Segmenter().delay <= 4


@pytest.mark.parametrize("threads", [2, 3])
@pytest.mark.parametrize("options", [*SETTINGS[::2], {"preset": "fast"}])
def test_the_count_of_threads_changes_nothing(options, threads):
    frames = film(14, pan, size=(160, 96))
    paste(frames, lambda t: (20 + 4 * t, 30))
    pushed = segment(frames, **options)
    streamed = list(Segmenter(MotionOptions(**options)).stream(map(Frame, frames), threads=threads))
    assert pushed[-1].mask.any()
    for one, other in zip(pushed, streamed, strict=True):
        np.testing.assert_array_equal(one.soft_mask, other.soft_mask)


@pytest.mark.parametrize(("preset", "error"), [("fast", 2.2), ("default", 0.4)])
def test_motion_is_reported_forward_in_full_size_pixels(preset, error):
    """The coarse flow of `fast` blends an object with its surroundings, and reads 13% low."""
    small = film(12, lambda t: (3 * t, -t, 1, 0))
    truth = paste(small, lambda t: (80 + 2 * t, 50 + 2 * t), side=60)
    frames = [cv2.resize(frame, None, fx=3, fy=3) for frame in small]
    result = segment(frames, preset=preset)[8]
    assert np.abs(flow_of(result.homography, (540, 960)) - (-9, 3)).max() < 0.6
    (found,) = result.objects
    assert found.area == result.mask.sum()
    assert found.box == cv2.boundingRect(result.mask.view(np.uint8))
    assert found.velocity == pytest.approx((15, 3), abs=error)
    inner = cv2.resize(truth[8].view(np.uint8), (960, 540)) > 0
    assert np.median(result.object_flow[inner], axis=0) == pytest.approx((15, 3), abs=error)
    assert np.median(result.flow[inner], axis=0) == pytest.approx((6, 6), abs=error)
    assert not result.object_flow[~result.mask].any()
    assert iou(result.soft_mask > 0.5, result.mask) > 0.99


def test_dropped_frames_do_not_inflate_velocities():
    frames = film(24)
    paste(frames, lambda t: (40 + 2 * t, 60), side=60)
    segmenter = Segmenter(MotionOptions(preset="fast"))
    results = [segmenter.push(frame, gap=3)[0] for frame in frames[::3]]
    assert results[-1].objects[0].velocity == pytest.approx((2, 0), abs=0.5)


@pytest.mark.parametrize("options", SETTINGS)
def test_any_size_of_frame_works(options):
    rng = np.random.default_rng(0)
    for shape in [
        (1, 1),
        (8, 8),
        (24, 320),
        (16, 320),
        (30, 640),
        (700, 3),
        (49, 2000),
        (181, 321),
    ]:
        picture = rng.integers(0, 256, shape, np.uint8)
        results = segment([picture, np.roll(picture, 1), np.roll(picture, 2)], **options)
        assert [result.mask.shape for result in results] == [shape] * 3
        assert all(np.isfinite(result.homography).all() for result in results)


@pytest.mark.parametrize("options", SETTINGS)
def test_a_single_frame_has_an_empty_mask(options):
    (result,) = segment(film(1), **options)
    assert not result.mask.any()


def test_a_new_size_or_a_restart_begins_a_new_scene():
    segmenter, frame = Segmenter(), film(1)[0]
    pushes = [(frame, False)] * 2 + [(frame, True), (frame, False), (frame[:100], False)]
    results = [r for picture, restart in pushes for r in segmenter.push(picture, restart=restart)]
    assert [r.new_scene for r in results + segmenter.flush()] == [True, False, True, False, True]


def test_the_caller_may_reuse_its_buffer():
    frames = noisy(film(8, pan))
    paste(frames, lambda t: (40 + 4 * t, 60))
    buffer = np.empty_like(frames[0])

    def reused():
        for frame in frames:
            buffer[:] = frame
            yield buffer

    np.testing.assert_array_equal(masks(reused()), masks(frames))


@pytest.mark.parametrize(
    "picture", [np.zeros((9, 9)), np.zeros((9, 9, 4), np.uint8), np.zeros((0, 9), np.uint8), None]
)
def test_what_is_not_a_frame_is_refused(picture):
    with pytest.raises(InputError, match="a frame must be uint8"):
        Segmenter().push(picture)


@pytest.mark.parametrize(
    ("speed", "patch"), [(2, np.s_[:84]), (0, np.s_[40:80, 90:120])], ids=["view", "statue"]
)
def test_a_part_of_the_scene_that_the_network_marks_is_not_believed(speed, patch, monkeypatch):
    """It does so now and then: behind a near tree, or where a figure stands."""
    run = Network._run

    def deluded(network, planes):
        fields = run(network, planes)
        fields[0][patch] = 5
        return fields

    monkeypatch.setattr(Network, "_run", deluded)
    frames = film(12, lambda t: (speed * t, 0, 1, 0))
    frames[:, 120:] = film(12, lambda t: (3 * speed * t, 0, 1, 0))[:, 120:]  # a near verge
    assert not masks(noisy(frames, 0.25), preset="fast").any()


def test_a_still_camera_that_twitches_is_not_then_carried_off_by_traffic():
    frames = np.stack([cv2.GaussianBlur(frame, (0, 0), 4) for frame in film(20)])
    frames[14:] = np.roll(frames[14:], 1, axis=2)
    for car in range(12):
        left, top = 4 + 53 * (car % 6), 10 + 70 * (car // 6)
        paste(frames[15:], lambda t, left=left, top=top: (left, top + 6 * t), 44, car)
    results = segment(noisy(frames), preset="fast")
    assert max(abs(result.homography[1, 2]) for result in results) < 0.5


def test_dense_traffic_is_not_reported_as_the_cameras_motion():
    """Once the road is known, cars come that hold nearly all of the frame's fine detail."""
    frames = np.stack([cv2.GaussianBlur(frame, (0, 0), 4) for frame in film(36)])
    for car in range(12):
        left, top = 4 + 53 * (car % 6), -90 - 70 * (car // 6)
        paste(frames, lambda t, left=left, top=top: (left, top + 6 * t), 44, car)
    results = segment(noisy(frames), preset="fast")[-6:]
    assert max(abs(result.homography[1, 2]) for result in results) < 0.5
    speeds = [
        found.velocity[1] for result in results for found in result.objects if found.area > 900
    ]
    assert np.median(speeds) == pytest.approx(6, abs=1)
