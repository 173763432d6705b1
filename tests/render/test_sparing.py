"""`--without`, when an ID stands for a group or passes to someone else. The masks are exact."""

import cv2
import numpy as np
import pytest
from PIL import Image

from motionseg import MovingObject, render_masks
from motionseg.media.video.pictures import Picture
from motionseg.render.identities import identities
from tests.render.test_hiding import GREEN, hidden, render
from tests.support.footage import film


def walker(frames, path, colour):
    """Paint a figure of 24x60 with its left at `path(t)`, unless that is None; return where."""
    truth = np.zeros(frames.shape[:3], bool)
    for t, frame in enumerate(frames):
        if (left := path(t)) is not None:
            truth[t, 60:120, left : left + 24] = True
            frame[truth[t]] = colour
    return truth


def shown(cover, truth):
    """In which frames some of it can be seen."""
    return (truth & ~cover).any(axis=(1, 2))


def test_a_lone_walker_is_spared_except_while_another_passes(tmp_path):
    frames = film(80)
    spared = walker(frames, lambda t: 10 + 3 * t, (200, 30, 30))
    other = walker(frames, lambda t: 290 - 3 * t if t > 1 else None, (30, 30, 200))
    cover = hidden(render(tmp_path, frames, spared | other, **GREEN, without=1).path)
    assert not shown(cover, other).any()
    assert (~(cover & spared).any(axis=(1, 2))).mean() > 0.6


def test_two_who_come_as_one_are_hidden_until_they_part(tmp_path):
    frames = film(70)
    spared = walker(frames, lambda t: 20 + 3 * t, (200, 30, 30))
    other = walker(frames, lambda t: 12 + 3 * min(t, 50 - t) if t < 54 else None, (170, 30, 30))
    summary = render(tmp_path, frames, spared | other, **GREEN, without=1)
    assert not shown(hidden(summary.path), other).any()
    assert "spared in" in summary.warnings[0]


def test_an_id_that_passes_to_another_is_hidden_from_there_on(tmp_path):
    frames = film(80)
    first = walker(frames, lambda t: 10 + 3 * t if t < 50 else None, (200, 30, 30))
    second = walker(frames, lambda t: 10 + 3 * t if t > 53 else None, (30, 30, 200))
    cover = hidden(render(tmp_path, frames, first | second, **GREEN, without=1).path)
    assert not shown(cover, second).any()
    assert shown(cover, first)[:45].all()


def test_the_sheet_shows_an_object_alone_and_not_at_its_largest(tmp_path):
    frames = film(60) // 4
    own = walker(frames, lambda t: 10 + 3 * t, (200, 30, 30))
    joined = walker(frames, lambda t: 26 + 3 * t if 40 < t < 50 else None, (30, 30, 250))
    render(tmp_path, frames, own | joined)
    path = tmp_path / "sheet.png"
    render_masks(tmp_path / "m", path, video=tmp_path / "a.mp4", style="contact-sheet")
    portrait = np.array(Image.open(path))[:200, :200]
    assert cv2.inRange(portrait, (170, 0, 0), (255, 60, 60)).any()
    assert not cv2.inRange(portrait, (0, 0, 200), (60, 60, 255)).any()


@pytest.mark.parametrize(
    ("lefts", "alone"),
    [
        ([None] * 20 + [124, 124] + [200] * 20, range(22, 42)),  # comes out from behind it
        ([200] * 20 + [124, 124] + [None] * 20, range(20)),  # goes behind it
        ([200] * 20 + [124, 124] + [200] * 20, [*range(20), *range(22, 42)]),  # only greets it
    ],
)
def test_someone_who_is_wholly_behind_an_object_keeps_it_hidden(lefts, alone):
    def frames():
        for t, other in enumerate(lefts):
            mask, objects = np.zeros((180, 320), bool), []
            for number, left in enumerate(filter(None, (100, other)), 1):
                mask[60:120, left : left + 24] = True
                objects.append(
                    MovingObject(number, (left, 60, 24, 60), 1440, (0, 0), (0, 0), True, 1, True)
                )
            yield Picture(t / 25, 0.04, lambda _: np.zeros((180, 320, 3), np.uint8)), mask, objects

    assert identities(frames())[1].alone == set(alone)
