"""Smoothed paths and metres, from objects whose true ways are known."""

import numpy as np
import pytest

from motionseg import MovingObject, OptionError, StoredFrame, VideoOptions
from motionseg.analysis.boundaries import boundaries_of
from motionseg.analysis.counting import Counter
from motionseg.analysis.paths import smoothed
from motionseg.options.ground import plane_through

BLANK = np.broadcast_to(False, (300, 600))
ROAD = "100,280=0,0 500,280=7,0 360,80=7,40 240,80=0,40"


def box(left, top=100, width=30, height=60, number=1):
    """As much of it as the frame shows."""
    left, right = round(max(left, 0)), round(min(left + width, 600))
    centre, area = ((left + right - 1) / 2, top + (height - 1) / 2), (right - left) * height
    return MovingObject(
        number, (left, top, right - left, height), area, centre, (0, 0), True, 1, True
    )


def follow(objects_at, count=100, pan=lambda t: 0, cut=None, is_live=False, **options):
    """The first track, its path and the crossings."""
    options = VideoOptions(**{"scale": 50} | options)
    counter, steps = Counter(boundaries_of(options), options), []
    for t in range(count):
        camera = np.array([[1.0, 0, pan(t) if t else 0], [0, 1, 0], [0, 0, 1]])
        frame = StoredFrame(t, t / 25, BLANK, objects_at(t), camera, t in (0, cut), None)
        steps.append(counter.push(frame, is_live=is_live))
    steps.append(counter.interrupt())
    return (
        [one for s in steps for one in vars(s)[kind]] for kind in ("tracks", "paths", "crossings")
    )


def test_the_smoother_solves_its_least_squares_problem():
    rng = np.random.default_rng(0)
    times, values, weights = np.arange(30) / 25, rng.normal(size=(30, 2)), rng.uniform(0.1, 1, 30)
    bend = np.diff(np.eye(30), 2, axis=0) * (0.2 * 25) ** 2
    expected = np.linalg.solve(np.diag(weights) + bend.T @ bend, weights[:, None] * values)
    assert smoothed(times, values, weights, 0.2) == pytest.approx(expected)


def test_frames_at_the_border_do_not_slow_an_object():
    (track,), (path,), _ = follow(lambda t: [box(8 * t - 190, width=200)], 98)
    assert track.speed_m_s == pytest.approx(4, rel=0.01)
    assert np.isnan(path["speed_m_s"][:24]).all()
    assert track.distance_m == pytest.approx(7.8, abs=0.2)


def test_nor_do_those_in_which_it_touches_another_or_shows_in_part():
    def objects(t):
        if 30 < t < 50:  # the two are divided wrongly
            return [box(150), box(180, number=2)]
        return [box(20 + 4 * t, width=10 if 70 < t < 80 else 30)]

    (track, _), (path, _), _ = follow(objects)
    assert track.speed_m_s == pytest.approx(2, rel=0.01)
    assert np.flatnonzero(path["view"] != "clear").tolist() == [*range(31, 50), *range(71, 80)]


def test_a_hidden_object_gets_the_boxes_between():
    _, (path,), _ = follow(lambda t: [box(20 + 4 * t)] * (not 30 < t < 60))
    assert {*path["view"][31:60]} == {"hidden"}
    assert path["left_px"] == pytest.approx(20 + 4 * np.arange(100), abs=1)


def test_a_crossing_has_the_speed_of_its_moment():
    _, _, (crossing,) = follow(lambda t: [box(20 + t * t / 20)], line="214.5,0 214.5,300")
    assert (crossing.time, crossing.speed_px_s, crossing.speed_m_s) == pytest.approx(
        (2.4, 150, 3), rel=0.02
    )


def test_a_camera_that_begins_to_pan_is_followed():
    (track,), (path,), _ = follow(lambda t: [box(20 + 4 * min(t, 50))], pan=lambda t: -4 * (t > 50))
    assert path["speed_m_s"] == pytest.approx(2, rel=0.01)
    assert track.distance_m == pytest.approx(99 * 4 / 50, rel=0.01)


def test_a_still_camera_that_seems_to_jump_is_not():
    _, (path,), _ = follow(lambda t: [box(20 + 4 * t)], pan=lambda t: 30 * (t % 10 < 2))
    assert path["x_m"] == pytest.approx((34.5 + 4 * np.arange(100)) / 50, abs=0.01)


@pytest.mark.parametrize(("is_live", "speed"), [(False, None), (True, 2)])
def test_after_a_cut_only_a_live_camera_has_metres(is_live, speed):
    (before, after), _, _ = follow(lambda t: [box(20 + 4 * t)], cut=50, is_live=is_live)
    assert (before.speed_m_s, after.speed_m_s) == (pytest.approx(2), speed and pytest.approx(speed))


def test_a_long_track_comes_in_stretches_that_fit_together():
    (track,), paths, _ = follow(lambda t: [box(270 - 250 * np.cos(np.pi * t / 250))], 5000)
    frames, way = (
        np.concatenate([path[name] for path in paths]) for name in ("frame", "distance_m")
    )
    assert (len(paths), frames.tolist()) == (3, [*range(5000)])
    assert 0 <= np.diff(way).min() <= np.diff(way).max() < 0.07
    assert track.distance_m == way[-1] == pytest.approx(200, rel=0.01)


@pytest.mark.parametrize(
    "given",
    [
        ROAD,
        ROAD.replace(" ", " ; ").replace(",", ", ").replace("=", " = "),
        f"{ROAD} 300,280=3.5,0",
    ],
)
def test_the_ground_as_people_type_it(given):
    place = plane_through(VideoOptions(ground=given).ground) @ (300, 80, 1)
    assert place[:2] / place[2] == pytest.approx((3.5, 40), abs=1e-3)


def test_places_on_a_maps_grid_keep_their_precision():
    far = [
        (pixel, (x + 500_000.25, y + 5_400_000.25))
        for pixel, (x, y) in VideoOptions(ground=ROAD).ground
    ]
    place = plane_through(VideoOptions(ground=far).ground) @ (300, 80, 1)
    assert place[:2] / place[2] == pytest.approx((500_003.75, 5_400_040.25), abs=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ground": "0,0=0,0 9,0=1,0 9,9=1,1"}, "from 4 to 30 points"),
        ({"ground": "0,0=0,0 50,0=1,0 99,0=2,0 9,99=0,1"}, "lie on a line"),
        ({"ground": "0,0=0,0 99,0=1,0 99,99=2,0 0,99=0,1"}, "lie on a line"),
        ({"ground": "0,0=0,0 99,0=1,0 99,99=0,1 0,99=1,1"}, "two are exchanged"),
        ({"ground": f"{ROAD} 300,200=3.5,30"}, "mistyped"),
        ({"ground": "0,0 99,0 99,99 0,99"}, "with their places"),
        ({"ground": ROAD.replace("7,0", "nan,0")}, "with their places"),
        ({"ground": ROAD, "scale": 3}, "either"),
        ({"scale": 0}, "not a number from"),
    ],
)
def test_points_that_define_no_plane_are_refused(options, cause):
    with pytest.raises(OptionError, match=cause):
        VideoOptions(**options)
