"""The library's calls for a video, and the result folder."""

import csv
import errno
import json
import os
import shutil
import tracemalloc
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

from motionseg.errors import InputError, OutputError
from motionseg.jobs import video
from motionseg.jobs.segment_video import segment_video, video_masks
from motionseg.jobs.video import process_video
from motionseg.options.motion import MotionOptions
from motionseg.options.video import VideoOptions
from motionseg.results.masks import open_masks
from motionseg.results.output import Output
from tests.support.clips import (
    BEEP_AT,
    beep_times,
    difference,
    packet_places,
    read_video,
    scene,
    texture,
    write_video,
)
from tests.support.results import overlap, read_masks

FRAMES, TRUTH = scene()
LISTS = "run.json", ".motionseg-record"


def run_file(folder):
    return json.loads((folder / "run.json").read_text())


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def test_the_folder_holds_what_the_library_returns(clip, out):
    results = list(segment_video(clip))
    summary = process_video(clip, out, VideoOptions(export="npy,mot,coco"))
    masks = read_masks(out / "masks")
    assert overlap(masks, TRUTH) > 0.5
    assert np.array_equal(masks, [result.mask for result in results])
    assert np.array_equal(masks, video_masks(clip, MotionOptions(), threads=1))
    assert np.array_equal(masks, np.load(out / "masks.npy"))
    lines = [json.loads(line) for line in (out / "frames.jsonl").read_text().splitlines()]
    assert [(line["frame"], line["time"]) for line in lines] == [(n, n / 25) for n in range(12)]
    for line, result in zip(lines, results, strict=True):
        assert np.allclose(line["homography"], result.homography)
        assert [(one["id"], tuple(one["box"]), one["area"]) for one in line["objects"]] == [
            (one.id, one.box, one.area) for one in result.objects
        ]
    soft, _ = read_video(out / "soft-masks.mkv", "gray")
    assert difference(cv2.resize(soft[5], (160, 96)) / 255, results[5].soft_mask) < 0.01
    run = run_file(out)
    assert (run["format_version"], run["complete"], run["counts"]["frames"]) == (3, True, 12)
    assert {path.name for path in out.iterdir()} == {*LISTS, *run["files"]}
    assert (summary.frames, summary.events, summary.skipped) == (12, 1, False)


@pytest.mark.parametrize("stored", [{}, {"matrix": "itu601"}, {"full_range": True}])
@pytest.mark.parametrize("held_bytes", [0, 2**30])
def test_the_overlay_tints_the_masks_and_nothing_else(
    tmp_path, out, monkeypatch, stored, held_bytes
):
    monkeypatch.setattr(video, "_HELD_BYTES", held_bytes)
    frames = scene(20)[0]
    source = write_video(tmp_path / "a.mp4", frames, sound="aac", **stored)
    process_video(source, out, VideoOptions(start=0.2))
    overlay, times = read_video(out / "overlay.mp4")
    masks, plain = read_masks(out / "masks"), read_video(source)[0][5:]
    far = ~np.array([cv2.dilate(mask.view(np.uint8), np.ones((7, 7))) for mask in masks], bool)
    assert times == pytest.approx(np.arange(15) / 25)
    assert difference(overlay[far], plain[far]) < 5
    assert np.abs(overlay[far].mean(0) - plain[far].mean(0)).max() < 1.5
    deep = np.array([cv2.erode(mask.view(np.uint8), np.ones((9, 9))) for mask in masks], bool)
    assert difference(overlay[deep], 0.6 * plain[deep] + 0.4 * np.array([255, 0, 170])) < 6
    assert beep_times(out / "overlay.mp4") == pytest.approx([BEEP_AT - 0.2], abs=0.015)


def test_a_turned_copy_gives_the_same_masks_and_an_upright_overlay(tmp_path, out):
    exact = {"settings": {"qp": "0"}, "pixels": "yuv444p"}  # 4:2:0 differs once turned
    plain = write_video(tmp_path / "plain.mp4", FRAMES, **exact)
    turned = write_video(
        tmp_path / "turned.mp4",
        np.rot90(FRAMES, -1, axes=(1, 2)),
        prepare=lambda _, stream: stream.set_display_rotation(90),
        **exact,
    )
    process_video(turned, out)
    assert overlap(read_masks(out / "masks"), video_masks(plain)) > 0.97
    assert np.median(np.abs(read_video(out / "overlay.mp4")[0].astype(int) - FRAMES)) < 6


