"""A few steps of the training, which need PyTorch."""

import shutil
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from motionseg.motion import outline
from motionseg.motion.evidence.frame_state import SURE
from motionseg.motion.evidence.network import WEIGHTS, Network
from motionseg.motion.evidence.planes import CHANNEL, CHANNELS
from motionseg.motion.geometry.grids import BLOCK
from motionseg.motion.model.mask import CURVATURE, TUNING
from motionseg.solver.admm import MaskProblem, solve_mask
from tests.support.clips import texture

torch = pytest.importorskip("torch")

import train  # noqa: E402
from training import examples, labelled, learner, model, patches  # noqa: E402

VIDEOS = Path(__file__).parents[2] / "videos"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data/videos").mkdir(parents=True)
    shutil.copy(VIDEOS / "sample.mp4", tmp_path / "data/videos")
    shutil.copytree(VIDEOS / "sample-masks", tmp_path / "data/masks/sample")
    return tmp_path / "data"


def shorten(monkeypatch, plan, **stages):
    monkeypatch.setattr(train, plan, getattr(train, plan)._replace(**stages))


def test_training_learns_and_resumes(folder, tmp_path, monkeypatch, capsys):
    work, folders = tmp_path / "work", [labelled.videos_in(folder)]
    _, tuning, both = train.LABELLED.motion
    stages = [tuning._replace(steps=3000), both._replace(steps=200)]
    shorten(monkeypatch, "LABELLED", motion=stages[:1], outline=[])
    train.train(work, folders, 0.02)
    before = (work / "tuning.npz").read_bytes()
    shorten(monkeypatch, "LABELLED", motion=stages)
    train.train(work, folders, 0.02)
    lines = capsys.readouterr().out.splitlines()
    assert [line.split(":")[0] for line in lines] == ["Round 1 of 1, tuning", "Round 2 of 2, all"]
    assert (work / "tuning.npz").read_bytes() == before != (work / "all.npz").read_bytes()

    stored = np.memmap(work / "examples-0.bin", learner.EXAMPLE, "r")
    planes, truth = learner.batch(np.random.default_rng(0), list(stored[:16]))
    new, trained = learner.Learner(), learner.Learner()
    trained.load(work / "examples.pt")
    with torch.no_grad():
        first, last = (one.loss(planes, truth, True) for one in (new, trained))
    assert last < 0.9 * first


@pytest.mark.parametrize("folders", [[], [[Path("clip.mp4")]]])
def test_training_is_long_and_ends_at_a_low_rate_with_or_without_footage(
    folders, tmp_path, monkeypatch
):
    courses = []
    monkeypatch.setattr(train, "fit", lambda _, course, *__: courses.append(course))
    train.train(tmp_path, folders, 1)
    motion, outlines = courses
    assert sum(stage.rounds for stage in motion.stages) > 30
    assert max(course.stages[-1].paces[1] for course in courses) < 0.05
    assert outlines.motion.stem in [stage.name for stage in motion.stages]


def test_training_can_start_from_the_shipped_weights(tmp_path, monkeypatch):
    shorten(monkeypatch, "RENDERED", mending=[train.RENDERED.mending[0]._replace(paces=(0, 0))])
    train.train(tmp_path, [], 0.002, WEIGHTS, ["snow"])
    planes = np.random.default_rng(0).integers(-60, 60, (CHANNELS, 24, 40), np.int8)
    found = Network(tmp_path / "tuning.npz")._run(planes)
    np.testing.assert_allclose(found, Network()._run(planes), atol=1e-3)


def test_a_mend_is_drawn_back_to_its_first_answers_where_it_has_no_truth(tmp_path):
    examples.record(path := tmp_path / "held.bin", WEIGHTS, 0, 4, [], mends=True)
    held = list(np.fromfile(path, learner.EXAMPLE)[:8])
    assert all((example["truth"] == labelled.UNSCORED).all() for example in held)
    planes, _ = learner.batch(np.random.default_rng(0), held)
    mender = learner.Mender(WEIGHTS)
    with torch.no_grad():
        first = mender.net(planes)[:, :4].sigmoid()
        for weight in mender.net.parameters():
            weight += 0.1 * weight.std() * torch.randn_like(weight)
        drift = (mender.net(planes)[:, :4].sigmoid() - first).abs().mean()
    mender.learn([path], np.full(40, 0.2))
    assert (mender.net(planes)[:, :4].sigmoid() - first).abs().mean() < 0.6 * drift


