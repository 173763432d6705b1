"""Tracks, counts and events of a video, and working them out again from its result."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from motionseg import (
    InputError,
    OutputError,
    process_video,
    read_result,
    recount,
    render_masks,
    segment_video,
)
from tests.support.clips import read_video, write_video
from tests.support.footage import film, noisy, paste
from tests.support.results import frame_result, overlap, read_masks
from tests.support.street import COUNT, LINE, ZONE, street, street_video, table

STORED = Path(__file__).parents[1] / "results"
TABLES = (
    "frames.jsonl",
    "events.csv",
    "tracks.csv",
    "positions.csv",
    "crossings.csv",
    "counts.csv",
)
COUNTS = {"mid": {"right": 1, "left": 1}, "yard": {"in": 2, "out": 2}}
NARROW = "yard=180,0 240,0 240,180 180,180"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    home = tmp_path_factory.mktemp("street")
    process_video(street_video(home), home / "result", line=LINE, zone=NARROW, overlay=False)
    return home


@pytest.fixture
def result(original, tmp_path):
    """A copy, which finds the original's video."""
    return shutil.copytree(original / "result", tmp_path / "result")


def test_two_objects_that_cross_are_two_tracks(result):
    east, west = sorted(table(result / "tracks.csv"), key=lambda row: float(row["first_x"]))
    for row in (east, west):
        assert float(row["mean_speed"]) == pytest.approx(100, rel=0.05)
        assert float(row["path_length"]) == pytest.approx(4 * (COUNT - 1), rel=0.05)
        assert (float(row["width"]), float(row["height"])) == pytest.approx((40, 40), abs=3)
        assert float(row["last_time"]) - float(row["first_time"]) > 2.2
    labels = np.array([frame.labels for frame in read_result(result)])
    for number, row in enumerate((east, west), 1):
        own, truth = labels == int(row["id"]), street()[1] == number
        assert overlap(own, truth) > 0.85
        assert overlap(own[28:38], truth[28:38]) > 0.7  # while they touch


def test_lines_and_zones_are_counted(result):
    totals = {(row["name"], row["direction"]): row for row in table(result / "counts.csv")}
    assert {key: int(row["count"]) for key, row in totals.items()} == {
        (name, way): count for name, ways in COUNTS.items() for way, count in ways.items()
    }
    assert float(totals["yard", "in"]["seconds"]) == pytest.approx(1.2, abs=0.1)
    times = [float(row["time"]) for row in table(result / "crossings.csv") if row["name"] == "mid"]
    assert times == pytest.approx([0.7, 1.9], abs=0.03)


def test_the_stored_frames_are_those_of_the_segmenter(original):
    pairs = zip(
        read_result(original / "result"), segment_video(original / "street.mp4"), strict=True
    )
    for stored, fresh in pairs:
        assert np.array_equal(stored.labels, fresh.labels)
        assert [(one.id, one.box, one.confirmed) for one in stored.objects] == [
            (one.id, one.box, one.confirmed) for one in fresh.objects
        ]


def test_a_parked_object_ends_its_event_though_its_mask_stays(tmp_path):
    frames = film(75, size=(160, 90))
    truth = paste(frames, lambda t: (4 * min(t, 20) - 30, 30), 28)
    video = write_video(tmp_path / "parks.mp4", noisy(frames), rate=10)
    process_video(video, tmp_path / "out", overlay=False)
    (event,) = table(tmp_path / "out/events.csv")
    assert 2 < float(event["end"]) < 4.5
    assert overlap(read_masks(tmp_path / "out/masks")[60], truth[60]) > 0.7


def test_the_same_settings_give_the_same_tables_from_the_log_alone(result):
    shutil.rmtree(result / "masks")
    summary = recount(result)
    assert (summary.folder, summary.tracks, summary.counts) == (result / "recount", 2, COUNTS)
    assert table(summary.folder / "events.csv") == table(result / "events.csv")
    for rows in zip(*(table(f / "counts.csv") for f in (summary.folder, result)), strict=True):
        (*ours, our_time), (*theirs, their_time) = (row.values() for row in rows)
        assert ours == theirs
        assert float(our_time or 0) == pytest.approx(float(their_time or 0), abs=0.0011)  # rounding
    for ours, theirs in zip(
        *(table(f / "tracks.csv") for f in (summary.folder, result)), strict=True
    ):
        assert list(map(float, ours.values())) == pytest.approx(
            list(map(float, theirs.values())), abs=0.05
        )


def test_other_settings_leave_the_result_as_it_is(result):
    before = {name: (result / name).read_bytes() for name in (*TABLES, "run.json")}
    summary = recount(result, line="high=0,10 320,10", zone=ZONE, min_event=10)
    assert (summary.events, summary.counts["high"]) == (0, {"down": 0, "up": 0})
    assert recount(result, line="high=0,10 320,10", zone=ZONE, min_event=10).skipped
    with pytest.raises(OutputError, match="other options"):
        recount(result)
    other = shutil.copytree(result, result.with_name("other"))
    for source in (result, other):
        with pytest.raises(OutputError, match="a recount never replaces"):
            recount(source, result, overwrite=True)
    assert before == {name: (result / name).read_bytes() for name in before}


