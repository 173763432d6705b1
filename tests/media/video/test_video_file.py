"""Awkward video files give the pictures and times of a clean one."""

import socket
import struct
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from PIL import Image

from motionseg.errors import InputError
from motionseg.media.video.open_clip import open_clip
from tests.support.clips import (
    X264,
    difference,
    packet_places,
    read_video,
    scene,
    with_second_track,
    write_beep,
    write_video,
)

FRAMES = scene(30)[0]
TIMES = np.arange(30) / 25
QUALITY = {"qmin": "1", "qmax": "2"}


def read(path, *span, **settings):
    clip = open_clip(path)
    pictures = list(clip.pictures(*span, **settings))
    return clip, np.array([p.rgb(clip.size) for p in pictures]), [p.time for p in pictures]


def assert_clean(path, frames=FRAMES, tolerance=4):
    clip, pixels, times = read(path)
    assert pixels.shape == frames.shape
    assert difference(pixels, frames) < tolerance
    assert times == pytest.approx(TIMES, abs=1e-3)
    assert clip.warnings == []
    return clip


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("a.mp4", {}),
        ("A.MOV", {"codec": "prores_ks", "pixels": "yuv422p10le", "format": "mov"}),
        ("a.mkv", {"pixels": "yuv444p10le"}),
        ("a.mkv", {"codec": "ffv1", "pixels": "bgr0"}),
        ("a.webm", {"codec": "libvpx-vp9", "settings": {"crf": "8", "deadline": "realtime"}}),
        ("a.avi", {}),
        ("a.avi", {"codec": "mpeg4", "matrix": "itu601", "settings": QUALITY | {"bf": "2"}}),
        ("a.mpg", {"codec": "mpeg2video", "settings": QUALITY}),
        ("a.flv", {}),
        ("a.ts", {"times": TIMES + 3600}),
        ("a.mkv", {"times": TIMES + 3600}),
        ("a.mp4", {"times": TIMES + 5}),
        ("raw.h264", {}),
        ("a.mp4", {"full_range": True}),
        ("a.mp4", {"matrix": "itu601"}),
        ("no extension", {"format": "mp4"}),
        ("naïve 動画 100%d [a].mp4", {}),
        ("cam-12:30:00.mp4", {}),
    ],
)
def test_containers_codecs_colours_and_names(tmp_path, monkeypatch, name, settings):
    monkeypatch.chdir(tmp_path)
    write_video(tmp_path / name, FRAMES, **settings)
    assert_clean(name)


def test_grey_video(tmp_path):
    grey = np.repeat(FRAMES[..., 1:2], 3, axis=3)
    assert_clean(write_video(tmp_path / "a.mkv", grey, codec="ffv1", pixels="gray"), grey, 1)


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("mirrored", [False, True])
def test_turned_and_mirrored_video_comes_upright(tmp_path, turns, mirrored):
    # FFmpeg's meaning: a player turns the picture anticlockwise, then flips it.
    stored = np.rot90(FRAMES[:, :, ::-1] if mirrored else FRAMES, -turns, axes=(1, 2))
    path = write_video(
        tmp_path / "a.mp4",
        stored,
        prepare=lambda _, stream: stream.set_display_rotation(90 * turns, hflip=mirrored),
    )
    small = next(assert_clean(path).pictures()).rgb((53, 32))
    assert small.flags.c_contiguous
    assert difference(small, cv2.resize(FRAMES[0], (53, 32), interpolation=cv2.INTER_AREA)) < 4


def test_variable_frame_rate_keeps_its_times(tmp_path):
    times = [*TIMES[:25], 1.0, 1.2, 1.4, 1.6, 31.8]
    clip, _, found = read(write_video(tmp_path / "a.mkv", FRAMES, times=times))
    assert found == pytest.approx(times)
    assert clip.warnings == []