@pytest.mark.parametrize("flow", ["farneback", "dis"])
@pytest.mark.parametrize(
    ("count", "width", "height"), [(4, 161, 95), (4, 8, 8), (4, 320, 24), (1, 64, 48)]
)
def test_odd_tiny_and_short_clips(tmp_path, out, flow, count, width, height):
    frames = scene(count, (width, height))[0]
    source = write_video(tmp_path / "a.mkv", frames, codec="ffv1")
    process_video(source, out, VideoOptions(flow=flow))
    assert read_masks(out / "masks").shape == (count, height, width)
    padded = (count, height + height % 2, width + width % 2, 3)
    assert read_video(out / "overlay.mp4")[0].shape == padded


def test_a_light_switch_is_not_motion(tmp_path):
    frames = np.concatenate([FRAMES[:6], np.minimum(FRAMES[6:], 191) + 64])
    masks = video_masks(write_video(tmp_path / "a.mp4", frames))
    assert masks.mean(axis=(1, 2)).max() < 3 * TRUTH[0].mean()


def test_the_mask_video_is_lossless(clip, out):
    process_video(clip, out, VideoOptions(mask_format="ffv1", overlay=False))
    masks = video_masks(clip)
    assert np.array_equal(read_video(out / "masks.mkv", "gray")[0], masks * 255)
    assert np.array_equal(list(open_masks(out)), masks)
    assert not (out / "masks").exists()


@pytest.mark.parametrize("option", ["include_mask", "ignore_mask"])
def test_regions_as_images(clip, tmp_path, option):
    upper = np.zeros((96, 160), bool)
    upper[:40] = True
    Image.fromarray(upper).save(tmp_path / "region.png")
    masks = video_masks(clip, VideoOptions(**{option: tmp_path / "region.png"}))
    watched = upper if option == "include_mask" else ~upper
    assert masks[:, watched].any()
    assert not masks[:, ~watched].any()


@pytest.mark.parametrize("name", ["a.mp4", "a.ts"])
def test_events_and_their_clips(tmp_path, out, name):
    frames = np.repeat(texture(96, 160, 1)[None], 72, axis=0)
    for first in (10, 50):  # a square is in view for twelve frames, twice
        frames[first : first + 12][TRUTH] = FRAMES[TRUTH]
    times = np.arange(72) / 25 + np.where(np.arange(72) >= 36, 20 * (name == "a.mp4"), 0)
    source = write_video(tmp_path / name, frames, sound="aac", times=times)
    options = VideoOptions(clips=True, overlay=False, event_gap=0.4, event_padding=0.08)
    process_video(source, out, options)
    events = list(csv.DictReader((out / "events.csv").read_text().splitlines()))
    spans = np.array([(float(event["start"]), float(event["end"])) for event in events])
    assert spans == pytest.approx(times[[[8, 24], [48, 64]]], abs=0.17)
    for number, (start, end) in enumerate(spans, 1):
        wanted = frames[(times > start - 1e-3) & (times < end - 1e-3)]
        assert difference(read_video(out / "clips" / f"event-000{number}.mp4")[0], wanted) < 6
    beeps = beep_times(out / "clips" / "event-0001.mp4")
    assert beeps == pytest.approx([BEEP_AT - spans[0, 0]], abs=0.025)


