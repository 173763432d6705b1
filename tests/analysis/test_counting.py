"""Tracks and crossings, from centres that we choose."""

import dataclasses
import math

import numpy as np
import pytest

from motionseg import MovingObject, OptionError, StoredFrame, VideoOptions
from motionseg.analysis.boundaries import Crossing, boundaries_of
from motionseg.analysis.counting import Counter

ACROSS, SQUARE = "0,50 100,50", "20,20 60,20 60,60 20,60"


BLANK = np.broadcast_to(False, (400, 400))


def count(path, *, confirmed_from=0, camera=(0, 0), velocity=(0, 0), **options):
    """One object of size 20, at a frame a second. It is absent where `path` has None."""
    options = VideoOptions(**options)
    counter, found = Counter(boundaries_of(options), options), []
    homography = np.array([[1.0, 0, camera[0]], [0, 1, camera[1]], [0, 0, 1]])
    for t, centre in enumerate(path):
        seen = [
            MovingObject(7, (9, 9, 10, 40), 400, centre, velocity, t >= confirmed_from, 1, True)
        ]
        frame = StoredFrame(t, t, BLANK, seen if centre else [], homography, t == 0, None)
        found.append(counter.push(frame))
    found.append(counter.interrupt())
    return ([one for step in found for one in vars(step)[kind]] for kind in ("crossings", "tracks"))


def ways(path, **options):
    return [crossing.direction for crossing in next(count(path, **options))]


@pytest.mark.parametrize(
    ("line", "path", "expected"),
    [
        (ACROSS, [(50, 30), (50, 70), (50, 30)], ["down", "up"]),
        ("100,50 0,50", [(50, 30), (50, 70)], ["down"]),
        ("50,0 50,100", [(30, 50), (70, 50), (30, 50)], ["right", "left"]),
        ("50,100 60,0", [(30, 50), (70, 50)], ["right"]),
        (ACROSS, [(150, 30), (150, 70)], []),  # past its end
        (ACROSS, [(50, 30), (150, 30), (150, 70), (50, 70), (50, 30)], ["up"]),
        (ACROSS, [(50, y) for y in (30, 49, 51, 49, 52, 48, 51, 70)], ["down"]),  # trembling
        (ACROSS, [(50, y) for y in (30, 51, 30)], []),
        (ACROSS, [(50, 30), (50, 51)], ["down"]),  # gone just past it
        (ACROSS, [(50, 30), None, None, (50, 70)], ["down"]),  # hidden on it
    ],
)
def test_crossings_of_a_line(line, path, expected):
    assert ways(path, line=line) == expected


def test_a_crossing_has_its_own_time_and_waits_for_the_object_to_be_confirmed():
    path = [(50, 40), (50, 80), (50, 90), (50, 99)]
    (crossing,), _ = count(path, line=f"gate={ACROSS}", confirmed_from=3)
    assert dataclasses.replace(crossing, speed_px_s=None) == Crossing(0.25, 1, "gate", "down", 7)
    assert [*map(list, count(path, line=ACROSS, confirmed_from=4))] == [[], []]


def test_a_leap_against_its_own_motion_is_no_crossing():
    assert ways([(50, 70), (50, 30), (50, 70)], line=ACROSS, velocity=(0, 5)) == ["down"]


def test_a_zone_has_entries_and_time_inside():
    path = [(x, 40) for x in (0, 40, 40, 80, 80, 40, 40, 41)]
    crossings, _ = count(path, zone=f"yard={SQUARE}")
    found = [(one.direction, one.time, one.seconds) for one in crossings]
    assert found == [("in", 0.5, None), ("out", 2.5, 2), ("in", 4.5, None), ("gone", 7, 2.5)]
    assert ways([(40, 40), (80, 40)], zone=SQUARE) == ["in", "out"]


def test_a_track_sums_up_its_way():
    circle = [(100 + 80 * math.cos(t / 20), 100 + 80 * math.sin(t / 20)) for t in range(5000)]
    _, (track,) = count([None, *circle])
    assert (track.first_time, track.last_time, track.first_x, track.first_y) == (1, 5000, 180, 100)
    assert (track.path_length, track.mean_speed) == pytest.approx((4 * 4999, 4), rel=0.01)
    assert (track.id, track.width, track.height, track.area, track.label) == (7, 10, 40, 400, 1)


def test_trembling_and_the_camera_add_nothing_to_a_path():
    _, (track,) = count([(50 + 3 * t + t % 2, 50) for t in range(99)], camera=(3, 0))
    assert track.path_length < 1


def test_a_track_ends_after_the_patience():
    counter = Counter([], VideoOptions(patience=2))
    seen = (MovingObject(1, (0, 0, 1, 1), 1, (0, 0), (0, 0), True, 1, True),)
    frames = [StoredFrame(t, t, BLANK, seen * (t == 0), np.eye(3), False, None) for t in range(5)]
    assert [len(counter.push(frame).tracks) for frame in frames] == [0, 0, 0, 1, 0]


@pytest.mark.parametrize(
    "given",
    [
        "Tür 1=0,1 2,3",
        " Tür  1 : 0, 1; 2, 3",
        "Tür 1=0,1,2,3",
        [("Tür 1", [(0, 1), (2, 3)])],
        ("Tür 1", [(0, 1), (2, 3)]),
    ],
)
def test_a_line_as_people_type_it(given):
    assert VideoOptions(line=given).line == (("Tür 1", ((0, 1), (2, 3))),)


def test_lines_and_zones_with_no_name_are_numbered():
    options = VideoOptions(line=[ACROSS, [(0, 1), (2, 3)]], zone=SQUARE)
    assert [gate.name for gate in boundaries_of(options)] == ["line-1", "line-2", "zone-1"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"line": "a=1,1"}, "two ends"),
        ({"line": "a=0.5,0 0.5,1"}, "two ends in pixels"),
        ({"line": SQUARE}, "two ends"),
        ({"line": "a=0,0 nan,1"}, "two ends"),
        ({"zone": ACROSS}, "three or more"),
        ({"line": f"=SUM(A1)={ACROSS}"}, "must begin with a letter"),
        ({"line": f"a\x1b[2J={ACROSS}"}, "printable"),
        ({"line": f"a={ACROSS}", "zone": f"a={SQUARE}"}, "given twice"),
    ],
)
def test_what_is_wrong_with_a_line_is_named(options, cause):
    with pytest.raises(OptionError, match=cause):
        VideoOptions(**options)
