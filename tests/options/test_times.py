import datetime

import pytest

from motionseg.options.times import seconds


@pytest.mark.parametrize(
    "typed",
    [
        90.5,
        "90.5",
        "90.5s",
        "1:30.5",
        "00:01:30.500",
        "1m30.5s",
        "1M 30.5S",
        datetime.time(0, 1, 30, 500000),
    ],
)
def test_ways_to_write_a_time(typed):
    assert seconds(typed) == 90.5


def test_hours():
    assert seconds("2:00:01") == seconds("2h1s") == seconds("120:01") == 7201


@pytest.mark.parametrize("typed", ["", "soon", "-1", "1:75", "1:70:00", "1,5", "5ms", "inf", True])
def test_what_is_not_a_time(typed):
    with pytest.raises(ValueError, match="not a time"):
        seconds(typed)