def test_windows_find_a_speck_and_keep_it_under_its_truth():
    example, rng = np.zeros((), learner.EXAMPLE)[()], np.random.default_rng(0)
    example["planes"][CHANNEL["distance"], 69, 40], example["truth"][138, 80] = 40, 200
    for _ in range(20):
        part = examples.window(rng, example, 24)
        np.testing.assert_array_equal(
            part["truth"][::2, ::2], 5 * part["planes"][CHANNEL["distance"]].astype(int)
        )
        assert part["truth"].any()


def test_crops_keep_their_truth_meet_the_strides_in_every_way_and_often_touch_the_border():
    rows, columns = np.indices(examples.CELLS)
    planes, truth = np.zeros((CHANNELS, *examples.CELLS), np.int8), rows + columns
    planes[:2], rng, corners = (rows, columns), np.random.default_rng(0), []
    for _ in range(400):
        part = examples.crop(rng, planes, truth.repeat(2, 0).repeat(2, 1), learner.Learner.CROP)
        np.testing.assert_array_equal(part["truth"][1::2, 1::2], part["planes"].sum(axis=0))
        corners.append(part["planes"][:2, 0, 0])
    for starts in np.transpose(corners):
        assert set(starts % BLOCK) == set(range(BLOCK))
        assert np.mean(starts == 0) > 0.2


def test_a_plane_is_blanked_or_scaled_whole_and_some_examples_keep_theirs():
    example = np.zeros((), learner.EXAMPLE)[()]
    example["planes"] = model.INPUT_UNIT
    planes, _ = learner.batch(np.random.default_rng(0), [example] * 100, damage=1)
    distance = planes[:, CHANNEL["distance"] :][:, :4, 0, 0].numpy()
    assert (distance == distance[:, :1]).all()
    assert 0 < np.mean(distance == 0) < 0.15 < np.mean(distance == 1) < 0.5


def test_a_mend_gets_other_scenes_than_a_first_training(tmp_path, monkeypatch):
    shorten(monkeypatch, "RENDERED", motion=train.RENDERED.mending, outline=[])
    for name, start in ("first", None), ("mend", WEIGHTS):
        train.train(tmp_path / name, [], 0.002, start)
    first, mend = (
        np.fromfile(tmp_path / name / "examples-0.bin", learner.EXAMPLE)["planes"][
            :, CHANNEL["luma"]
        ]
        for name in ("first", "mend")
    )
    assert not {one.tobytes() for one in first} & {one.tobytes() for one in mend}


def test_motionseg_runs_the_network_that_pytorch_trained(tmp_path):
    net = learner.Learner().net
    net.load_state_dict(model.imported(WEIGHTS))
    model.export(net.requires_grad_(False), tmp_path / "weights.npz")
    planes = np.random.default_rng(0).integers(-60, 60, (CHANNELS, 24, 40), np.int8)
    with torch.no_grad():
        expected = torch.pixel_shuffle(net(torch.from_numpy(planes)[None] / model.INPUT_UNIT), 2)
    found = Network(tmp_path / "weights.npz")._run(planes)
    np.testing.assert_allclose(found, expected[0], atol=0.1)  # it rounds each layer to 1/128
    assert np.abs(found - expected[0].numpy()).mean() < 0.01 < 1 < found.std()


def test_one_command_also_teaches_the_outline_s_network(folder, tmp_path, monkeypatch):
    stage = train.LABELLED.outline[0]._replace(steps=2000)
    shorten(monkeypatch, "LABELLED", motion=[], outline=[stage])  # the motion's weights are there
    shutil.copy(WEIGHTS, tmp_path / "tuning.npz")
    train.train(tmp_path, [labelled.videos_in(folder)], 0.02)
    stored = list(np.fromfile(tmp_path / "patches-0.bin", patches.PATCH)[::3])
    new, trained = learner.OutlineLearner(), learner.OutlineLearner()
    trained.net.load_state_dict(model.imported(tmp_path / "outline-tuning.npz"))
    with torch.no_grad():
        first, last = (one.misfit(np.random.default_rng(0), stored, 0) for one in (new, trained))
    assert last < 0.9 * first


