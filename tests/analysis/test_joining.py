"""Joining and cleaning tracks, from objects that we choose."""

import numpy as np
import pytest

from motionseg import MovingObject, StoredFrame
from motionseg.analysis.joining import Joiner
from motionseg.analysis.step import OutputFrame

BLANK = np.broadcast_to(False, (300, 600))


def walk(number, frames, *, x=50, y=100, speed=3, side=30):
    """Its object in each of these frames. It is at `x` in frame 0."""
    return {
        t: MovingObject(
            number,
            (round(at - side / 2), y - side // 2, side, side),
            side**2,
            (at, y),
            (speed, 0),
            True,
            1,
            True,
        )
        for t in frames
        for at in [x + speed * t]
    }


def tracks(*walks, pan=0, cut=None, patience=4, confirm_after=None):
    """The frames in which each ID is confirmed."""
    camera, found = np.array([[1.0, 0, pan], [0, 1, 0], [0, 0, 1]]), {}
    frames = [
        OutputFrame(
            StoredFrame(
                t, t / 25, BLANK, [one[t] for one in walks if t in one], camera, t == cut, None
            ),
            0.04,
        )
        for t in range(170)
    ]
    for frame in Joiner(frames, patience, confirm_after).revised(frames):
        for one in frame.result.objects:
            if one.confirmed:
                found.setdefault(one.id, []).append(frame.result.index)
    return found


BEFORE, AFTER = range(40), range(70, 110)


def test_an_object_that_comes_back_on_its_course_is_one_track():
    assert tracks(walk(1, BEFORE), walk(2, AFTER)) == {1: [*BEFORE, *AFTER]}


@pytest.mark.parametrize(
    "other",
    [{"y": 220}, {"x": -40}, {"x": 470, "speed": -3}, {"side": 80}],
    ids=["elsewhere", "next in line", "the other way", "larger"],
)
def test_another_object_is_not_joined(other):
    assert len(tracks(walk(1, BEFORE), walk(2, AFTER, **other))) == 2


def test_nothing_is_joined_across_a_cut_or_beyond_the_patience():
    assert len(tracks(walk(1, BEFORE), walk(2, AFTER), cut=50)) == 2
    assert len(tracks(walk(1, BEFORE), walk(2, AFTER), patience=1)) == 2


def test_less_patience_cuts_a_track():
    assert tracks(walk(1, [*BEFORE, *AFTER]), patience=1) == {1: [*BEFORE], 2: [*AFTER]}


def test_each_of_two_is_joined_to_its_own():
    first, second = walk(1, BEFORE), walk(2, BEFORE, y=130)
    found = tracks(first, second, walk(3, range(70, 90), y=130), walk(4, AFTER))
    assert {number: frames[-1] for number, frames in found.items()} == {1: 109, 2: 89}


def test_a_speck_that_stays_in_its_place_is_no_track():
    leaf, far = walk(1, BEFORE, speed=0.2, side=8), walk(2, BEFORE, y=200, speed=1, side=8)
    waves = walk(3, BEFORE, x=400, speed=0.2, side=60)
    assert tracks(leaf, far, waves).keys() == {2, 3}
    assert tracks(walk(1, BEFORE, speed=0, side=8), pan=-2).keys() == {1}  # the camera follows it


def test_objects_are_confirmed_afresh():
    slow = walk(1, range(100), speed=1)
    assert tracks(slow, confirm_after=2) == {1: [*range(50, 100)]}
