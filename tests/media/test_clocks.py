import pytest

from motionseg.media.clocks import clock_in_name, clock_in_tags


@pytest.mark.parametrize(
    ("name", "clock"),
    [
        ("20260501_130507.mp4", "2026-05-01T13:05:07"),
        ("VID_20260501_130507123.mp4", "2026-05-01T13:05:07.123000"),
        ("ch01_20260501130507_20260501131007.dav", "2026-05-01T13:05:07"),
        ("gate 2026-05-01 13-05-07.mkv", "2026-05-01T13:05:07"),
        ("2026-05-01T13:05:07Z.ts", "2026-05-01T13:05:07+00:00"),
        ("2026_0501_130507_001F.MP4", "2026-05-01T13:05:07"),
        ("2026.05.01 - 13.05.07.02.mp4", "2026-05-01T13:05:07"),
        ("2026-05-01_13h05m07s.avi", "2026-05-01T13:05:07"),
        ("2026-05-01_13-05.mp4", "2026-05-01T13:05:00"),
        ("Movie 2026-05-01 at 1.05.07\u202fPM.mov", "2026-05-01T13:05:07"),
        ("Movie 2026-05-01 at 12.05.07 AM.mov", "2026-05-01T00:05:07"),
        ("2026-05-01_13-05-07_amber.mp4", "2026-05-01T13:05:07"),
        ("2026-05-01.mp4", None),
        ("VID-20260501-0012.mp4", None),
        ("01-05-2026 13-05-07.mp4", None),
        ("20261301_130507.mp4", None),
        ("20260501_250507.mp4", None),
        ("9920260501130507.mp4", None),
        ("GOPR2026.MP4", None),
    ],
)
def test_names(name, clock):
    found = clock_in_name(name)
    assert (found and found.isoformat()) == clock


@pytest.mark.parametrize(
    ("tags", "clock"),
    [
        ({"creation_time": "2026-05-01T13:05:07.000000Z"}, "2026-05-01T13:05:07+00:00"),
        (
            {
                "creation_time": "2026-05-01T11:05:07Z",
                "com.apple.quicktime.creationdate": "2026-05-01T13:05:07+0200",
            },
            "2026-05-01T13:05:07+02:00",
        ),
        ({"DATE": "2026-05-01 13:05:07"}, "2026-05-01T13:05:07"),
        ({"date": "2026-05-01"}, None),
        ({"creation_time": "1970-01-01T00:00:09.000000Z"}, None),
        ({"creation_time": "at: noon"}, None),
    ],
)
def test_tags(tags, clock):
    found = clock_in_tags(tags)
    assert (found and found.isoformat()) == clock
