import numpy as np
import pytest
from PIL import Image

from motionseg.errors import InputError
from motionseg.media.numbered import numbered_pictures
from motionseg.media.video.open_clip import open_clip
from tests.support.clips import difference, scene
from tests.support.results import write_masks

FRAMES = scene()[0]


def pixels_of(clip, *span):
    return np.array([picture.rgb(clip.size) for picture in clip.pictures(*span)])


def test_frames_come_in_numeric_order_without_strays(tmp_path):
    folder = write_masks(tmp_path / "100%d [é]", FRAMES, "cam2_{}.PNG", first=1)
    (folder / "notes.txt").write_text("stray")
    (folder / "._cam2_3.PNG").write_text("left by macOS")
    Image.new("RGB", (8, 8)).save(folder / "thumbnail1.jpg")
    clip = open_clip(folder, 10)
    assert np.array_equal(pixels_of(clip), FRAMES)
    assert [picture.time for picture in clip.pictures(0.3, 0.6)] == [0.3, 0.4, 0.5]


@pytest.mark.parametrize(
    ("names", "numbers"),
    [
        (["f2_v1.png", "f10_v1.png"], [2, 10]),
        (["00007.png"], [7]),
        (["0.jpg", "1.JPEG", "5.png"], [0, 1, 5]),
        (["9-59.jpg", "10-00.jpg", "10-01.jpg"], [0, 1, 2]),
    ],
)
def test_the_number_is_the_one_that_changes(tmp_path, names, numbers):
    for name in names:
        (tmp_path / name).touch()
    assert numbered_pictures(tmp_path) == list(zip(numbers, names, strict=True))


def test_two_files_with_one_number_are_refused(tmp_path):
    for name in ("1.png", "01.jpg"):
        (tmp_path / name).touch()
    with pytest.raises(InputError, match="same number"):
        numbered_pictures(tmp_path)


def test_exif_rotation_is_applied(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6  # a viewer turns it clockwise
    for number, frame in enumerate(FRAMES):
        Image.fromarray(np.rot90(frame)).save(tmp_path / f"{number}.jpg", exif=exif, quality=95)
    assert difference(pixels_of(open_clip(tmp_path)), FRAMES) < 3


def test_damaged_and_resized_frames_are_reported(tmp_path):
    write_masks(tmp_path, FRAMES[:5], "{}.png")
    (tmp_path / "1.png").write_bytes(b"")
    Image.fromarray(FRAMES[4]).resize((80, 48)).save(tmp_path / "4.png")
    clip = open_clip(tmp_path)
    seen = [(p.time, p.gap, p.restart, p.rgb(clip.size).shape) for p in clip.pictures()]
    steps = [(0, 1, False), (0.08, 2, False), (0.12, 1, False), (0.16, 1, True)]
    assert seen == [(*step, (96, 160, 3)) for step in steps]
    assert "1.png" in clip.warnings[0]
    assert "4.png" in clip.warnings[1]


def test_an_oversized_frame_is_refused(tmp_path):
    Image.new("1", (9000, 9000)).save(tmp_path / "0.png")
    with pytest.raises(InputError, match="9000x9000 are too large"):
        open_clip(tmp_path)


def test_deep_frames_share_one_scale_that_a_hot_pixel_does_not_set(tmp_path):
    levels = np.full((4, 32, 32), 28_000, np.uint16)
    levels[:, 16:], levels[2, :4, :4], levels[:, 30, 30] = 28_200, 29_000, 65_535
    for number, frame in enumerate(levels):
        Image.fromarray(frame).save(tmp_path / f"{number}.png")
    shown = pixels_of(clip := open_clip(tmp_path))[..., 0]
    assert (set(shown[:, 9, 9]), set(shown[:, 20, 9]), shown[2, 1, 1]) == ({0}, {51}, 255)
    assert clip.warnings == []
