import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.support.clips import difference, read_video, scene, with_second_track, write_video
from tests.support.processes import started
from tests.support.results import read_masks
from tests.support.servers import wait_for


def is_complete(folder):
    return json.loads((folder / "run.json").read_text())["complete"]


def test_one_video(cli, clip):
    done = cli("video", clip.name, "--no-overlay", "--start", "0:00.2", "--end", "0.4s")
    assert (done.code, done.err) == (0, "")
    assert done.out.startswith("clip.mp4: 5 frames, ")
    assert done.out.endswith(f"-> {Path('out/clip')}\n")
    assert len(read_masks(Path("out/clip/masks"))) == 5
    assert not Path("out/clip/overlay.mp4").exists()


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        (["gone.mp4"], 1, "gone.mp4: no such file"),
        (["rtsp://me:secret@127.0.0.1:1/a"], 2, "rtsp://127.0.0.1:1: a URL"),
        (["x" * 300], 1, "too long"),
        (["clip.mp4", "--start", "1:00"], 1, "no frames from 60 s to its end; it lasts 0.48 s"),
        (["clip.mp4", "-o", "clip.mp4"], 1, "cannot create the folder"),
        (["clip.mp4", "--ignore-mask", "gone.png"], 1, "gone.png: cannot read the mask"),
        (["clip.mp4", "--start", "2", "--end", "1"], 2, "end: 1 s is not after the start"),
        (["clip.mp4", "--window", "100000"], 2, "window"),
        (["clip.mp4", "--export", "gif"], 2, "not one of npy, coco, mot"),
        (["clip.mp4", "--jobs", "0"], 2, "jobs"),
        ([""], 2, "inputs"),
    ],
)
def test_trouble_gets_one_line_and_leaves_nothing(cli, clip, words, code, cause):
    done = cli("video", *words)
    assert (done.code, done.out, done.err.count("\n")) == (code, "", 1)
    assert cause in done.err
    assert not list(Path("out").glob("*"))


def test_a_batch_goes_on_lists_failures_and_resumes(cli, clip):
    for name in ("in/x/a.mp4", "in/y/a.mp4", os.fsdecode(b"in/caf\xe9.mp4")):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(clip, name)
    Path("in/bad.mp4").write_text("not a video")
    done = cli("video", "in", "--jobs", 2)
    assert done.code == 1
    assert done.out.endswith("4 inputs: 3 done, 0 done before, 1 failed:\n  in/bad.mp4\n")
    assert [is_complete(folder) for folder in Path("out").iterdir()] == [True] * 3
    shutil.copy(clip, "in/bad.mp4")
    done = cli("video", "in", "--threads", 1)
    assert done.code == 0
    assert done.out.endswith("4 inputs: 1 done, 3 done before, 0 failed\n")
    assert "done before" in cli("video", "in/y/a.mp4").out


def test_control_characters_in_a_name_do_not_reach_the_terminal(cli, clip):
    shutil.copy(clip, "a\x1b[2J\r.mp4")
    Path("b\x1b]0;x\x07.mp4").write_text("not a video")
    done = cli("video", ".", "--end", 0.1)
    assert "a\\x1b[2J\\r.mp4: 3 frames" in done.out
    assert "b\\x1b]0;x\\x07.mp4: not a video" in done.err
    assert (done.out + done.err).replace("\n", "").isprintable()


def test_a_result_is_rendered_over_the_track_that_it_was_made_from(cli):
    frames = scene()[0]
    with_second_track("a.mp4", frames, 255 - frames)
    assert "--video-track" in cli("video", "a.mp4", "-o", "front").err
    assert cli("video", "a.mp4", "--video-track", 2).err == ""
    assert cli("render", "out/a", "--style", "outline", "-o", "b.mp4").code == 0
    assert difference(read_video("b.mp4")[0], 255 - frames) < 10


def test_a_namesake_in_a_later_run_gets_a_folder_of_its_own(cli, clip):
    Path("other").mkdir()
    namesake = write_video(Path("other/clip.mp4"), scene(3)[0])
    assert cli("video", clip).code == cli("video", namesake).code == 0
    assert [len(read_masks(folder / "masks")) for folder in sorted(Path("out").iterdir())] == [
        12,
        3,
    ]


@pytest.mark.parametrize(
    ("names", "how"), [("a", signal.SIGINT), ("ab", signal.SIGINT), ("ab", signal.SIGKILL)]
)
def test_an_interrupted_run_is_not_complete_and_leaves_no_process(cli, request, names, how):
    part = write_video(Path("part.ts"), scene(50)[0])
    for name in names:
        Path(f"{name}.ts").write_bytes(part.read_bytes() * 200)
    command = ("motionseg", "video", *(f"{name}.ts" for name in names), "--preset", "fast")
    # A child would inherit an ignored Ctrl-C, which a shell gives its background jobs.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))
    with started(*command, stderr=subprocess.PIPE, start_new_session=True) as process:
        wait_for(Path("out/a/masks/00003.png").exists)
        workers = psutil.Process(process.pid).children()
        # A terminal sends Ctrl-C to the whole group, which here is the process just started.
        (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
        errors = process.communicate(timeout=60)[1]  # waits for the workers, which share the pipe
    assert len(workers) >= len(names) - 1
    assert "Traceback" not in errors
    assert process.returncode == (130 if how == signal.SIGINT else -how)
    assert not is_complete(Path("out/a"))
    assert not list(Path("out/a").glob("*overlay*"))
    shutil.copy(part, "a.ts")
    assert cli("video", "a.ts", "--end", 0.08).code == 0
    assert len(read_masks(Path("out/a/masks"))) == 2
