"""The tracker, on boxes whose masks and flows are exact."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from motionseg.motion.frames import Crop, StoredFrame
from motionseg.motion.objects.cells import erase_small_parts
from motionseg.motion.objects.finder import FrameContext, ObjectFinder
from motionseg.options.motion import TrackOptions
from tests.support.scenes import BLUE, GREY, RED, Box, confirmed_ids, ids_on, track


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(
    st.integers(0, 999), st.sampled_from([(141, 97), (47, 33), (60, 41)]), st.sampled_from([0, 60])
)
def test_the_objects_divide_any_mask_exactly(seed, grid, min_area):
    random, finder = np.random.default_rng(seed), ObjectFinder()
    field = ndimage.gaussian_filter(random.normal(size=(8, 97, 141)), (1, 3, 3))
    context = FrameContext(size=(141, 97), crop=Crop(grid, slice(0, grid[1]), slice(0, grid[0])))
    for mask in (field > 0.02).astype(np.uint8):
        erase_small_parts(mask, min_area)
        objects, owners = finder.find(mask, context, TrackOptions(), min_area)
        labels = StoredFrame(0, 0, mask > 0, objects, np.eye(3), False, owners=owners).labels
        assert np.array_equal(labels > 0, mask)
        assert [found.id for found in objects] == sorted(
            np.unique(labels[mask > 0]), key=[found.id for found in objects].index
        )
        areas = [found.area for found in objects]
        assert areas == sorted(areas, reverse=True)
        for found in objects:
            own = labels == found.id
            assert (found.box, found.area) == (cv2.boundingRect(own.view(np.uint8)), own.sum())
            assert found.centre == pytest.approx(ndimage.center_of_mass(own)[::-1])
            assert found.area >= min_area
            assert 0 <= found.confidence <= 1


def test_parts_that_move_together_are_one_object():
    body = Box(lambda t: (20 + 3 * t, 60))
    head = Box(lambda t: (27 + 3 * t, 47), (10, 10))
    legs = Box(lambda t: (26 + 3 * t, 103), (12, 30))
    frames, _ = track([body, head, legs], 40)
    assert {len(frame.objects) for frame in frames} == {1}
    assert confirmed_ids(frames) == {1}


@pytest.mark.parametrize("bridge", [0, 4], ids=["apart", "joined by a shadow"])
def test_two_that_go_side_by_side_are_two_objects(bridge):
    left, right = Box(lambda t: (20 + 3 * t, 60)), Box(lambda t: (47 + 3 * t, 60))
    frames, truths = track([Box(lambda t: (30 + 3 * t, 96), (30, bridge)), left, right], 40)
    assert len({*ids_on(frames, truths, 2)}) == len({*ids_on(frames, truths, 3)}) == 1
    assert len(confirmed_ids(frames)) == 2


@pytest.mark.parametrize("colour", [RED, BLUE], ids=["alike", "unlike"])
@pytest.mark.parametrize("drop", [0, 15])
def test_objects_that_cross_keep_their_ids_and_their_own_pixels(colour, drop):
    boxes = [
        Box(lambda t: (60 + 3 * t, 60)),
        Box(lambda t: (240 - 3 * t, 60 + drop), colour=colour),
    ]
    frames, truths = track(boxes, 60)
    ids = np.array([0, ids_on(frames, truths, 1)[0], ids_on(frames, truths, 2)[0]])
    assert confirmed_ids(frames) == {*ids[1:]}
    wrong = np.array([frame.labels for frame in frames]) != ids[truths]
    assert not wrong[40:].any()
    assert wrong[26:35].sum() < 0.1 * (truths[26:35] > 0).sum()  # while they touch


def test_objects_that_meet_and_turn_back_are_told_by_their_looks():
    def out(t):
        return 3 * min(t, 30) - 3 * max(t - 36, 0)

    boxes = [Box(lambda t: (60 + out(t), 60)), Box(lambda t: (240 - out(t), 60), colour=BLUE)]
    frames, truths = track(boxes, 66)
    for number in (1, 2):
        ids = ids_on(frames, truths, number)
        assert ids[-1] == ids[0]


@pytest.mark.parametrize("rate", [5, 25, 60])
@pytest.mark.parametrize(("patience", "tracks"), [(4, 1), (2, 2)])
def test_an_object_is_waited_for_in_seconds_at_any_rate(rate, patience, tracks):
    """It is wholly behind the wall for three seconds."""
    walker = Box(lambda t: (10 + 40 * t / rate, 60))
    frames, _ = track([walker], 7 * rate, rate=rate, wall=np.s_[:, 80:224], patience=patience)
    assert len(confirmed_ids(frames)) == tracks


def test_an_object_that_stops_unseen_comes_back_as_itself():
    def path(t):
        return None if 30 < t < 100 else (20 + 3 * min(t, 30) + 3 * max(t - 100, 0), 60)

    assert confirmed_ids(track([Box(path)], 130)[0]) == {1}


def test_another_object_in_its_place_is_not_taken_for_it():
    first = Box(lambda t: (20 + 3 * t, 60) if t < 30 else None)
    second = Box(lambda t: (3 * t - 10, 60) if t >= 50 else None, colour=GREY)
    assert len(confirmed_ids(track([first, second], 80)[0])) == 2


def test_the_next_in_line_is_not_taken_for_one_that_has_left():
    cars = [Box(lambda t, lead=lead: (lead + 8 * t, 60), (50, 30)) for lead in (0, -90, -180, -270)]
    frames, truths = track(cars, 80)
    middles = [{*ids_on(frames, truths, number)[8:-8]} for number in (1, 2, 3, 4)]
    assert list(map(len, middles)) == [1] * 4
    assert len(set.union(*middles)) == 4


def test_a_hidden_object_is_carried_along_by_the_camera():
    walker = Box(lambda t: None if 20 < t < 45 else (290 - 5 * t, 20 + t))
    assert confirmed_ids(track([walker], 58, pan=-5)[0]) == {1}


def test_an_object_is_confirmed_once_it_has_lasted_and_a_flash_never_is():
    flash = Box(lambda t: (250, 120) if 5 <= t < 9 else None, (8, 8))
    frames, _ = track([Box(lambda t: (20 + t, 60)), flash], 40, confirm_after=1)
    walker = [frame.objects[0] for frame in frames]
    assert [found.confirmed for found in walker] == [False] * 25 + [True] * 15
    assert confirmed_ids(frames) == {1}
    assert walker[-1].confidence > 0.9 > 0.5 > frames[8].objects[1].confidence


def test_an_object_at_rest_stops_moving_and_one_that_creeps_does_not():
    parks, creeps = (
        Box(lambda t: (20 + 2 * min(t, 25), 20)),
        Box(lambda t: (20 + t / 8, 110), (24, 30)),
    )
    frames, _ = track([parks, creeps], 150)
    moving = np.array([[found.moving for found in frame.objects] for frame in frames])
    assert moving[:25, 0].all()
    assert not moving[75:, 0].any()
    assert moving[:, 1].all()


def test_an_object_that_the_camera_follows_slowly_is_moving():
    frames, _ = track([Box(lambda t: (100, 60))], 100, pan=-0.5)
    assert all(frame.objects[0].moving for frame in frames)


def test_a_thing_at_rest_is_no_part_of_an_object_that_passes_it():
    walker, bag = Box(lambda t: (20 + t, 60), (40, 40)), Box(lambda t: (100, 102), (8, 8), BLUE)
    frames, _ = track([walker, bag], 100)
    assert {frame.objects[0].box[2:] for frame in frames} == {(40, 40)}


def test_a_part_that_was_first_seen_apart_joins_its_object():
    body = Box(lambda t: (20 + 3 * t, 70))
    head = Box(lambda t: (27 + 3 * t, min(37 + t, 57)), (10, 10))
    frames, _ = track([body, head], 60)
    assert [len(frames[t].objects) for t in (5, 59)] == [2, 1]


def out_of_a_door(body_from):
    foot = Box(lambda t: (20 + t, 110), (24, 24))
    leg = Box(lambda t: (20 + t, 78), (24, 26), first=1)
    body = Box(lambda t: (20 + t, 40), (24, 94), first=body_from)
    return track([foot, leg, body], 40)[0]


def test_someone_whose_foot_comes_out_of_a_door_first_is_one_object():
    frames = out_of_a_door(body_from=6)
    assert len(frames[4].objects) == 2
    assert len(confirmed_ids(frames)) == 1


def test_a_leg_and_a_foot_with_tracks_of_their_own_become_one_once_the_body_shows():
    frames = out_of_a_door(body_from=14)
    assert [len(frames[t].objects) for t in (13, 25, 39)] == [2, 1, 1]


@pytest.mark.parametrize("speed", [1, 3])
def test_an_object_that_a_pole_cuts_in_two_stays_one(speed):
    passing = Box(lambda t: (80 + speed * t, 60), (40, 40))
    frames, _ = track([passing], 120 // speed, wall=np.s_[:, 150:156])
    assert confirmed_ids(frames) == {1}


def test_an_object_whose_mask_breaks_for_a_moment_stays_one():
    def half(left):
        return Box(lambda t: (left + 2 * t + (left > 20) * 2 * (20 < t < 26), 60))

    assert {len(frame.objects) for frame in track([half(20), half(44)], 40)[0]} == {1}


def test_the_next_in_line_is_not_taken_for_one_that_is_hidden():
    first = Box(lambda t: (20 + 3 * t, 60) if t < 40 else None, (40, 30))
    second = Box(lambda t: (3 * t - 106, 60), (40, 30), first=43)
    assert len(confirmed_ids(track([first, second], 70)[0])) == 2


def test_two_that_come_in_together_are_parted_once_they_draw_apart():
    left, right = (
        Box(lambda t: (20 + 2 * t, 60)),
        Box(lambda t: (44 + 2 * t + min(max(t - 20, 0), 4), 60)),
    )
    frames, _ = track([left, right], 60)
    assert [len(frames[t].objects) for t in (15, 59)] == [1, 2]


def test_an_object_that_is_wholly_behind_another_is_not_reported():
    boxes = [Box(lambda t: (100 + t, 70), (16, 16)), Box(lambda t: (200 - 2 * t, 50), (60, 60))]
    frames, truths = track(boxes, 70)
    hidden = ~(truths == 1).any(axis=(1, 2))
    assert {len(frames[t].objects) for t in np.flatnonzero(hidden)} == {1}
    assert len(confirmed_ids(frames)) == 2


def test_a_fast_object_is_confirmed_before_it_has_gone():
    assert confirmed_ids(track([Box(lambda t: (10 + 15 * t, 60))], 6)[0]) == {1}


def test_without_flow_a_fast_object_is_still_followed():
    ball = Box(lambda t: (10 + 0.15 * t * t, 60), (12, 12))
    frames, _ = track([ball], 44, flow=False)
    assert {found.id for frame in frames for found in frame.objects} == {1}


def test_a_car_that_speeds_up_as_it_comes_near_is_one_object():
    car = Box(lambda t: (5 + 10 * (1.2**t - 1), 60), (30, 24))
    frames, _ = track([car], 19)
    assert {found.id for frame in frames for found in frame.objects} == {1}


def test_a_fast_car_that_has_left_gives_its_id_to_no_other():
    """It is lost just short of the frame's edge, as where the flow fails."""
    first = Box(lambda t: (20 + 14 * t, 60) if t < 17 else None, (40, 30))
    second = Box(lambda t: (14 * (t - 30), 60), (40, 30), first=45)
    assert len(confirmed_ids(track([first, second], 52)[0])) == 2