@pytest.mark.parametrize("second_start", [0, 500])
def test_jumps_in_the_clock_are_closed(tmp_path, second_start):
    first = write_video(tmp_path / "1.ts", FRAMES[:20], times=TIMES[:20] + 1)
    second = write_video(tmp_path / "2.ts", FRAMES[20:], times=TIMES[:10] + 1 + second_start)
    (tmp_path / "a.ts").write_bytes(first.read_bytes() + second.read_bytes())
    clip, _, times = read(tmp_path / "a.ts")
    assert times == pytest.approx(TIMES)
    assert "jumps" in clip.warnings[0]


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts", "a.avi", "a.h264"])
@pytest.mark.parametrize(("start", "end"), [(0.48, 0.8), (0.4, None), (0.79, 9), (1.16, None)])
def test_a_span_is_that_part_of_the_whole(tmp_path, name, start, end):
    path = write_video(tmp_path / name, FRAMES, settings=X264 | {"x264-params": "open-gop=1"})
    _, whole, times = read(path)
    wanted = [step for step, time in enumerate(times) if start <= time < (end or 9)]
    clip, part, part_times = read(path, start, end)
    assert part_times == [times[step] for step in wanted]
    assert np.array_equal(part, whole[wanted])
    assert clip.warnings == []


@pytest.mark.parametrize("transfer", ["hlg", "pq"])
def test_hdr_is_tone_mapped_to_the_look_of_the_original(tmp_path, transfer):
    to_bt2020 = [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]]
    nits = 203 * (FRAMES[:3] / 255) ** 2.4 @ np.transpose(to_bt2020)
    if transfer == "pq":
        power = (nits / 10000) ** (2610 / 16384)
        signal = ((3424 + 2413 * 32 * power) / (4096 + 2392 * 32 * power)) ** (2523 / 32)
    else:
        light = (nits / 1000) ** (1 / 1.2)
        bright = 0.17883277 * np.log(np.maximum(12 * light, 1) - 0.28466892) + 0.55991073
        signal = np.where(light <= 1 / 12, np.sqrt(3 * light), bright)

    def tag(_, stream):
        stream.codec_context.color_trc = {"pq": 16, "hlg": 18}[transfer]
        stream.codec_context.color_primaries = 9

    stored = (65535 * signal).astype(np.uint16)
    path = write_video(
        tmp_path / "a.mp4", stored, pixels="yuv420p10le", matrix="bt2020", prepare=tag
    )
    clip, pixels, _ = read(path)
    assert difference(pixels, FRAMES[:3]) < 5 < difference(stored >> 8, FRAMES[:3])
    assert (clip.primaries, clip.transfer) == (1, 1)
    assert "HDR" in clip.warnings[0]


def test_interlaced_video_loses_its_combs(tmp_path):
    fields = scene(60)[0]
    woven = fields[::2].copy()
    woven[:, ::2] = fields[1::2, ::2]
    settings = X264 | {"flags": "+ildct"}  # the bottom field comes first
    _, pixels, times = read(write_video(tmp_path / "a.mp4", woven, settings=settings))

    def combing(frames):
        return difference(frames[:, 1:-1], (frames[:, :-2] / 2 + frames[:, 2:] / 2))

    assert times == pytest.approx(TIMES)
    assert combing(pixels) < 0.5 * combing(woven)
    assert difference(pixels, fields[::2]) < 4


@pytest.mark.parametrize("threads", [1, 3])
def test_damaged_packets_are_skipped_and_counted(tmp_path, threads):
    path = write_video(tmp_path / "a.mp4", FRAMES, settings=X264 | {"bf": "0"})
    content = bytearray(path.read_bytes())
    for position, size in packet_places(path)[17:20]:
        content[position : position + size] = b"\xff" * size
    path.write_bytes(content)
    clip = open_clip(path)
    pictures = list(clip.pictures(threads=threads))
    assert [p.time for p in pictures] == pytest.approx(np.delete(TIMES, [17, 18, 19]))
    assert [p.gap for p in pictures] == [1] * 17 + [4] + [1] * 9
    assert clip.warnings == ["damaged frames were skipped: 3"]


def without_packets(source, path, lost):
    with av.open(source) as whole, av.open(path, "w") as file:
        stream = file.add_stream_from_template(whole.streams.video[0])
        for number, packet in enumerate(whole.demux(video=0)):
            if packet.size and number not in lost:
                packet.stream = stream
                file.mux(packet)
    return path


@pytest.mark.parametrize(("key", "b_frames"), [(0, "0"), (0, "2"), (20, "0")])
def test_the_frames_that_a_lost_key_frame_takes_along_are_reported(tmp_path, key, b_frames):
    whole = write_video(
        tmp_path / "a.mp4", scene(60)[0], settings=X264 | {"bf": b_frames, "g": "20"}
    )
    path = without_packets(whole, tmp_path / "b.mkv", [key])
    clip, pixels, _ = read(path)
    assert len(pixels) == len(read_video(path)[0]) < 59  # as before, so stored masks still fit
    assert f"damaged frames were skipped: {59 - len(pixels)}" in clip.warnings
    assert clip.lost_start == pytest.approx(0 if key else 19 / 25)


