"""`motionseg live` from the outside: its files, its pipe, and its ways to end."""

import csv
import datetime
import json
import signal
import time

import numpy as np
import pytest
from PIL import Image
from pycocotools.coco import COCO

from motionseg import recount
from motionseg.cli.main import main
from motionseg.results.masks import open_masks
from motionseg.results.sinks import event_clips
from tests.support.camera import RATE, Live, camera_clip, decoded, json_lines
from tests.support.results import read_masks
from tests.support.servers import HttpCamera, RtspCamera, wait_for
from tests.support.street import table

EVERYTHING = ["--record", "overlay", "--record", "masks", "--record", "events"]


def run_live(folder, *words):
    assert main(["live", *map(str, words), "-o", str(folder / "out")]) == 0
    return max((folder / "out").iterdir())


def test_without_snapshots_only_logs_are_kept_and_flags_override_the_preset(
    footage, tmp_path, capsys
):
    flags = "--loop --duration 0.5 --flow farneback --no-snapshots"
    folder = run_live(tmp_path, footage, *flags.split())
    run, lines = json.loads((folder / "run.json").read_text()), json_lines(folder / "frames.jsonl")
    assert {file.name for file in folder.iterdir()} == {
        "run.json",
        ".motionseg-record",
        *run["files"],
    }
    assert set(run["files"]) == {
        "frames.jsonl",
        "events.csv",
        "events.jsonl",
        "tracks.csv",
        "positions.csv",
    }
    assert (run["complete"], run["counts"]["frames"]) == (True, len(lines))
    assert (run["options"]["preset"], run["options"]["flow"]) == ("fast", "farneback")
    assert lines[-1]["time"] < 0.7
    assert folder.name == f"live-{datetime.datetime.fromisoformat(lines[0]['clock']):%Y%m%d-%H%M%S}"
    assert capsys.readouterr().out == ""


@pytest.mark.usefixtures("patient_camera")
@pytest.mark.parametrize("raw_bytes", [event_clips._RAW_BYTES, 0])
def test_only_the_event_is_recorded_with_its_padding(
    footage, tmp_path, capfd, monkeypatch, raw_bytes
):
    monkeypatch.setattr(event_clips, "_RAW_BYTES", raw_bytes)
    clip = camera_clip(tmp_path / "visit.mp4", frames=110, visit=range(40, 60))
    timing = ["--event-padding", "0.8", "--event-gap", "0.5"]
    folder = run_live(tmp_path, clip, "--record", "events", "--print", "events", *timing)
    started, ended = json_lines(folder / "events.jsonl")
    assert capfd.readouterr().out == (folder / "events.jsonl").read_text()
    assert (started["state"], ended["state"]) == ("started", "ended")
    assert ended["start"] == pytest.approx(40 / RATE - 0.8, abs=0.3)
    assert ended["end"] == pytest.approx(60 / RATE + 0.8, abs=0.4)
    (row,) = csv.DictReader((folder / "events.csv").read_text().splitlines())
    assert (float(row["end"]), row["start_clock"]) == (ended["end"], ended["start_clock"])

    lines = json_lines(folder / "frames.jsonl")
    inside = [line for line in lines if ended["start"] <= line["time"] < ended["end"]]
    assert abs(
        datetime.datetime.fromisoformat(inside[0]["clock"])
        - datetime.datetime.fromisoformat(ended["start_clock"])
    ) < datetime.timedelta(seconds=0.3)
    (recording,) = (folder / "clips").iterdir()
    frames, source = decoded(recording), decoded(clip)
    assert len(frames) == pytest.approx(len(inside), abs=2)
    for end in (0, -1):  # unmarked, and in its true colours
        assert np.abs(frames[end][1] - source[end][1].astype(int)).mean() < 8
    visit = [when for when, picture in frames if np.mean(picture.min(axis=2) > 135) > 0.03]
    assert (visit[0], visit[-1]) == pytest.approx((0.8, 0.8 + 20 / RATE), abs=0.3)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_closes_every_file(footage, tmp_path, ending):
    with Live(tmp_path, footage, "--loop", *EVERYTHING) as live:
        wait_for(lambda: live.lines("events.jsonl"))
        live.send_signal(ending)
        assert live.wait(60) == 0
    lines = live.lines()
    assert live.report()["complete"]
    assert live.lines("events.jsonl")[-1]["state"] == "ended"
    overlay = decoded(live.folder / "overlay.mp4")
    assert [when for when, _ in overlay] == pytest.approx([x["time"] for x in lines], abs=0.002)
    assert len(decoded(live.folder / "clips/event-0001.mp4")) == len(lines)
    areas = [sum(found["area"] for found in line["objects"]) for line in lines]
    assert [mask.sum() for mask in open_masks(live.folder)] == areas