def test_motionseg_solves_an_outline_as_the_training_does(monkeypatch):
    picture = texture(96, 96, 1).astype(np.uint8)
    levels = cv2.GaussianBlur(
        cv2.circle(np.zeros((96, 96), np.uint8), (48, 48), 34, 255, -1), (0, 0), 3
    )
    cv2.circle(picture, (50, 47), 31, (200, 40, 40), -1)
    net = learner.OutlineLearner()
    net.net.load_state_dict(model.imported(outline.WEIGHTS))
    monkeypatch.setattr(patches, "varied", lambda *_: (picture, levels, levels))
    solved = []
    monkeypatch.setattr(learner, "_misfit", lambda odds, _: solved.append(odds) or odds)
    net.misfit(None, [None], 0)
    expected = solved[0][0].detach().numpy() > 0
    found = outline.sharpened(levels, lambda _: picture, (96, 96), (48, 48))
    assert np.sum(found != expected) < 10 < 200 < np.sum(found != (levels > 127))


def test_the_unrolled_mask_step_is_the_solver_s():
    rng = np.random.default_rng(0)
    odds, prices = rng.uniform(-SURE, SURE, (20, 30)), rng.uniform(0.1, 2, (2, 20, 30))
    problem = MaskProblem.build(-SURE - odds, list(prices), CURVATURE)
    start = (odds + SURE) / CURVATURE
    solved = solve_mask(problem, start, max_iterations=8, tolerance=0, penalty=TUNING.penalty)
    unrolled = learner.mask_step(torch.tensor(odds), torch.tensor(prices), 8)
    np.testing.assert_allclose(unrolled, CURVATURE * solved.mask - SURE, atol=1e-3)


def test_a_stretch_keeps_its_masks_on_its_pictures():
    pictures = np.zeros((30, 90, 160, 3), np.uint8)
    for t, picture in enumerate(pictures):
        picture[30:60, 4 * t : 4 * t + 40] = 255
    clip = labelled.Clip(pictures, pictures[::3, ..., 0] // 255 * 254, list(range(0, 30, 3)))
    for seed in range(10):
        footage = labelled.stretch(np.random.default_rng(seed), clip, 128 * 72)
        pairs = [(p, t) for p, t in zip(*footage, strict=True) if t is not None and t.any()]
        assert pairs
        for picture, truth in pairs:
            scored = truth != labelled.UNSCORED
            if truth[scored].any():
                assert abs(np.corrcoef(picture[scored, 0], truth[scored])[0, 1]) > 0.98


def test_a_folder_without_clips_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["train.py", str(tmp_path / "work"), str(tmp_path)])
    with pytest.raises(SystemExit, match="has no clips"):
        train.main()


def test_an_object_is_scored_from_the_first_frame_unless_it_never_stirs():
    pictures = np.zeros((30, 90, 160, 3), np.uint8)
    pictures[:, :45, ::2] = 255  # stripes that stand
    pictures[:, 46:] = np.random.default_rng(0).integers(0, 2, (30, 1, 160, 1)) * 255
    truths = np.full((30, 90, 160), labelled.WHOLE, np.uint8)
    truths[:, 42:49] = 0
    clip = labelled.Clip(pictures, truths, list(range(30)))
    stretches = [labelled.stretch(np.random.default_rng(seed), clip, 128 * 72) for seed in range(9)]
    firsts = [footage.truths[0] for footage in stretches]
    assert np.median([truth[-1, 0] for truth in firsts]) == labelled.WHOLE
    assert np.median([truth[0, 0] for truth in firsts]) == labelled.UNSCORED


def test_a_mend_with_nothing_to_learn_from_is_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["train.py", str(tmp_path / "work"), "--start", str(WEIGHTS)])
    with pytest.raises(SystemExit):
        train.main()
    assert "nothing to learn from" in capsys.readouterr().err
    assert not (tmp_path / "work").exists()


def test_only_the_scenes_that_show_a_mend_s_focus_keep_their_truth(tmp_path, monkeypatch):
    shown = []

    def render(rng, size, props, focus):
        shown.append(focus)
        level = 170 if focus else 0  # the examples' luma then tells their scene
        wall = (texture(36, 68, 1) / 3 + level).astype(np.uint8)
        pictures = [wall[:, :64].copy(), wall[:, 2:66].copy()]
        return examples.Footage(pictures, [np.zeros((36, 64), np.uint8)] * 2)

    monkeypatch.setattr(examples.scenes, "render", render)
    examples.record(path := tmp_path / "mend.bin", WEIGHTS, 0, 40, [], ["snow"], mends=True)
    stored = np.fromfile(path, learner.EXAMPLE)
    is_bright = stored["planes"][:, CHANNEL["luma"], 5, 5] > 0
    assert 25 < shown.count("snow") < 38
    assert 0 < is_bright.mean() < 1
    np.testing.assert_array_equal(stored["truth"][:, 10, 10] != labelled.UNSCORED, is_bright)
