import shutil
from fractions import Fraction

import av
import numpy as np
import pytest

from motionseg.errors import OutputError
from motionseg.media.encode.video_writer import H264, OPAQUE_PRORES, OPAQUE_VP9, VideoWriter
from motionseg.media.video.open_clip import open_clip
from motionseg.results.output import Output
from tests.support.clips import (
    BEEP_AT,
    beep_times,
    difference,
    read_video,
    scene,
    write_beep,
    write_video,
)

FRAMES = scene(30)[0]
TIMES = np.arange(30) / 25


def copy(source, path, encoding=H264, span=()):
    clip = open_clip(source)
    with VideoWriter(path, clip.size, encoding, like=clip) as writer:
        for picture in clip.pictures(*span):
            writer.write(picture.rgb(clip.size), picture.time)
    return path


def test_mp4_is_what_browsers_play(tmp_path, clip):
    path = copy(clip, tmp_path / "100%d a:b.mp4")
    with av.open(f"file:{path}") as file:
        codec = file.streams.video[0].codec_context
        assert (codec.name, codec.pix_fmt, file.duration) == ("h264", "yuv420p", 480_000)
    content = path.read_bytes()
    assert content.index(b"moov") < content.index(b"mdat")


@pytest.mark.parametrize("stored", [{}, {"full_range": True}, {"matrix": "itu601"}])
def test_colours_survive(tmp_path, stored):
    colours = np.array([(30, 200, 60), (220, 20, 30), (10, 10, 10), (245, 245, 245)], np.uint8)
    frames = np.broadcast_to(colours[:, None, None], (4, 32, 32, 3))
    source = write_video(tmp_path / "a.mp4", frames, **stored)
    written, _ = read_video(copy(source, tmp_path / "b.mp4"))
    assert np.abs(written.astype(int) - read_video(source)[0]).max() <= 4


def test_an_odd_size_is_padded_by_a_pixel(tmp_path):
    with VideoWriter(tmp_path / "a.mp4", (159, 95)) as writer:
        writer.write(FRAMES[0, :95, :159], 0)
    (frame,), _ = read_video(tmp_path / "a.mp4")
    assert frame.shape == (96, 160, 3)
    assert difference(frame[:95, :159], FRAMES[0, :95, :159]) < 5


def test_uneven_times_are_kept(tmp_path):
    times = [0, 0.001, 0.04, 0.5, 0.51, 7]
    source = write_video(tmp_path / "a.mkv", FRAMES[:6], times=times)
    assert read_video(copy(source, tmp_path / "b.mp4"))[1] == pytest.approx(times)


@pytest.mark.parametrize("encoding", [H264, OPAQUE_PRORES, OPAQUE_VP9])
def test_pixel_shape_is_carried_over_and_rotation_is_not(tmp_path, encoding):
    def wide_and_turned(_, stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)
        stream.set_display_rotation(180)

    source = write_video(tmp_path / "a.mp4", FRAMES[:2, ::-1, ::-1], prepare=wide_and_turned)
    path = copy(source, tmp_path / f"b.{encoding.container}", encoding)
    with av.open(path) as file:
        frame = next(file.decode(video=0))
        assert frame.width * (file.streams.video[0].sample_aspect_ratio or 1) == 320
    assert frame.rotation == 0
    assert difference(frame.to_ndarray(format="rgb24", width=160), FRAMES[0]) < 6


@pytest.mark.parametrize("start", [0, 0.4])
@pytest.mark.parametrize(
    ("name", "sound", "origin", "encoding"),
    [
        ("a.mp4", "aac", 0, H264),
        ("a.mov", "pcm_alaw", 0, H264),
        ("a.mov", "mp3", 0, H264),
        ("a.ts", "aac", 3600, H264),
        ("a.ts", "mp2", 10, H264),
        ("a.mov", "pcm_s16le", 0, OPAQUE_PRORES),
        ("a.mp4", "aac", 0, OPAQUE_VP9),
        ("a.mkv", "libopus", 0, OPAQUE_VP9),
    ],
)
def test_sound_stays_in_step(tmp_path, name, sound, origin, encoding, start):
    source = write_video(tmp_path / name, FRAMES, sound=sound, times=TIMES + origin)
    path = copy(source, tmp_path / f"b.{encoding.container}", encoding, (start, 1.0))
    first_picture = read_video(path)[1][0]
    assert beep_times(path) == pytest.approx([first_picture + BEEP_AT - start], abs=0.015)
    with av.open(path) as file:
        assert file.duration / 1e6 == pytest.approx(1 - start, abs=0.08)