def test_recordings_play_and_are_recounted_after_a_kill(footage, tmp_path):
    with Live(tmp_path, footage, "--loop", *EVERYTHING, "--mask-format", "ffv1") as live:
        wait_for(lambda: (lines := live.lines()) and lines[-1]["time"] > 3 and len(lines) > 50)
        live.kill()
    assert not live.report()["complete"]
    for name in ("overlay.mp4", "masks.mkv", "clips/event-0001.mp4"):
        assert len(decoded(live.folder / name)) > len(live.lines()) - RATE
    with (live.folder / "frames.jsonl").open("ab") as log:
        log.write(b'{"frame":9999,"ti\0\0\0')  # as after a power cut
    summary = recount(live.folder, line="mid=70,0 70,144", export="mot")
    assert (summary.frames, summary.events) == (len(live.lines()), 1)
    assert summary.counts["mid"]["right"] >= 1
    summary = recount(live.folder, export="npy,coco", overwrite=True)
    masks = np.load(summary.folder / "masks.npy")
    assert len(masks) == len(COCO(summary.folder / "coco.json").imgs) > len(live.lines()) - RATE
    areas = [sum(found["area"] for found in line["objects"]) for line in live.lines()]
    assert masks.sum(axis=(1, 2)).tolist() == areas[: len(masks)]


def test_recording_goes_on_after_an_outage_at_a_new_size(footage, tmp_path):
    larger = camera_clip(tmp_path / "larger.mp4", (256, 160))
    with HttpCamera().start(footage) as camera, Live(tmp_path, camera.url, *EVERYTHING) as live:
        wait_for(lambda: live.lines("events.jsonl"))
        camera.kill()
        wait_for(lambda: live.lines("events.jsonl")[-1]["state"] == "ended")
        camera.start(larger)
        wait_for(lambda: live.lines("events.jsonl")[-1]["state"] == "started")
        camera.stall()  # a read that hangs must not hold the end up
        live.terminate()
        assert live.wait(60) == 0
    assert "reconnecting (the stream ended)" in live.log
    assert "reconnected at 256x160" in live.log
    assert live.report()["counts"]["reconnects"] == 1
    parts = [decoded(live.folder / name) for name in ("overlay.mp4", "overlay-2.mp4")]
    assert [part[0][1].shape for part in parts] == [(144, 192, 3), (160, 256, 3)]
    assert sum(map(len, parts)) == len(live.lines())
    assert decoded(max((live.folder / "clips").iterdir()))[0][1].shape == (160, 256, 3)
    assert Image.open(max((live.folder / "masks").iterdir())).size == (256, 160)


def test_a_brief_outage_is_logged_so_that_a_recount_ends_the_event_there(footage, tmp_path):
    with (
        HttpCamera().start(footage) as camera,
        Live(tmp_path, camera.url, "--event-gap", 99) as live,
    ):
        wait_for(lambda: live.lines("events.jsonl"))
        camera.kill()
        camera.start(footage)
        wait_for(lambda: len(live.lines("events.jsonl")) == 3)
        live.finish()
    lines = live.lines()
    (back,) = [line["frame"] for line in lines if line.get("after_outage")]
    pause = lines[back]["time"] - lines[back - 1]["time"] - 0.04
    for line in lines[back:]:  # so that no pause is left from which to guess it
        line["time"] -= pause
    (live.folder / "frames.jsonl").write_text("".join(f"{json.dumps(line)}\n" for line in lines))
    events = table(recount(live.folder).folder / "events.csv")
    assert int(events[0]["last_frame"]) < back <= int(events[1]["first_frame"])


def logged_tracks(lines):
    """The rows that MOTChallenge wants for the lines of frames.jsonl."""
    return [
        [line["frame"] + 1, one["id"], one["box"][0] + 1, one["box"][1] + 1, *one["box"][2:]]
        for line in lines
        for one in line["objects"]
    ]


@pytest.mark.filterwarnings("ignore::DeprecationWarning:pycocotools")
def test_exports_follow_a_change_of_size(footage, tmp_path):
    larger = camera_clip(tmp_path / "larger.mp4", (256, 160))
    flags = ["--export", "npy,coco,mot", "--record", "masks", "--confirm-after", "0"]
    with HttpCamera().start(footage) as camera, Live(tmp_path, camera.url, *flags) as live:
        wait_for(lambda: live.lines("events.jsonl"))
        camera.kill()
        camera.start(larger)
        wait_for(lambda: any(x["objects"] and x["size"] == [256, 160] for x in live.lines()))
        live.terminate()
        assert live.wait(60) == 0
    folder, report = live.folder, live.report()
    assert {file.name for file in folder.iterdir()} == {
        "run.json",
        ".motionseg-record",
        *report["files"],
    }
    assert report["options"]["export"] == ["coco", "mot", "npy"]
    pngs = [np.asarray(Image.open(path)) for path in sorted((folder / "masks").iterdir())]
    arrays = [*np.load(folder / "masks.npy"), *np.load(folder / "masks-2.npy")]
    coco = COCO(folder / "coco.json")
    assert len(coco.imgs) == len(pngs)
    for number, (png, array) in enumerate(zip(pngs, arrays, strict=True)):
        assert np.array_equal(array, png)
        assert (coco.imgs[number]["height"], coco.imgs[number]["width"]) == png.shape
        objects = map(coco.annToMask, coco.imgToAnns[number])
        assert np.array_equal(sum(objects, np.zeros(png.shape)), png)
    tracks = np.loadtxt(folder / "tracks.txt", int, delimiter=",")
    assert tracks[:, :6].tolist() == logged_tracks(live.lines())