def test_objects_are_followed_again_under_other_settings(result):
    summary = recount(result, patience=1, export="labels", clips=True)
    assert (summary.tracks, summary.counts, summary.warnings) == (2, COUNTS, ())
    assert len(read_video(summary.folder / "clips/event-0001.mp4")[0]) == COUNT
    assert recount(result, confirm_after=10, overwrite=True).tracks == 0
    assert {path.name for path in summary.folder.iterdir()} == {
        "run.json",
        ".motionseg-record",
        *TABLES,
    }
    assert recount(result, min_area=5000, overwrite=True).moving_frames == 0
    drawn = render_masks(summary.folder, result / "a.mp4", style="side-by-side").path
    assert read_video(drawn)[0][:, :, 330:].max() < 50


def test_a_little_more_patience_changes_no_track(result):
    shutil.rmtree(result / "masks")
    again = recount(result, patience=4.01).folder
    assert (again / "frames.jsonl").read_text() == (result / "frames.jsonl").read_text()


def test_a_result_in_format_1_gets_tracks_with_or_without_its_video(result):
    """The street as format 1 had it: an object for each connected part, and a new ID each time."""
    run, lines = json.loads((result / "run.json").read_text()), []
    for frame in read_result(result):
        parts = frame_result(frame.index, frame.mask).objects
        objects = [
            {
                "id": 100 * frame.index + part.id,
                "box": list(map(int, part.box)),
                "area": int(part.area),
            }
            | {
                "centre": part.centre,
                "velocity": min(
                    frame.objects, key=lambda o: abs(o.centre[0] - part.centre[0])
                ).velocity,
            }
            for part in parts
        ]
        line = {"frame": frame.index, "time": frame.time, "new_scene": frame.new_scene}
        lines.append(json.dumps(line | {"objects": objects, "homography": np.eye(3).tolist()}))
    (result / "frames.jsonl").write_text("\n".join(lines))
    (result / "objects.mkv").unlink()
    (result / "run.json").write_text(json.dumps(run | {"format_version": 1}))
    summary = recount(result)
    assert (summary.tracks, summary.counts, summary.warnings) == (2, COUNTS, ())
    run["source"] |= {"path": "/gone.mp4", "relative_path": None}
    (result / "run.json").write_text(json.dumps(run | {"format_version": 1}))
    summary = recount(result, overwrite=True)
    assert (summary.tracks, summary.counts, summary.warnings) == (2, COUNTS, ())


@pytest.mark.parametrize("stored", sorted(STORED.glob("format-*")), ids=lambda path: path.name)
def test_stored_results_of_every_format_open_whole(stored, tmp_path):
    home = shutil.copytree(stored, tmp_path / "old")
    result, run = home / "result", json.loads((stored / "result/run.json").read_text())
    frames = list(read_result(result))
    assert np.array_equal([frame.labels > 0 for frame in frames], read_masks(result / "masks"))
    for frame in frames:
        assert [(frame.labels == found.id).sum() for found in frame.objects] == [
            found.area for found in frame.objects
        ]
    assert recount(result, confirm_after=0).tracks >= 1
    os.utime(home / "clip.mp4", (run["source"]["modified"],) * 2)  # git does not keep it
    assert process_video(home / "clip.mp4", result, **run["options"]).skipped
    with pytest.raises(OutputError, match="zone was"):
        process_video(home / "clip.mp4", result, **run["options"] | {"zone": ZONE})


@pytest.mark.parametrize(
    ("damaged", "options", "cause"),
    [
        ("frames.jsonl", {}, "frames.jsonl: line"),
        ("objects.mkv", {"export": "coco"}, "objects.mkv: it is damaged"),
    ],
)
def test_a_damaged_result_is_named(result, damaged, options, cause):
    content = (result / damaged).read_bytes()
    (result / damaged).write_bytes(content[: len(content) // 2])
    with pytest.raises(InputError, match=cause):
        recount(result, **options)


def test_the_counts_are_drawn_as_they_grow(result, tmp_path):
    recount(result, zone=[])
    pictures = read_video(
        render_masks(result / "recount", tmp_path / "a.mp4", style="counts").path
    )[0]
    assert np.abs(pictures[:, 100:, 100].mean(axis=(0, 1)) - (255, 220, 0)).max() < 60
    changes = np.abs(np.diff(pictures[:, :16, 100:].astype(int), axis=0)).max(axis=(1, 2, 3)) > 100
    assert np.flatnonzero(changes) + 1 == pytest.approx([19, 49], abs=1.5)
    recount(result, line=[], zone=[], overwrite=True)
    with pytest.raises(InputError, match="no line or zone"):
        render_masks(result / "recount", tmp_path / "b.mp4", style="counts")


def test_the_command_recounts_a_folder_of_results(result, cli):
    done = cli("recount", ".", "--line", "Tür, links=100,0 100,180", "--line", "far=0,900 9,900")
    assert "2 tracks, 1 event; Tür, links: 1 right, 1 left;" in done.out
    assert "far lies outside the frame, which is 320x180" in done.err
    assert table(result / "recount/counts.csv")[0]["name"] == "Tür, links"
    Path("again.toml").write_text('command = "recount"\nzone = "a=0,0 90,0 90,180 0,180"')
    assert "a: 2 in, 1 out" in cli("run", "again.toml", "result", "-o", "other").out
    assert "not a result of" in cli("recount", "other/result").err