def test_every_mp3_packet_of_an_avi_is_copied(tmp_path):
    def packets(path):
        with av.open(path) as file:
            return [bytes(packet) for packet in file.demux(audio=0) if packet.size]

    def add_sound(file, _):
        sound = file.add_stream("mp3", 44100, layout="mono")
        return lambda: write_beep(file, sound, 0, 4)

    source = write_video(tmp_path / "a.avi", scene(110)[0], prepare=add_sound)
    assert packets(copy(source, tmp_path / "b.mp4"))[-150:] == packets(source)[-150:]


def test_sound_follows_the_pictures_over_jumps_in_the_clock(tmp_path):
    part = write_video(tmp_path / "part.ts", FRAMES, sound="aac", times=TIMES + 1)
    (tmp_path / "a.ts").write_bytes(part.read_bytes() * 4)
    beeps = beep_times(copy(tmp_path / "a.ts", tmp_path / "b.mp4"))
    assert beeps == pytest.approx(BEEP_AT + 1.2 * np.arange(4), abs=0.025)


def test_sound_that_changes_its_channels_is_kept(tmp_path):
    parts = [
        write_video(
            tmp_path / "part.ts", FRAMES, sound="ac3", layout=layout, times=TIMES + start
        ).read_bytes()
        for layout, start in (("stereo", 1), ("mono", 2.2), ("stereo", 3.4))
    ]
    (tmp_path / "a.ts").write_bytes(b"".join(parts))
    beeps = beep_times(copy(tmp_path / "a.ts", tmp_path / "b.mp4"))
    assert beeps == pytest.approx(beep_times(tmp_path / "a.ts") - np.array(1), abs=0.035)
    assert len(beeps) == 3


def test_a_growing_file_plays_without_being_closed(tmp_path):
    with VideoWriter(tmp_path / "a.mp4", (160, 96), growing=True) as writer:
        for step, frame in enumerate(scene(60)[0]):
            writer.write(frame, step / 25)
        shutil.copy(tmp_path / "a.mp4", tmp_path / "as a kill leaves it.mp4")
    assert len(read_video(tmp_path / "as a kill leaves it.mp4")[0]) >= 60 - 25
    assert len(read_video(tmp_path / "a.mp4")[0]) == 60


def test_an_unfinished_file_never_gets_its_name(tmp_path):
    with (
        pytest.raises(KeyboardInterrupt),
        Output(tmp_path, "a.mp4").locked() as output,
        output.writing("a.mp4") as draft,
        VideoWriter(draft, (160, 96)) as writer,
    ):
        writer.write(FRAMES[0], 0)
        assert not (tmp_path / "a.mp4").exists()
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


def test_a_second_interrupt_while_the_file_closes_leaves_nothing(tmp_path, monkeypatch):
    release = VideoWriter._release

    def interrupted_release(writer):
        release(writer)
        raise KeyboardInterrupt  # Python handles a signal as soon as FFmpeg returns

    monkeypatch.setattr(VideoWriter, "_release", interrupted_release)
    with pytest.raises(KeyboardInterrupt), VideoWriter(tmp_path / "a.mp4", (160, 96)) as writer:
        writer.write(FRAMES[0], 0)
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


def test_a_writer_that_has_given_up_refuses_all_further_use(tmp_path):
    writer = VideoWriter(tmp_path / "a.mp4", (160, 96), growing=True)
    writer.write(FRAMES[0], 0)
    writer.abort()
    writer.abort()
    for use in (lambda: writer.write(FRAMES[1], 0.04), writer.close):
        with pytest.raises(OutputError, match="closed"):
            use()


def test_a_place_that_cannot_be_written_is_named_at_once(tmp_path):
    with pytest.raises(OutputError, match=r"a\.mp4: cannot be written \(No such file"):
        VideoWriter(tmp_path / "missing" / "a.mp4", (160, 96))
