"""What an editor needs of a rendering: backgrounds, the timecode and colour tags."""

import subprocess

import av
import numpy as np
import pytest
from PIL import Image

from motionseg import InputError, OptionError, OutputError, process_video, render_masks
from motionseg.cli.main import main
from motionseg.options.render import LAYOUTS, MARKS
from tests.support.clips import difference, read_video, scene, write_video
from tests.support.results import write_masks
from tests.support.servers import program


@pytest.fixture
def cut(tmp_path):
    frames, masks = scene()
    video, theirs = write_video(tmp_path / "a.mp4", frames), write_masks(tmp_path / "m", masks)

    def render(background, name="over.mp4", **options):
        return render_masks(
            theirs, tmp_path / name, video=video, style="cutout", background=background, **options
        )

    return render


def test_a_cutout_over_a_colour(cut):
    (frames, masks), shown = scene(), read_video(cut("#00B140").path)[0]
    assert difference(shown[:, -10:], (0, 177, 64)) < 3
    assert difference(shown[masks], frames[masks]) < 10


def test_a_picture_fills_the_frame_unstretched_and_a_new_one_is_used(cut, tmp_path):
    picture = np.zeros((400, 320, 3), np.uint8)
    for level in (200, 90):
        picture[104:296] = level  # what a frame of 160x96 shows of it
        Image.fromarray(picture).save(tmp_path / "back.png")
        assert difference(read_video(cut(tmp_path / "back.png").path)[0][:, -10:], level) < 5


def test_a_video_plays_along_at_its_own_rate_and_then_stands(cut, tmp_path):
    back = np.broadcast_to(np.uint8([40, 90, 140, 190])[:, None, None, None], (4, 48, 64, 3))
    video = write_video(tmp_path / "back.mp4", back.copy(), rate=10)
    levels = read_video(cut(video).path)[0][:, -10:].mean(axis=(1, 2, 3))
    assert levels == pytest.approx(np.repeat([40, 90, 140, 190], [3, 2, 3, 4]), abs=4)
    with pytest.raises(OutputError, match="this is an input"):
        cut(video, "back.mp4", overwrite=True)


def test_a_wrong_background_is_named(cut):
    with pytest.raises(InputError, match="green: no such file; a colour"):
        cut("green")
    with pytest.raises(OptionError, match="needs the style cutout"):
        render_masks("a", "b.mp4", background="000000")


def ffmpeg(*words):
    subprocess.run([program("ffmpeg"), "-v", "error", *words], check=True)


@pytest.mark.parametrize(
    ("rate", "stated", "expected"),
    [
        ("25", "23:59:59:20", "00:00:00:08"),
        ("30000/1001", "01:00:59;20", "01:01:00;07"),
        ("30000/1001", "01:09:59;20", "01:10:00;05"),
    ],
)
def test_the_timecode_and_the_colours_are_the_sources(tmp_path, rate, stated, expected):
    source = "-f", "lavfi", "-i", f"testsrc=s=160x96:r={rate}:d=0.7", "-pix_fmt", "yuv420p"
    colours = "-color_primaries", "bt470bg", "-color_trc", "smpte170m", "-colorspace", "smpte170m"
    ffmpeg(*source, *colours, "-timecode", stated, tmp_path / "a.mov")
    result = process_video(tmp_path / "a.mov", tmp_path / "result", start=0.5, overlay=False).folder
    for name in ("b.mp4", "b.mov"):
        with av.open(render_masks(result, tmp_path / name).path) as file:
            assert file.streams.data[0].metadata["timecode"] == expected
            packet = bytes(next(file.demux(video=0)))
    # A ProRes frame's header has its primaries, transfer function and matrix here.
    assert (packet[4:8], *packet[22:25]) == (b"icpf", 5, 6, 6)


def test_the_help_has_a_line_for_each_style(capsys):
    with pytest.raises(SystemExit):
        main(["render", "--help"])
    lines = capsys.readouterr().out.splitlines()
    assert {*MARKS, *LAYOUTS} <= {line.split()[0] for line in lines if len(line.split()) > 2}
