import numpy as np
import pytest

from motionseg.analysis.events import Activity, EventDetector
from motionseg.options.analysis import EventOptions
from tests.support.results import frame_result


def ended(events):
    return [event for event in events if event.is_over]


def detect(areas, times=None, **options):
    """`areas` has a digit for each frame; a frame lasts for a second."""
    detector = EventDetector(
        EventOptions(**{"min_event": 0, "event_gap": 0, "event_padding": 0} | options)
    )
    events = []
    for index, area in enumerate(areas):
        mask = np.arange(9)[None] < int(area)
        events += detector.push(
            Activity.of(frame_result(index, mask, times[index] if times else index), 1)
        )
    return ended(events), ended(detector.interrupt())


@pytest.mark.parametrize(
    ("areas", "options", "spans"),
    [
        ("0000", {}, []),
        ("1111", {}, [(0, 4)]),
        ("0110100", {}, [(1, 3), (4, 5)]),
        ("1001000100", {"event_gap": 2}, [(0, 4), (7, 8)]),
        ("1011011100", {"min_event": 2}, [(2, 4), (5, 8)]),
        ("1010000100", {"min_event": 3, "event_gap": 1}, [(0, 3)]),
        ("0100100001", {"event_padding": 2}, [(0, 4), (2, 7), (7, 10)]),
    ],
)
def test_gap_length_and_padding(areas, options, spans):
    early, late = detect(areas, **options)
    assert [(event.start, event.end) for event in early + late] == spans
    assert [event.number for event in early + late] == list(range(1, len(spans) + 1))


def test_an_event_is_returned_as_soon_as_it_is_over():
    (event,), late = detect("0273000", event_gap=2, event_padding=1)
    assert (event.number, event.start, event.end, late) == (1, 0, 5, [])
    found = event.activity
    assert (found.peak, found.peak_area, found.first_frame, found.last_frame) == (2, 7, 1, 3)
    assert detect("027300", event_gap=2, event_padding=1)[0] == []


def test_sparse_frames_with_motion_are_one_event():
    _, (event,) = detect("111", times=[0, 10, 20])
    assert (event.start, event.end) == (0, 21)


def test_a_frame_that_comes_early_does_not_take_an_event_back():
    detector = EventDetector(EventOptions(min_event=2, event_padding=0))
    for index, (time, duration) in enumerate([(0, 1), (1, 1), (1.1, 0.1)]):
        detector.push(Activity.of(frame_result(index, np.ones((1, 9), bool), time), duration))
    assert [(event.start, event.end) for event in ended(detector.interrupt())] == [(0, 2)]