def test_a_raw_stream_takes_the_given_rate_or_else_its_own(tmp_path):
    bare = write_video(tmp_path / "a.mjpeg", FRAMES, codec="mjpeg", full_range=True)
    clip = open_clip(bare, 10)
    assert [picture.time for picture in clip.pictures()] == pytest.approx(np.arange(30) / 10)
    assert clip.warnings == []
    assert "--frame-rate" in read(bare)[0].warnings[0]
    stated = write_video(tmp_path / "a.h264", FRAMES, rate=20)
    assert (open_clip(stated).rate, open_clip(stated, 10).rate) == (20, 10)


def test_a_second_video_track_is_named_and_can_be_chosen(tmp_path):
    path = with_second_track(tmp_path / "a.mp4", FRAMES, FRAMES[::-1])
    clip, pixels, _ = read(path)
    assert difference(pixels, FRAMES) < 4
    assert "2 video tracks" in clip.warnings[0]
    clip = open_clip(path, track=2)
    assert difference([p.rgb(clip.size) for p in clip.pictures()], FRAMES[::-1]) < 4
    assert clip.warnings == []
    with pytest.raises(InputError, match="no video track 3; it has 2"):
        open_clip(path, track=3)


@pytest.mark.parametrize(
    ("codec", "settings", "count"),
    [
        ("libx264", {"g": "30", "bf": "2", "x264-params": "b-adapt=0:b-pyramid=none"}, 11),
        ("libx264", {"g": "30", "bf": "3", "x264-params": "b-adapt=0"}, 16),
        ("libx264", {"g": "10", "bf": "0"}, 26),
        ("libx264", {"g": "10", "bf": "0", "intra-refresh": "1"}, 30),
        ("libx265", {"x265-params": "keyint=10:bframes=0:open-gop=0:log-level=none"}, 26),
        ("mjpeg", {}, 11),
    ],
)
def test_skimming_leaves_short_gaps_and_changes_no_frame(tmp_path, codec, settings, count):
    settings = X264 | settings if codec == "libx264" else settings
    stored = {"codec": codec, "settings": settings, "full_range": True}
    path = write_video(tmp_path / "a.mp4", FRAMES, **stored)
    clip, pixels, times = read(path, skim=0.125)
    steps = [round(time * 25) for time in times]
    assert (len(steps), steps[-1], clip.warnings) == (count, 29, [])
    assert max(np.diff(steps)) <= 3
    assert np.array_equal(pixels, read(path)[1][steps])


