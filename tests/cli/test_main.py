"""Errors and the log."""

import shutil

import pytest

from motionseg.jobs import eval as eval_job
from motionseg.jobs import video


def stumble(*_, **__):
    raise KeyError("rtsp://me:w0rd@127.0.0.1/cam")


@pytest.mark.parametrize("command", ["video", "eval"])
def test_a_bug_gets_one_line_and_with_verbose_its_traceback(cli, clip, monkeypatch, command):
    monkeypatch.setattr(video, "open_clip", stumble)
    monkeypatch.setattr(eval_job, "evaluate", stumble)
    words = (command, clip) if command == "video" else (command, clip, clip)
    brief, full = cli(*words), cli(*words, "--verbose")
    assert (brief.code, brief.err.count("\n"), "--verbose" in brief.err) == (1, 1, True)
    assert (full.code, "in stumble" in full.err) == (1, True)
    assert "w0rd" not in brief.err + full.err


def test_a_workers_traceback_reaches_the_terminal(cli, clip):
    shutil.copy(clip, "other.mp4")
    done = cli("video", ".", "--start", 9, "--verbose")
    assert done.err.count("Traceback") == 2