def test_arrays_do_not_pile_up(tmp_path):
    def peak(count):
        source = write_video(tmp_path / f"{count}.mp4", scene(count)[0])
        tracemalloc.start()
        options = VideoOptions(preset="fast", export="npy")
        process_video(source, tmp_path / str(count), options, threads=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(3)  # loads the kernels
    assert peak(150) - peak(50) < 100 * TRUTH[0].nbytes / 2


def test_a_finished_result_of_format_1_is_kept_though_options_were_added(tmp_path):
    old = shutil.copytree(Path(__file__).parents[1] / "results" / "format-1", tmp_path / "old")
    stored = run_file(old / "result")
    os.utime(old / "clip.mp4", (stored["source"]["modified"],) * 2)  # git does not keep it
    options = stored["options"]
    assert process_video(old / "clip.mp4", old / "result", VideoOptions(**options)).skipped
    with pytest.raises(OutputError, match=r"working.size"):
        process_video(old / "clip.mp4", old / "result", VideoOptions(**options, working_size=64))


def test_a_finished_result_is_kept_even_when_the_video_has_moved(clip, out):
    process_video(clip, out)
    before = snapshot(out)
    assert process_video(clip, out, threads=1).skipped
    assert snapshot(out) == before
    moved = clip.rename(clip.with_name("moved.mp4"))
    assert process_video(moved, out).skipped
    assert run_file(out)["source"]["path"] == str(moved)
    assert not process_video(moved, out, overwrite=True).skipped


@pytest.mark.parametrize("lost", ["masks/00003.png", "overlay.mp4", "frames.jsonl"])
def test_a_result_with_a_file_missing_is_redone(clip, out, lost):
    process_video(clip, out)
    (out / lost).unlink()
    assert not process_video(clip, out).skipped
    assert (out / lost).exists()


@pytest.mark.parametrize("count", [5, 30])
def test_a_different_video_under_the_same_name_needs_overwrite(clip, out, count):
    process_video(clip, out)
    before = snapshot(out)
    write_video(clip, scene(count)[0][::-1])
    with pytest.raises(OutputError, match=r"different video that had the same name.*--overwrite"):
        process_video(clip, out)
    assert snapshot(out) == before
    process_video(clip, out, overwrite=True)
    assert len(read_masks(out / "masks")) == count


def test_a_recording_that_has_grown_is_redone(tmp_path, out):
    source = write_video(tmp_path / "a.ts", scene(20)[0])
    whole = source.read_bytes()
    source.write_bytes(whole[: packet_places(source)[10][0]])
    assert process_video(source, out).frames == 10
    source.write_bytes(whole)
    assert process_video(source, out).frames == 20


def test_a_folder_of_frames_that_has_grown_is_redone(tmp_path, out):
    (tmp_path / "frames").mkdir()
    for count in (4, 6):
        for number in range(count):
            Image.fromarray(FRAMES[number]).save(tmp_path / "frames" / f"{number}.png")
        assert process_video(tmp_path / "frames", out).frames == count


def test_other_options_need_overwrite_which_spares_the_users_files(clip, out):
    process_video(clip, out, VideoOptions(export="npy", clips=True))
    (out / "masks" / "notes.txt").write_text("mine")
    before = snapshot(out)
    other = VideoOptions(mask_format="ffv1", overlay=False, soft_masks=False)
    with pytest.raises(OutputError, match=r"other options .*overlay was true.*--overwrite"):
        process_video(clip, out, other)
    with pytest.raises(InputError, match="no frames from 9 s"):
        process_video(clip, out, VideoOptions(start=9), overwrite=True)
    assert snapshot(out) == before
    process_video(clip, out, other, overwrite=True)
    left = {path.relative_to(out).as_posix() for path in snapshot(out)}
    assert left == {
        *LISTS,
        "frames.jsonl",
        "events.csv",
        "tracks.csv",
        "positions.csv",
        "masks.mkv",
        "objects.mkv",
        "masks/notes.txt",
    }


def test_an_edited_region_image_counts_as_another_option(clip, out, tmp_path):
    options = VideoOptions(ignore_mask=tmp_path / "region.png")
    Image.fromarray(TRUTH[0]).save(options.ignore_mask)
    process_video(clip, out, options)
    Image.fromarray(TRUTH[9]).save(options.ignore_mask)
    with pytest.raises(OutputError, match="ignore_mask"):
        process_video(clip, out, options)


@pytest.mark.parametrize("name", ["run.json", "overlay.mp4", "masks/00000.png"])
def test_files_that_are_not_ours_are_left_alone(clip, out, name):
    (out / name).parent.mkdir(parents=True)
    (out / name).write_text('{"mine": true}')
    with pytest.raises(OutputError, match="--overwrite"):
        process_video(clip, out)
    assert snapshot(out) == {out / name: b'{"mine": true}'}


def test_the_source_is_never_overwritten(clip, out):
    process_video(clip, out)
    before = snapshot(out)
    for source in ("overlay.mp4", "masks"):
        with pytest.raises(OutputError, match="would replace"):
            process_video(out / source, out, overwrite=True)
    assert snapshot(out) == before


@pytest.mark.parametrize(("first", "second"), [("video", "text"), ("text", "video")])
def test_another_commands_result_of_the_same_video_is_left_alone(cli, clip, out, first, second):
    assert cli(first, clip, "-o", out).code == 0
    before, done = snapshot(out), cli(second, clip, "-o", out)
    assert (done.code, f"holds a result of 'motionseg {first}'" in done.err) == (1, True)
    assert snapshot(out) == before


def test_another_videos_result_is_left_alone(clip, out, tmp_path):
    process_video(clip, out)
    with pytest.raises(OutputError, match="another video"):
        process_video(write_video(tmp_path / "b.mp4", FRAMES[:3]), out)


def test_two_runs_cannot_share_a_folder(clip, out):
    with Output(out).locked(), pytest.raises(OutputError, match="another run"):
        process_video(clip, out)


def run_out_of_space(clip, out, monkeypatch):
    write_bytes = Path.write_bytes

    def fill_up(path, content):
        if path.name == "00007.png":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write_bytes(path, content)

    with monkeypatch.context() as patch, pytest.raises(OutputError, match="No space left"):
        patch.setattr(Path, "write_bytes", fill_up)
        process_video(clip, out, overwrite=True)


def test_a_full_disk_leaves_nothing_that_passes_for_complete(clip, out, monkeypatch):
    run_out_of_space(clip, out, monkeypatch)
    assert not run_file(out)["complete"]
    assert {path.name for path in out.iterdir()} == {*LISTS, "masks"}
    with pytest.raises(InputError, match="not complete"):
        open_masks(out)
    assert not process_video(clip, out).skipped


def test_a_redo_that_fails_leaves_the_finished_result(clip, out, monkeypatch):
    process_video(clip, out)
    before = snapshot(out)
    run_out_of_space(clip, out, monkeypatch)
    assert snapshot(out) == before


def test_a_redo_that_is_killed_at_any_step_leaves_one_whole_result(clip, out, tmp_path):
    """A copy of the folder before each rename or deletion is what a kill would leave there."""
    old, new = VideoOptions(export="npy"), VideoOptions(end=0.2)
    process_video(clip, out, old)
    copies = []

    def copying(change):
        def changed(*arguments, **keywords):
            copies.append(shutil.copytree(out, tmp_path / f"killed-{len(copies)}"))
            return change(*arguments, **keywords)

        return changed

    with pytest.MonkeyPatch.context() as patch:
        for name in ("rename", "replace", "unlink"):
            patch.setattr(os, name, copying(getattr(os, name)))
        process_video(clip, out, new, overwrite=True)
    found = []
    for copy in copies:
        try:
            summary = process_video(clip, copy, old)
        except OutputError:
            summary = process_video(clip, copy, new)
        assert summary.skipped
        assert {path.name for path in copy.iterdir()} == {*LISTS, *run_file(copy)["files"]}
        found.append(len(read_masks(copy / "masks")))
    assert found == sorted(found, reverse=True)
    assert set(found) == {12, 5}


def test_a_failed_run_removes_only_a_folder_that_it_made(clip, out):
    for is_made in (False, True):
        with pytest.raises(InputError, match="no frames"):
            process_video(clip, out, start=9)
        assert out.exists() == is_made
        out.mkdir(exist_ok=True)


def test_a_folder_of_frames_gives_the_masks_of_the_video(tmp_path):
    source = write_video(tmp_path / "a.mkv", FRAMES, codec="ffv1", pixels="bgr0")
    (tmp_path / "frames").mkdir()
    for number, frame in enumerate(FRAMES, 1):
        Image.fromarray(frame).save(tmp_path / "frames" / f"{number}.png")
    process_video(tmp_path / "frames", tmp_path / "out")
    assert overlap(read_masks(tmp_path / "out" / "masks"), video_masks(source)) > 0.97
