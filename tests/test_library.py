"""The library as someone with frames in memory, an editor and a notebook meets it."""

import io
import pickle
import runpy
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

import motionseg
import write_keywords
from motionseg import InputError, Segmenter, draw, segment_video, video_masks
from tests.support.clips import difference, scene, write_video
from tests.support.results import overlap
from tests.support.street import LINE, street

ROOT = Path(__file__).parents[1]


def refilled(frames):
    """As a capture that reads into the same array again and again."""
    buffer = frames[0].copy()
    for frame in frames:
        buffer[:] = frame
        yield buffer


@pytest.mark.parametrize("preset", ["fast", "default", "best"])
def test_frames_in_memory_give_the_masks_and_pictures_of_a_lossless_file(preset, tmp_path):
    frames, truth = scene()
    for number, frame in enumerate(frames):
        Image.fromarray(frame).save(tmp_path / f"{number:02}.png")
    expected = video_masks(tmp_path, preset=preset)
    assert overlap(expected, truth) > 0.7
    for source in (frames, list(frames), refilled(frames)):
        results = list(segment_video(source, preset=preset))
        assert np.array_equal([result.mask for result in results], expected)
        assert np.array_equal([result.picture for result in results], frames)


def test_grey_frames_have_a_rate_and_a_span():
    results = segment_video(scene()[0][..., 1], frame_rate=10, start=0.3, end=0.6)
    assert [result.time for result in results] == pytest.approx([0.3, 0.4, 0.5])


def test_a_segmenter_streams_plain_arrays_and_keeps_each_picture():
    results = list(Segmenter().stream(refilled(scene()[0])))
    assert np.array_equal([result.picture for result in results], scene()[0])


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (0, "needs LiveStream"),
        (None, "not a series of frames"),
        (np.zeros((90, 160, 3), np.uint8), "one picture"),
        ([], "no frames"),
        (np.zeros((2, 90, 160, 3)), "must be uint8"),
        (["a.png"], "must be uint8"),
    ],
)
def test_what_is_no_footage_is_named(source, cause):
    with pytest.raises(InputError, match=cause):
        video_masks(source)


def test_a_files_result_has_its_picture_also_after_pickling(tmp_path):
    results = list(segment_video(write_video(tmp_path / "a.mp4", scene()[0])))
    copies = pickle.loads(pickle.dumps(results))
    assert difference(np.array([copy.picture for copy in copies]), scene()[0]) < 4


def test_a_result_is_drawn_on_its_own_picture_or_on_another():
    result = list(segment_video(scene()[0]))[6]
    drawn, before = draw(result), scene()[0][6]
    assert (drawn != before).any(axis=2)[result.mask].all()
    assert np.array_equal(drawn[80:], before[80:])
    assert np.array_equal(result.picture, before)
    assert not draw(result, np.zeros((96, 160), np.uint8))[80:].any()
    with pytest.raises(InputError, match="16x9, unlike the mask"):
        draw(result, np.zeros((9, 16, 3), np.uint8))


def flow():
    field = np.random.default_rng(0).normal(1, 0.7, (60, 80, 2))
    field[20:40, 20:50] += 3
    return field


def poster():
    blank = np.full((96, 256, 3), 40, np.uint8)
    return cv2.putText(blank, "Ferry 9:45", (8, 60), 0, 1.3, (250, 200, 0), 3)


STEP = np.arange(256)
SIGNAL = np.where(STEP % 64 < 20, 2, np.sin(STEP * np.pi / 64)) + 0.2 * np.sin(STEP**2)
BASES = motionseg.sinusoid_basis(256, 6), motionseg.polynomial_basis(256, 1)
MODES = {
    "video": lambda **options: list(segment_video(scene()[0], **options))[6],
    "tensor": lambda **options: list(segment_video(scene()[0], window=4, **options))[6],
    "flow": lambda **options: motionseg.decompose_flow(flow(), **options),
    "flows": lambda **options: motionseg.decompose_flow([flow()] * 3, **options),
    "signal": lambda **options: motionseg.separate_signal(SIGNAL, **options),
    "subspaces": lambda **options: motionseg.decompose(SIGNAL, *BASES, **options),
    "text": lambda **options: motionseg.separate_text(poster(), threads=1, **options),
}


@pytest.mark.parametrize("mode", MODES)
def test_every_result_shows_itself(mode):
    result = MODES[mode]()
    shown = np.asarray(Image.open(io.BytesIO(result._repr_png_())))
    assert np.array_equal(shown, draw(result))
    assert shown.std() > 20


@pytest.mark.parametrize("method", ["masked", "paper"])
@pytest.mark.parametrize("mode", MODES)
def test_every_mode_has_a_trace_on_request_and_takes_a_penalty(mode, method):
    plain, traced = MODES[mode](method=method), MODES[mode](method=method, trace=True)
    assert (plain.trace, np.array_equal(plain.mask, traced.mask)) == ((), True)
    for step in traced.trace:
        assert isinstance(step, motionseg.MaskStep)
        assert np.isfinite(step).all()
        assert np.min(step[1:]) >= 0
    longest = max(traced.trace, key=lambda step: len(step.objective))
    assert longest.primal_residual[-1] < longest.primal_residual.max()
    other = MODES[mode](method=method, trace=True, penalty=20).trace
    assert not np.array_equal(np.hstack(other), np.hstack(traced.trace))


def test_objects_are_counted_in_a_loop():
    counter, crossings = motionseg.CrossingCounter(line=LINE, scale=10), []
    for result in [*Segmenter().stream(street()[0]), None]:
        crossings += counter.push(result)
    assert counter.counts == {"mid": {"right": 1, "left": 1}}
    assert [one.speed_m_s for one in crossings] == pytest.approx([10, 10], rel=0.05)


def test_the_subtractor_takes_the_arguments_of_mog2():
    named = motionseg.BackgroundSubtractor(history=500, varThreshold=16, detectShadows=False)
    for subtractor in (named, motionseg.BackgroundSubtractor(200, 25, True)):
        masks = [subtractor.apply(frame) > 0 for frame in scene()[0]]
        assert overlap(masks[-1], scene()[1][-1]) > 0.6


def test_the_keywords_types_are_those_of_the_options():
    assert write_keywords.STUB.read_text() == write_keywords.stub(), "run write_keywords.py"


def test_mypy_refuses_a_wrong_keyword_and_takes_what_the_manual_shows(tmp_path):
    calls = [
        'segment_video("a.mp4", presett="fast")',
        'Segmenter(sensitivity="high")',
        'separate_signal([1.0], method="papr")',
        'process_video("a", "b", start="1:30", line="0,0 9,9", export="coco,mot", sensitivity=1)',
        'render_masks("a", "b.mp4", style=["tint", "boxes"], only=1)',
    ]
    (tmp_path / "user.py").write_text(
        "import motionseg\n" + "".join(f"motionseg.{c}\n" for c in calls)
    )
    words = sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "user.py"
    said = subprocess.run(words, capture_output=True, text=True, cwd=ROOT).stdout.splitlines()
    assert [line.split(":")[1] for line in said if ": error" in line] == ["2", "3", "4"]


def test_the_example_draws_every_panel(tmp_path, monkeypatch):
    script, video = ROOT / "examples/from_flow_to_mask.py", tmp_path / "a.mp4"
    write_video(video, scene()[0])
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(sys, "argv", [str(script), str(video), str(tmp_path / "a.png")])
    names = runpy.run_path(str(script))
    assert all(axes.has_data() for axes in names["grid"].flat)
    assert overlap(names["parts"].mask, scene()[1][5]) > 0.5
    assert (tmp_path / "a.png").exists()