def test_frames_are_flagged_from_a_concealed_loss_to_the_next_key_frame(tmp_path):
    settings = X264 | {"bf": "0", "g": "10", "sc_threshold": "0"}
    path = write_video(tmp_path / "a.mp4", FRAMES, settings=settings)
    content, (position, size) = bytearray(path.read_bytes()), packet_places(path)[10]
    content[position + size // 2 : position + size] = bytes(size - size // 2)
    path.write_bytes(content)
    flags = [picture.damaged for picture in open_clip(path).pictures()]
    assert flags == [False] * 10 + [True] * 10 + [False] * 10


@pytest.mark.parametrize(
    ("name", "options"), [("a.mkv", {}), ("a.avi", {}), ("a.mp4", {"movflags": "faststart"})]
)
def test_a_cut_off_file_gives_what_it_has_and_says_what_is_missing(tmp_path, name, options):
    path = write_video(tmp_path / name, FRAMES, settings=X264 | {"bf": "0"}, options=options)
    path.write_bytes(path.read_bytes()[: packet_places(path)[20][0]])
    clip, pixels, _ = read(path)
    assert len(pixels) == 20
    assert clip.warnings == ["the file is cut off: the last 0.40 s of 1.20 s are missing"]


def test_a_change_of_size_is_fitted_and_restarts(tmp_path):
    larger = [cv2.resize(frame, (240, 192)) for frame in FRAMES[20:]]
    first = write_video(tmp_path / "1.ts", FRAMES[:20], times=TIMES[:20] + 1)
    second = write_video(tmp_path / "2.ts", larger, times=TIMES[20:] + 1)
    (tmp_path / "a.ts").write_bytes(first.read_bytes() + second.read_bytes())
    clip, pixels, _ = read(tmp_path / "a.ts")
    assert difference(pixels, FRAMES) < 4
    assert "240x192 at 0.80 s" in clip.warnings[0]
    assert [p.restart for p in clip.pictures()] == [step == 20 for step in range(30)]


def add_cover(file, disposition):
    cover = file.add_stream("mjpeg", 25)
    cover.width, cover.height, cover.pix_fmt = 320, 320, "yuvj420p"
    cover.disposition = disposition
    still = av.VideoFrame.from_ndarray(np.zeros((320, 320, 3), np.uint8))
    return lambda: file.mux(cover.encode(still) + cover.encode())


def test_a_default_still_is_not_taken_for_the_video(tmp_path):
    default = av.stream.Disposition.default.value
    path = write_video(tmp_path / "a.mkv", FRAMES, prepare=lambda f, _: add_cover(f, default))
    assert_clean(path)


def test_sound_with_a_cover_has_no_video(tmp_path):
    with av.open(tmp_path / "a.m4a", "w", format="mp4") as file:
        sound = file.add_stream("aac", 48000, layout="mono")
        add_cover(file, av.stream.Disposition.attached_pic.value)()
        write_beep(file, sound, 0, 1)
    with pytest.raises(InputError, match="no video"):
        open_clip(tmp_path / "a.m4a")


def test_extra_tracks_do_not_end_the_scan(tmp_path):
    def more(file, stream):
        stream.metadata["timecode"] = "01:00:00:00"
        longer = file.add_stream("aac", 48000, layout="mono")
        return lambda: write_beep(file, longer, 0, 3)

    assert_clean(write_video(tmp_path / "a.mov", FRAMES, sound="aac", prepare=more))


def test_a_tag_that_is_not_utf8(tmp_path):
    path = write_video(
        tmp_path / "a.avi", FRAMES, prepare=lambda f, _: f.metadata.update(title="cafX")
    )
    path.write_bytes(path.read_bytes().replace(b"cafX", b"caf\xe9"))
    assert_clean(path)


def test_pixel_shape_turns_with_the_picture(tmp_path):
    def wide_and_turned(_, stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)
        stream.set_display_rotation(90)

    assert open_clip(write_video(tmp_path / "a.mp4", FRAMES[:2])).pixel_aspect == 1
    path = write_video(tmp_path / "b.mp4", FRAMES[:2], prepare=wide_and_turned)
    assert open_clip(path).pixel_aspect == Fraction(1, 2)
    prores = {"codec": "prores_ks", "pixels": "yuv422p10le"}  # only its container states the shape
    path = write_video(tmp_path / "c.mov", FRAMES[:2], prepare=wide_and_turned, **prores)
    assert open_clip(path).pixel_aspect == Fraction(1, 2)


@pytest.mark.parametrize("size", [(20000, 16), (16000, 16000)])
def test_oversized_frames_are_refused_from_the_header(tmp_path, size):
    path = write_video(tmp_path / "a.avi", FRAMES[:2], codec="ffv1")
    stated = struct.pack("<ii", 160, 96)
    path.write_bytes(path.read_bytes().replace(stated, struct.pack("<ii", *size)))
    with pytest.raises(InputError, match="limit"):
        open_clip(path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}\n#EXT-X-ENDLIST\n"),
        ("a.mp4", "ffconcat version 1.0\nfile '{url}'\n"),
    ],
)
def test_a_playlist_cannot_reach_the_network(tmp_path, name, text):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.ts"
        (tmp_path / name).write_text(text.format(url=url))
        for source in (tmp_path / name, url):
            with pytest.raises(InputError):
                open_clip(source)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_what_is_not_a_video_is_named(tmp_path, clip):
    (tmp_path / "empty.mp4").touch()
    (tmp_path / "notes.txt").write_text("Nothing moves here.\n" * 200)
    (tmp_path / "page.mp4").write_text("<html>Not found</html>")
    (tmp_path / "cut.mp4").write_bytes(clip.read_bytes()[:3000])
    (tmp_path / "folder").mkdir()
    Image.fromarray(FRAMES[0]).save(tmp_path / "100%d.png")
    causes = {
        "gone.mp4": "no such file",
        "empty.mp4": "empty",
        "notes.txt": "no video",
        "page.mp4": "not a video",
        "cut.mp4": "cut off",
        "folder": "neither videos nor numbered frames",
        "100%d.png": "still image",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            open_clip(tmp_path / name)
