import re

import pytest

from motionseg import MotionOptions, OptionError


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"preset": "quick"}, "preset: 'quick' is not one of fast, default, best"),
        ({"sensitivity": float("nan")}, "sensitivity: nan is not a number from 0 to 1"),
        ({"window": 2.5}, "window: 2.5 is not a whole number from 1 to"),
        ({"window": True}, "window: True is not a whole number"),
        ({"min_area": "-1"}, "min_area: '-1' is not a whole number of 0 or more"),
        ({"ignore": ["0,0 5,5"]}, "ignore: '0,0 5,5' is not three or more corners"),
        ({"working_size": "wide"}, "working_size: 'wide' is not a width and a height"),
        ({"working_size": "3840x2160"}, "3840x2160 has more pixels than 1920x1080"),
        ({"object_model": "single"}, "needs the method 'paper'"),
        ({"method": "least-squares", "window": 4}, "one frame at a time"),
    ],
)
def test_a_bad_value_is_named(given, message):
    with pytest.raises(OptionError, match=re.escape(message)):
        MotionOptions(**given)


@pytest.mark.parametrize(
    "polygons", ["0,0 8,0 8,6", ["0, 0; 8, 0; 8, 6"], [[(0, 0), [8, 0], (8.0, 6)]]]
)
def test_a_polygon_may_be_written_in_several_ways(polygons):
    assert MotionOptions(include=polygons).include == (((0, 0), (8, 0), (8, 6)),)