def test_the_array_and_the_tracks_open_after_a_kill(footage, tmp_path):
    flags = ["--export", "npy,mot", "--record", "masks", "--confirm-after", "0"]
    with Live(tmp_path, footage, "--loop", *flags) as live:
        wait_for(lambda: len(logged_tracks(live.lines())) > 20)
        live.kill()
        live.wait(60)
    masks, lines = np.load(live.folder / "masks.npy"), live.lines()
    assert len(masks) >= len(lines) - 1
    assert np.array_equal(masks, read_masks(live.folder / "masks")[: len(masks)])
    tracks = np.loadtxt(live.folder / "tracks.txt", int, delimiter=",")[:, :6].tolist()
    assert tracks[: len(logged_tracks(lines[:-1]))] == logged_tracks(lines[:-1])


def test_the_password_is_nowhere(footage, tmp_path):
    (home := tmp_path / "home").mkdir()
    with RtspCamera(tmp_path, "p@ss#w0rd").start(footage) as camera:
        url = camera.url.replace("//", "//admin:p@ss#w0rd@")
        with Live(home, url, *EVERYTHING, "--print", "events") as live:
            wait_for(lambda: len(live.lines()) > 10)
            camera.kill()
            wait_for(lambda: "reconnecting" in live.log)
            live.terminate()
            written = live.communicate(timeout=60)[0]
    assert live.report()["source"]["name"][:-6] == camera.url.replace("/cam", " #")
    for path in home.rglob("*"):
        written += bytes(path.relative_to(home)) + (path.read_bytes() if path.is_file() else b"")
    assert b"w0rd" not in written


@pytest.mark.parametrize(
    "words",
    [["live", "clip.mp4", "{}"], ["live", "clip.mp4", "--duration={}"], ["{}"], ["video", "{}"]],
)
def test_wrong_usage_does_not_quote_the_password(words, capsys):
    assert main([word.format("rtsp://admin:my w0rd@127.0.0.1/cam") for word in words])
    message = capsys.readouterr().err
    assert "127.0.0.1" in message
    assert "w0rd" not in message


def test_a_slow_reader_gets_recent_lines_and_one_that_leaves_ends_the_run(footage, tmp_path):
    with Live(tmp_path, footage, "--loop", "--print", "frames") as live:
        wait_for(lambda: len(live.lines()) > 100)
        newest = live.lines()[-1]
        printed = [json.loads(live.stdout.readline()) for _ in range(30)]
        assert printed[-1]["time"] > newest["time"] - 0.6
        time.sleep(0.1)
        live.stdout.close()
        assert live.wait(60) == 0
    assert all(line == live.lines()[line["frame"]] for line in printed)
    assert "the reader was slow" in live.log
    assert live.report()["complete"]


def test_a_bad_source_or_folder_gets_one_line_and_leaves_nothing(footage, tmp_path, capsys):
    (text := tmp_path / "notes.mp4").write_text("not a video")
    for source, output, cause in [
        (text, "out", "not a video"),
        (footage, "notes.mp4", "notes.mp4"),
    ]:
        assert main(["live", str(source), "-o", str(tmp_path / output)]) == 1
        (line,) = capsys.readouterr().err.splitlines()
        assert cause in line
    assert list(tmp_path.iterdir()) == [text]


def test_a_live_run_counts_and_can_be_recounted(footage, tmp_path, capfd):
    """The square's centre goes from x = 44 to 94 and back in two seconds."""
    words = ["--line", "mid=70,0 70,144", "--print", "crossings", "--export", "mot"]
    with Live(tmp_path, footage, "--loop", *words) as live:
        first = json.loads(live.stdout.readline())
        wait_for(lambda: "mid,line,left,1" in (live.folder / "counts.csv").read_text())
        live.terminate()
        assert live.wait(60) == 0
    crossings, tracks = (table(live.folder / name) for name in ("crossings.csv", "tracks.csv"))
    assert {
        name: str(first[name]) for name in ("time", "direction", "id", "clock")
    }.items() <= crossings[0].items()
    assert crossings[0]["id"] in [track["id"] for track in tracks]
    assert tracks[0]["first_clock"] < crossings[0]["clock"]
    assert main(["recount", str(live.folder)]) == 0
    again = table(live.folder / "recount/crossings.csv")
    assert [row["direction"] for row in again] == [row["direction"] for row in crossings]
    assert "start_clock" in table(live.folder / "recount/events.csv")[0]
    assert main(["recount", str(live.folder), "--patience", "1", "--overwrite"]) == 0
    assert len(table(live.folder / "recount/crossings.csv")) == len(crossings)
    assert main(["recount", str(live.folder), "--clips", "--overwrite"]) == 1
    assert "from its log, without clips" in capfd.readouterr().err
