import io

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image

from motionseg.analysis.retracking import follow_objects
from motionseg.errors import InputError
from motionseg.media.mask_images import encode_mask, read_mask
from motionseg.results.masks import open_masks
from tests.support.clips import scene, write_video
from tests.support.results import overlap, write_masks

MASKS = scene()[1][:3]


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=20)))
def test_other_decoders_read_our_pngs(mask):
    png = encode_mask(mask)
    assert np.array_equal(Image.open(io.BytesIO(png)), mask)
    assert np.array_equal(cv2.imdecode(np.frombuffer(png, np.uint8), 0), mask * 255)


def with_palette(mask, palette, index=1):
    image = Image.fromarray(mask * np.uint8(index))
    image.putpalette(palette)
    return image


def stacked(*channels):
    return Image.fromarray(np.dstack(channels).astype(np.uint8))


@pytest.mark.parametrize(
    "save",
    [
        Image.fromarray,
        lambda mask: Image.fromarray(mask * np.uint8(255)),
        lambda mask: Image.fromarray(mask * np.uint8(1)),
        lambda mask: Image.fromarray(mask * np.uint8(7)),
        lambda mask: Image.fromarray(mask * np.uint16(65535)),
        lambda mask: Image.fromarray(mask * np.uint16(2)),
        lambda mask: Image.fromarray(np.where(mask, 200, 40).astype(np.uint8)),
        lambda mask: with_palette(mask, [0, 0, 0, 128, 0, 0, 0, 0, 40], 2),
        lambda mask: with_palette(~mask, [255, 255, 255, 0, 0, 0]),
        lambda mask: stacked(0 * mask, 0 * mask, 100 * mask),
        lambda mask: stacked(0 * mask, 0 * mask, 0 * mask, 255 * mask),
        lambda mask: stacked(255 * mask, 255 * mask, 255 * mask, 255 + 0 * mask),
    ],
)
def test_masks_read_the_same_however_they_were_saved(tmp_path, save):
    for number, mask in enumerate(MASKS, 8):
        save(mask).save(tmp_path / f"gt{number}.png")
    masks = open_masks(tmp_path)
    assert masks.numbers == [8, 9, 10]
    assert np.array_equal(list(masks), MASKS)
    assert np.array_equal(read_mask(tmp_path / "gt8.png"), MASKS[0])


def test_shadows_unscored_pixels_and_faint_frames_are_not_objects(tmp_path):
    levels = np.array([[[0, 50, 127, 170, 255]], [[0, 1, 2, 3, 0]]], np.uint8)
    masks = open_masks(write_masks(tmp_path, levels))
    assert np.array_equal(list(masks.levels()), levels)
    assert np.array_equal(list(masks), levels == 255)


def test_a_lossy_video_of_masks(tmp_path):
    masks = open_masks(write_video(tmp_path / "a.mp4", np.stack([MASKS * np.uint8(255)] * 3, 3)))
    assert len(masks) == 3
    assert overlap(np.array(list(masks)), MASKS) > 0.99


def test_what_is_wrong_is_named(tmp_path):
    with pytest.raises(InputError, match="no numbered masks"):
        open_masks(tmp_path)
    (tmp_path / "0.png").write_bytes(encode_mask(MASKS[0])[:60])
    with pytest.raises(InputError, match=r"0\.png: cannot read the mask"):
        list(open_masks(tmp_path))


def test_objects_of_other_tools_masks_keep_their_ids():
    first, second = scene(30)[1], np.zeros((30, 96, 160), bool)
    second[10:, 80:90, 130:150] = True
    followed = follow_objects(first | second, 1 / 25)
    ids = [[found.id for found in frame.objects] for frame in followed]
    assert ids == [[1]] * 10 + [[1, 2]] * 20
