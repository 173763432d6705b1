"""From files with known activity to events."""

import pytest

from motionseg.analysis.events import Activity
from motionseg.options.scan import ScanOptions
from motionseg.scan import timeline
from motionseg.scan.archive import Archive
from motionseg.scan.catalogue import Entry, FileRecord


def events(files, **options):
    """`files` has each path's activity, in a file of 60 s, or the fields of its record."""
    entries, records, options = (
        [],
        {},
        ScanOptions(event_padding=0, **{"time_zone": "UTC"} | options),
    )
    for path, spans in files.items():
        entries.append(Entry(path, path, error=None if spans is not None else "damaged"))
        fields = {"width": 64, "height": 48, "duration": 60, "awake": 0, "lost_start": 0}
        fields |= {"tagged_clock": None, "views": ["40", "44"], "warnings": [], "seams": [1, 1]}
        fields |= spans if isinstance(spans, dict) else {"activity": spans or []}
        activity = [Activity(a, b, a, 9, 1, 9, 1, "") for a, b in fields.pop("activity")]
        records[path] = FileRecord(path, None, activity=activity, **fields)
    archive = Archive(entries, options)
    archive.follow_on([], records)
    recordings = timeline.recordings(archive, records, options.event_gap)
    return timeline.in_order([e for one in recordings for e in timeline.events_in(one, options)])


def spans(files, **options):
    return [(e.file.entry.path, e.start, e.end) for e in events(files, **options)]


def clocks(files, **options):
    found = (e.file.clock_at(e.start) for e in events(files, **options))
    return [clock and f"{clock:%H:%M:%S}" for clock in found]


ENDS, BEGINS = [(58, 60)], [(0, 3)]


def test_files_without_a_clock_follow_in_numeric_order():
    files = {"/a/10.mp4": BEGINS, "/a/9.mp4": [(0, 60)], "/a/8.mp4": ENDS}
    (event,) = events(files)
    assert [part[1:] for part in event.parts] == [(58, 60), (0, 60), (0, 3)]
    assert spans(files) == [("/a/8.mp4", 58, 123)]
    assert clocks(files) == [None]


def test_two_scraps_at_a_seam_make_an_event_and_one_alone_does_not():
    assert spans({"/a/1": [(59.85, 60)], "/a/2": [(0, 0.15)]}) == [("/a/1", 59.85, 60.15)]
    assert spans({"/a/1": [(59.85, 60)], "/a/2": []}) == []


@pytest.mark.parametrize(
    "files",
    [
        {"/a/1": ENDS, "/b/2": BEGINS},
        {"/a/1": ENDS, "/a/2": None, "/a/3": BEGINS},
        {"/a/1": ENDS, "/a/2": {"activity": BEGINS, "width": 32}},
        {"/a/1": ENDS, "/a/2": {"activity": BEGINS, "views": ["80", "44"]}},
        {"/a/1": ENDS, "/a/2": {"activity": BEGINS, "seams": [2, 1]}},
        {"/a/1": ENDS, "/a/2": {"activity": BEGINS, "lost_start": 3}},
        {"/a/20260501_130000": ENDS, "/a/20260501_130105": BEGINS},
        {"/a/20260501_130000": ENDS, "/a/20260501_130030": BEGINS},
        {"/a/20260501_130000": ENDS, "/a/later": BEGINS},
    ],
    ids=["cameras", "failed", "size", "view", "place", "bad start", "pause", "overlap", "no clock"],
)
def test_breaks(files):
    assert len(events(files)) == 2


def test_the_clock_orders_files_whatever_their_names_and_may_be_a_second_off():
    files = {"/a/99_20260501_235900": ENDS, "/a/01_20260502_000001": BEGINS}
    assert spans(files) == [("/a/99_20260501_235900", 58, 63)]


def test_a_pause_between_files_within_the_gap_is_kept_in_the_length():
    files = {"/a/20260501_130000": ENDS, "/a/20260501_130105": BEGINS}
    assert spans(files, event_gap=6) == [("/a/20260501_130000", 58, 68)]


def test_two_lenses_in_one_folder_are_not_mixed():
    files = {"/a/20260501_130000_F": ENDS, "/a/20260501_130001_R": []}
    files |= {"/a/20260501_130101_F": BEGINS, "/a/20260501_130100_R": [(30, 31)]}
    assert [end - start for _, start, end in spans(files)] == [5, 1]


