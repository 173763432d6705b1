"""Only a file that the record lists, and that is as it was written, is replaced or deleted."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pycocotools.coco import COCO

from motionseg import OutputError, process_video, read_result, recount, render_masks, scan_videos
from motionseg.results.identity import Identity, Match
from motionseg.results.output import Output
from motionseg.results.run_file import read_run
from tests.support.clips import read_video, scene, write_video
from tests.support.results import read_masks
from tests.support.yard import record, yard

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:pycocotools")

FAST = "--preset", "fast"
STORED = Path(__file__).parent
PATCH = np.s_[80:92, 130:150]  # where nothing moves in the usual scene


def rewrite(path, content):
    """New content with the old time of modification."""
    before = path.stat()
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def paint(path, where=PATCH, level=255):
    """As an image editor would, which saves 8-bit colour."""
    pixels = np.array(Image.open(path).convert("RGB"))
    pixels[where] = level
    Image.fromarray(pixels).save(path)
    return path.read_bytes()


NOISE = np.random.default_rng(0).bytes(3_000_000)


@pytest.mark.parametrize(
    ("before", "after", "match"),
    [
        (NOISE, NOISE, Match.SAME),
        (NOISE, NOISE[:1_234_567] + b"?" + NOISE[1_234_568:], Match.DIFFERENT),
        (NOISE, NOISE[:-1], Match.DIFFERENT),
        (NOISE[:-9999], b"a new header" + NOISE[12:], Match.GROWN),
        (NOISE[:900].ljust(2**22, b"\0"), NOISE[:5000].ljust(2**22, b"\0"), Match.GROWN),
        (NOISE[:900].ljust(2**22, b"\0"), NOISE[1:901].ljust(2**22, b"\0"), Match.DIFFERENT),
    ],
    ids=["same", "one byte", "shorter", "grown", "filled further", "filled anew"],
)
def test_a_source_is_the_same_grown_or_different(tmp_path, before, after, match):
    (path := tmp_path / "a").write_bytes(before)
    identity = Identity.of(path)
    rewrite(path, after)
    assert identity.match(path) is match


def test_a_table_with_other_rows_and_the_same_size_and_time_is_redone(cli):
    rows = [f"{np.sin(n / 20):+.5f}\n" for n in range(20_500)]
    Path("a.csv").write_text("".join(rows))
    assert cli("signal", "a.csv", "--iterations", 1).code == 0
    assert "done before" in cli("signal", "a.csv", "--iterations", 1).out
    rows[10_900:11_300] = ["+9.00000\n"] * 400
    rewrite(Path("a.csv"), "".join(rows).encode())
    assert "done before" not in cli("signal", "a.csv", "--iterations", 1).out
    assert Path("out/a/decomposition.csv").read_text().count(",9.0,") >= 400


def test_a_padded_file_with_other_footage_keeps_the_events_of_both(tmp_path):
    first, second = (record(tmp_path / f"{n}.ts", yard(6, (n, n + 1))) for n in (1, 4))
    (source := tmp_path / "hiv0001.ts").write_bytes(first.read_bytes().ljust(2**24, b"\0"))
    scan_videos(source, tmp_path / "out", preset="fast")
    rewrite(source, second.read_bytes().ljust(2**24, b"\0"))
    summary = scan_videos(source, tmp_path / "out", preset="fast")
    assert [round(event.start + 0.5) for event in summary.events] == [1, 4]
    assert all(event.clip.exists() for event in summary.events)


def test_a_scan_among_the_footage_deletes_nothing_and_hides_nothing(cli):
    mine = record(Path("cams/gate/events/65f1c2ab03d9e803e4001a7c.mp4"), yard(4, (1, 2)))
    record(Path("cams/gate/a.mp4"), yard(4, (2, 3)))
    assert (
        "2 files searched" in cli("scan", "cams/gate", "-o", "cams/gate", "--highlights", *FAST).out
    )
    assert "2 done before" in cli("scan", "cams/gate", "-o", "cams/gate", *FAST).out
    assert mine.exists()
    assert "2 files searched" in cli("scan", "cams", *FAST).out


def test_a_scan_keeps_what_the_user_has_changed(cli):
    record(Path("a.mp4"), yard(4, (1, 2)))
    assert cli("scan", "a.mp4", *FAST).code == 0
    (clip,) = Path("out/events").glob("*.mp4")
    clip.write_bytes(clip.read_bytes() + b"trimmed")
    assert cli("scan", "a.mp4", "--event-padding", 1, *FAST).code == 0
    assert len(list(Path("out/events").glob("*.mp4"))) == 2
    Path("out/events.csv").write_text(notes := Path("out/events.csv").read_text() + "seen")
    assert "events.csv, which has been changed" in cli("scan", "a.mp4", *FAST).err
    assert Path("out/events.csv").read_text() == notes


def test_our_files_are_passed_over_and_not_the_folder_that_holds_them(cli, clip):
    Path("foot/trip").mkdir(parents=True)
    clip.rename("foot/trip/trip.mp4")
    assert cli("video", "foot", "-o", "foot", "--clips", *FAST).code == 0
    assert cli("render", "foot/trip").code == cli("render", "foot", "-o", "foot/a.mp4").code == 0
    write_video("title.mp4", scene(2)[0])
    assert cli("text", "title.mp4", "-o", "foot").code == 0
    for word in ("foot", "foot/**/*.mp4"):
        (line,) = cli("video", word, "-o", "foot", "--clips", *FAST).out.splitlines()
        assert line.startswith("foot/trip/trip.mp4: 12 frames") and "done before" in line


def test_a_corrected_mask_stays_and_everything_uses_it(cli, clip):
    words, result = ("video", clip, "--export", "npy,coco,mot", *FAST), Path("out/clip")
    assert cli(*words).code == cli("render", result, "--style", "boxes").code == 0
    corrected = {n: paint(result / f"masks/000{n}.png") for n in (10, 11)}
    wanted = np.array([Image.open(path).convert("1") for path in sorted(result.glob("masks/*"))])

    def check_exports(folder):
        assert np.array_equal(np.load(folder / "masks.npy"), wanted)
        coco, boxes = (
            COCO(folder / "coco.json"),
            np.loadtxt(folder / "tracks.txt", int, delimiter=","),
        )
        assert np.array_equal(sum(map(coco.annToMask, coco.imgToAnns[10])), wanted[10])
        first, second = [row for row in boxes[:, :6].tolist() if row[2:] == [131, 81, 20, 12]]
        assert (first[0], second[0], first[1]) == (11, 12, second[1])

    check_exports(recount(result, export="npy,coco,mot").folder)
    assert "done before" not in cli("render", result, "--style", "boxes").out
    drawn, plain = (read_video(path)[0][10].astype(int) for path in (result / "boxes.mp4", clip))
    assert np.abs(drawn - plain)[91, 130:150].mean() > 30
    for lost in (None, "overlay.mp4", "masks/00003.png"):
        if lost:
            (result / lost).unlink()
        assert cli(*words).code == 0
        assert {n: (result / f"masks/000{n}.png").read_bytes() for n in corrected} == corrected
        check_exports(result)
        assert "done before" in cli(*words).out
    assert (result / "soft-masks.mkv").exists()
    assert cli(*words, "--overwrite").code == 0
    assert not read_masks(result / "masks")[10][PATCH].any()


def test_an_object_that_is_rubbed_out_is_gone_from_the_log(clip, tmp_path):
    result = process_video(clip, tmp_path / "out", preset="fast").folder
    paint(result / "masks/00007.png", np.s_[:], 0)
    assert [bool(frame.objects) for frame in read_result(result)][6:9] == [True, False, True]
    assert recount(result).moving_frames == process_video(clip, result, preset="fast").moving_frames
    assert json.loads((result / "frames.jsonl").read_text().splitlines()[7])["objects"] == []


@pytest.mark.parametrize("stored", sorted(STORED.glob("format-*")), ids=lambda path: path.name)
def test_a_correction_of_a_stored_result_stays(stored, tmp_path):
    home = shutil.copytree(stored, tmp_path / "old")
    run = json.loads((home / "result/run.json").read_text())
    corrected = paint(home / "result/masks/00001.png", np.s_[:4, :4])
    assert list(read_result(home / "result"))[1].labels[:4, :4].all()
    process_video(home / "clip.mp4", home / "result", **run["options"])
    assert (home / "result/masks/00001.png").read_bytes() == corrected
    assert list(read_result(home / "result"))[1].labels[:4, :4].all()
    assert process_video(home / "clip.mp4", home / "result", **run["options"]).skipped


def test_a_changed_table_is_not_lost_to_a_redo(clip, tmp_path):
    result = process_video(clip, tmp_path / "out", preset="fast").folder
    (result / "events.csv").write_text("my notes")
    assert process_video(clip, result, preset="fast").skipped
    (result / "overlay.mp4").unlink()
    with pytest.raises(OutputError, match=r"events\.csv, which has been changed"):
        process_video(clip, result, preset="fast")
    assert (result / "events.csv").read_text() == "my notes"


def test_only_a_listed_file_that_is_as_written_is_removed(tmp_path):
    with Output(tmp_path).locked() as output:
        output.write("ours.csv", b"1,2")
        output.write("edited.csv", b"1,2")
        rewrite(tmp_path / "edited.csv", b"1,3")
        (tmp_path / "mine.csv").write_bytes(b"1,2")
        output.remove(["ours.csv", "edited.csv", "mine.csv"])
    assert sorted(path.name for path in tmp_path.glob("*.csv")) == ["edited.csv", "mine.csv"]


def test_a_record_cannot_name_a_file_outside_its_folder(clip, tmp_path):
    result = process_video(clip, tmp_path / "out", preset="fast").folder
    (mine := tmp_path / "mine.txt").write_text("mine")
    with (result / ".motionseg-record").open("a") as file:
        file.writelines(f"\n{json.dumps([name, 4])}" for name in ("../mine.txt", str(mine)))
    process_video(clip, result, preset="fast", overwrite=True)
    assert mine.exists()


def test_two_renderings_cannot_share_a_file(clip, tmp_path):
    result, path = process_video(clip, tmp_path / "out", preset="fast").folder, tmp_path / "a.mp4"

    def meanwhile(*_):
        with pytest.raises(OutputError, match="another run"):
            render_masks(result, path, style="boxes", overwrite=True)

    render_masks(result, path, progress=meanwhile)
    assert len(read_video(path)[0]) == 12
    rewrite(path, edited := path.read_bytes() + b"with its tags intact")
    paint(result / "masks/00003.png")
    with pytest.raises(OutputError, match="has been changed"):
        render_masks(result, path)
    assert path.read_bytes() == edited


@pytest.mark.parametrize("command", ["render", "recount"])
def test_other_footage_of_the_same_size_is_refused(cli, clip, command):
    assert cli("video", clip, *FAST).code == 0
    write_video("other.mp4", scene()[0][::-1])
    done = cli(command, "out/clip", "--video", "other.mp4")
    assert (done.code, "not the footage" in done.err) == (1, True)
    assert cli(command, "out/clip", "--video", clip.rename("moved.mp4")).code == 0
    assert cli("render", "out/clip/masks", "--video", "other.mp4").code == 0


def test_what_a_redo_makes_out_of_date_is_set_aside(cli, clip):
    result = Path("out/clip")
    assert cli("video", clip, *FAST).code == cli("recount", result).code == 0
    assert cli("render", result).code == 0
    before = (result / "tint+outline.mp4").read_bytes()
    assert cli("video", clip, "--overwrite", *FAST).err == ""  # the masks are the same
    assert "moved to outdated/" in cli("video", clip, "--overwrite").err
    assert (result / "outdated/tint+outline.mp4").read_bytes() == before
    assert (result / "outdated/recount/tracks.csv").exists()
    assert not ((result / "recount").exists() or (result / "tint+outline.mp4").exists())
    assert cli("video", ".").out.splitlines()[0].endswith("(done before) -> out/clip")
    assert len(cli("video", ".").out.splitlines()) == 1


def test_a_frame_rate_that_format_2_ignored_is_not_taken_for_applied(tmp_path):
    stored = json.loads(next(STORED.glob("format-2/**/run.json")).read_text())
    rate = stored["source"]["frame_rate"]
    for given, applied in ((240, None), (rate, rate)):
        stored["options"] |= {"frame_rate": given, "start": 3 / rate}
        (tmp_path / "run.json").write_text(json.dumps(stored))
        run = read_run(tmp_path)
        assert (run.options["frame_rate"], run.source["first_frame"]) == (applied, 3)
