from pathlib import Path

import pytest

from motionseg import process_video
from motionseg.batch.folder_search import find_clips
from motionseg.batch.inputs import result_folders
from tests.support.clips import scene, write_video


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def touch(*names):
        for name in names:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).touch()

    return touch


def clips(*words):
    return [path.as_posix() for path in find_clips(words, Path("out"))]


def test_a_folder_stands_for_its_videos_at_any_depth(make):
    make("in/b.MP4", "in/day/a.mkv", "in/._b.MP4", "in/notes.txt", "in/masks/0.png", "in/b1.jpg")
    assert clips("in") == ["in/b.MP4", "in/day/a.mkv"]


def test_folders_of_frames(make):
    make(*(f"set/{name}/{number}.jpg" for name in ("x", "y") for number in range(9)))
    assert clips("set/x") == ["set/x"]
    assert clips("set") == ["set/x", "set/y"]
    make("set/x/preview.mp4")
    assert clips("set/x") == ["set/x", "set/x/preview.mp4"]


def test_a_name_is_literal_before_it_is_a_pattern(make):
    make("[a].mp4", "a.mp4", "deep/er/b.mp4")
    assert clips("[a].mp4") == ["[a].mp4"]
    assert clips("a.mp4", "**/?.mp4", "./a.mp4", "*.avi") == ["a.mp4", "deep/er/b.mp4", "*.avi"]


def test_earlier_results_are_not_taken_for_inputs(make):
    process_video(write_video("a.mp4", scene()[0]), "out/a", clips=True)
    assert clips("out/a/clips") == ["out/a/clips/event-0001.mp4"]
    assert clips(".") == clips("**/*.mp4") == ["a.mp4"]
    assert clips("out/a/overlay.mp4") == ["out/a/overlay.mp4"]


def test_only_shared_stems_get_longer_names_and_order_does_not_matter(make):
    make("take.2/0.png")
    inputs = list(map(Path, ["x/a.mp4", "y/a.mp4", "x/A.mov", "x/b.c.mp4", "take.2", "...mp4"]))
    folders = result_folders(inputs, Path("out"))
    assert len({folder.name.lower() for folder in folders}) == 6
    assert [folder.name[:2] for folder in folders[:3]] == ["a-", "a-", "A-"]
    assert [folder.name for folder in folders[3:]] == ["b.c", "take.2", "input"]
    assert result_folders(inputs[::-1], Path("out")) == folders[::-1]
