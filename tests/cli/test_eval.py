import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from motionseg.cli.main import main
from motionseg.media.encode.video_writer import FFV1, VideoWriter

VIDEOS = Path(__file__).parents[2] / "videos"


def square(left, shape=(40, 60)):
    levels = np.zeros(shape, np.uint8)
    levels[10:20, left : left + 10] = 255
    return levels


def save(folder, masks, name="{:05d}.png", convert=Image.fromarray):
    folder.mkdir(parents=True)
    for number, levels in masks.items() if isinstance(masks, dict) else enumerate(masks):
        convert(levels).save(folder / name.format(number))
    return folder


def davis_palette(levels):
    image = Image.fromarray(levels // 255)
    image.putpalette([0, 0, 0, 128, 0, 0])
    return image


@pytest.fixture
def evaluate(capsys):
    def run(*words, code=0):
        capsys.readouterr()
        assert main(["eval", *map(str, words), "--json"]) == code
        printed = capsys.readouterr()
        return json.loads(printed.out) if printed.out else printed.err

    return run


@pytest.mark.parametrize(
    "convert",
    [
        Image.fromarray,
        lambda levels: Image.fromarray(levels > 0),
        lambda levels: Image.fromarray(levels // 255),
        lambda levels: Image.fromarray(levels).convert("RGB"),
        lambda levels: Image.fromarray(levels * np.uint16(257)),
        davis_palette,
    ],
    ids=["grey", "1-bit", "0-and-1", "rgb", "16-bit", "palette"],
)
def test_masks_score_the_same_however_they_are_saved(tmp_path, evaluate, convert):
    ours = save(tmp_path / "ours", [square(5 + step) for step in range(12)], "m{}.PNG", convert)
    truth = save(tmp_path / "truth", [square(10 + step) for step in range(12)], convert=convert)
    mean = evaluate(ours, truth)["mean"]
    assert (mean["frames"], mean["j"], mean["pixel_f"]) == pytest.approx((12, 1 / 3, 0.5))


def test_unlabelled_frames_and_unscored_pixels_in_a_mask_video(tmp_path, evaluate):
    with VideoWriter(tmp_path / "masks.mkv", (60, 40), FFV1) as video:
        for step in range(8):
            video.write(square(3 * step) | square(45), step / 25)
    labels = {step: square(3 * step) | square(45) // 3 * 2 for step in (2, 5)}
    mean = evaluate(tmp_path / "masks.mkv", save(tmp_path / "truth", labels))["mean"]
    assert mean == dict.fromkeys(mean, 1) | {"frames": 2}


def test_all_frames(tmp_path, evaluate):
    ours = save(tmp_path / "ours", [square(40), square(5), square(5), square(40)])
    truth = save(tmp_path / "truth", [square(5)] * 4)
    assert evaluate(ours, truth)["mean"]["j"] == 1
    assert evaluate(ours, truth, "--all-frames")["mean"]["j"] == 0.5


def test_clips_pair_by_name_and_a_bad_one_does_not_stop_the_rest(tmp_path, evaluate, capsys):
    for name in ("hit", "miss", "short", "absent"):
        save(tmp_path / "data/masks" / name, [square(5)] * 3)
    for name, left, count in [("hit", 5, 3), ("miss", 40, 3), ("short", 5, 2), ("extra", 5, 3)]:
        save(tmp_path / "out" / name, [square(left)] * count)
    report = evaluate(tmp_path / "out", tmp_path / "data", code=1)
    assert {name: scores["j"] for name, scores in report["clips"].items()} == {"hit": 1, "miss": 0}
    assert (report["no_prediction"], report["no_truth"]) == (["absent"], ["extra"])
    assert "no mask for 1 of the 3 labelled frames" in report["failed"]["short"]
    assert evaluate(tmp_path / "out/hit", tmp_path / "data")["mean"]["j"] == 1

    main(["eval", str(tmp_path / "out"), str(tmp_path / "data/masks")])
    printed = capsys.readouterr()
    assert printed.out.splitlines()[-1].split() == ["mean", "of", "4", "6", *["0.250"] * 5]
    assert all(name in printed.err for name in ("absent", "extra", "short"))


def test_a_clip_without_a_prediction_counts_as_zero_and_fails(tmp_path, evaluate):
    for name in ("truth/a", "truth/b", "out/a"):
        save(tmp_path / name, [square(5)] * 3)
    assert evaluate(tmp_path / "out", tmp_path / "truth", code=1)["mean"]["j"] == 0.5


def test_a_result_scores_as_its_masks_do(tmp_path, evaluate):
    video = ["video", str(VIDEOS / "sample.mp4"), "--preset", "fast", "--no-overlay", "-o"]
    assert main([*video, str(tmp_path / "out"), "--end", "0.2"]) == 0
    result = tmp_path / "out/sample"
    for predicted in (tmp_path / "out", result):
        assert evaluate(predicted, result / "masks")["clips"]["sample"]["j"] == 1
    assert main([*video, str(tmp_path / "late"), "--start", "2.2"]) == 0
    assert "--start" in evaluate(tmp_path / "late", result / "masks", code=1)


@pytest.mark.parametrize(
    ("predicted", "cause"),
    [
        ("nowhere", "no such file"),
        ("empty", "neither numbered masks"),
        ("large", "frame 0: the mask is 80x50 but its truth is 60x40"),
        ("broken", "cannot read the mask"),
        ("many", "has the name of"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, evaluate, predicted, cause):
    truth = save(tmp_path / "truth", [square(5)])
    save(tmp_path / "empty", [])
    save(tmp_path / "large", [square(5, (50, 80))])
    (save(tmp_path / "broken", []) / "0.png").write_text("not a picture")
    for name in "ab":
        save(tmp_path / "many" / name, [square(5)])
    (line,) = evaluate(tmp_path / predicted, truth, code=1).splitlines()
    assert cause in line