def test_cameras_are_interleaved_by_the_clock_and_named_apart():
    files = {"/x/a/20260501_130000": [(5, 6), (40, 41)], "/y/a/20260501_130010": [(5, 6)]}
    files |= {"/x/b/1": [(1, 2)]}
    assert [event.file.camera for event in events(files)] == ["x/a", "y/a", "x/a", "b"]


def test_the_flag_comes_before_the_name_and_the_name_before_the_tag():
    tagged = {"activity": [(5, 6)], "tagged_clock": "2026-05-01T08:00:00+00:00"}
    assert clocks({"/a/1": tagged, "/a/2": tagged}) == ["08:00:05", "08:01:05"]
    files = {"/a/20260501_130000": tagged, "/a/20260501_150000": tagged}
    assert clocks(files) == ["13:00:05", "15:00:05"]
    assert clocks(files, clock="2026-05-01T20:00") == ["20:00:05", "22:00:05"]


def test_a_given_clock_is_not_carried_past_a_file_that_failed():
    files = {"/a/1": [(5, 6)], "/a/2": None, "/a/3": [(5, 6)]}
    assert clocks(files, clock="2026-05-01T20:00") == ["20:00:05", None]


def test_two_lenses_with_one_tag_began_together():
    front = {"activity": [(5, 6)], "tagged_clock": "2026-05-01T08:00:00+00:00"}
    rear = front | {"views": ["90", "94"]}
    files = {"/a/1F": front, "/a/1R": rear, "/a/2F": front, "/a/2R": rear}
    assert clocks(files) == ["08:00:05", "08:00:05", "08:01:05", "08:01:05"]


def stamps(files, **options):
    return [e.file.clock_at(e.start).isoformat() for e in events(files, **options)]


def test_a_given_clock_does_not_put_another_days_folder_on_the_first_day():
    files = {"/a/2024-03-05/1": [(5, 6)], "/a/2024-03-06/1": [(5, 6)]}
    assert clocks(files, clock="2024-03-05T20:00") == ["20:00:05", None]
    assert clocks(files, clock="2024-03-05T23:59:30") == ["23:59:35", "00:00:35"]


def test_every_clock_is_shown_in_the_one_zone():
    tagged = {"activity": [(0, 1)], "tagged_clock": "2026-05-01T11:30:00+00:00"}
    files = {"/a/20260501_130000": [(0, 1)], "/b/1": tagged, "/c/PXL_20260501_120000000": [(0, 1)]}
    wanted = [f"2026-05-01T{time}:00+02:00" for time in ("13:00", "13:30", "14:00")]
    assert stamps(files, time_zone="Europe/Paris") == wanted


def test_an_event_goes_on_as_summer_time_begins():
    files = {"/a/20240310_015900": ENDS, "/a/20240310_030000": [(0, 3), (30, 31)]}
    wanted = ["2024-03-10T01:59:58-08:00", "2024-03-10T03:00:30-07:00"]
    assert stamps(files, time_zone="America/Los_Angeles") == wanted
    files = {"/a/1": ENDS, "/a/2": files["/a/20240310_030000"]}
    assert stamps(files, time_zone="America/Los_Angeles", clock="2024-03-10 01:59") == wanted


def test_the_hour_that_comes_twice_is_told_apart_by_which_files_join():
    first = {f"/a/20241103_01{minute:02}20": [] for minute in range(60)}
    second = {f"/a/20241103_01{minute:02}10": [] for minute in range(60)}
    files = {"/a/20241103_005920": []} | first | second | {"/a/20241103_020010": []}
    files["/a/20241103_015920"] = {"activity": [(48, 50)], "duration": 50}
    files["/a/20241103_010010"] = BEGINS
    files["/a/20241103_013020"] = files["/a/20241103_013010"] = [(0, 1)]
    assert stamps(files, time_zone="America/Los_Angeles") == [
        "2024-11-03T01:30:20-07:00",
        "2024-11-03T01:00:08-08:00",
        "2024-11-03T01:30:10-08:00",
    ]


def test_a_file_named_after_the_very_start_of_unix_time_has_no_clock():
    assert clocks({"/a/19700101_000000": [(5, 6)]}, layout="%Y%m%d_%H%M%S") == [None]
