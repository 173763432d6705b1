"""Outlines that are solved again, and cut-outs whose true alpha and colours are known."""

import subprocess
from fractions import Fraction

import cv2
import numpy as np
import pytest

from motionseg import render_masks, segment_video
from motionseg.motion.frames import at_size
from motionseg.motion.outline import sharpened
from motionseg.render.matte import cut_out
from tests.support.clips import difference, scene, texture, write_video
from tests.support.footage import film, iou, paste
from tests.support.results import write_masks
from tests.support.servers import program


@pytest.fixture(scope="module")
def star():
    """A red star on green, slightly out of focus: the picture, its alpha and its colours."""
    y, x = np.mgrid[-540:540, -960:960]
    inside = np.hypot(x, y) < 220 + 50 * np.sin(7 * np.arctan2(y, x))
    alpha = cv2.GaussianBlur(inside.astype(np.float32), (0, 0), 1.5)[..., None]
    front, back = texture(1080, 1920, 1) * (1.2, 0.4, 0.3), texture(1080, 1920, 2) * (0.3, 1.2, 0.4)
    return (alpha * front + (1 - alpha) * back).clip(0, 255).astype(np.uint8), alpha[..., 0], front


def fitted(mask, picture):
    return sharpened(mask * np.uint8(255), lambda size: at_size(picture, size), mask.shape[::-1])


def test_a_coarse_and_swollen_outline_moves_onto_the_edge(star):
    picture, alpha, _ = star
    coarse = cv2.resize(alpha, (240, 135), interpolation=cv2.INTER_AREA) > 0.05
    stairs = coarse.repeat(8, 0).repeat(8, 1)
    wrong = [np.sum(mask != (alpha > 0.5)) for mask in (stairs, fitted(stairs, picture))]
    assert wrong[1] < wrong[0] / 5


def test_a_true_outline_stays_also_where_it_meets_the_frame_s_edge(star):
    picture, alpha, _ = star
    picture, true = picture[500:, 901:], alpha[500:, 901:] > 0.5
    found = fitted(true.copy(), picture)
    assert iou(found, true) > 0.99
    assert found[0, :200].all() and found[:150, 0].all()


@pytest.mark.parametrize("size", [(1, 1), (3, 2), (2001, 5), (7, 333), (1921, 1083)])
def test_a_full_mask_stays_full_and_an_empty_one_empty_at_any_size(size):
    picture, full = texture(1083, 2001, 1)[: size[1], : size[0]], np.ones(size[::-1], bool)
    assert fitted(full, picture.astype(np.uint8)).all()
    assert not fitted(~full, picture.astype(np.uint8)).any()


def test_a_cutout_has_the_true_alpha_and_no_fringe(star):
    picture, alpha, front = star
    mask = np.roll(alpha > 0.5, 1, axis=1)
    cut, rim = cut_out(picture, mask, 1.0), (alpha > 0.1) & (alpha < 0.9)
    softened = cv2.GaussianBlur(mask.astype(np.float32), (0, 0), 1)
    errors = [difference(found[rim], 255 * alpha[rim]) for found in (255 * softened, cut[..., 3])]
    assert errors[1] < errors[0] / 2
    assert difference(cut[rim][:, :3], front[rim]) < difference(picture[rim], front[rim]) / 3


def test_best_solves_the_outline_again_and_its_objects_match(tmp_path):
    frames = np.stack([cv2.resize(frame, (1280, 720)) for frame in film(8)])
    truth = paste(frames, lambda t: (301 + 13 * t, 203), 160)
    results = list(
        segment_video(write_video(tmp_path / "a.mp4", frames), preset="best", working_size="160x90")
    )
    assert iou(results[4].mask, truth[4]) > 0.97
    for result in results:
        assert np.array_equal(result.labels > 0, result.mask)
        for found in result.objects:
            own = (result.labels == found.id).view(np.uint8)
            assert (found.box, found.area) == (cv2.boundingRect(own), own.sum())


@pytest.mark.parametrize("style", ["tint", "cutout"])
@pytest.mark.parametrize("aspect", [Fraction(4, 3), Fraction(8, 9)])
def test_webm_keeps_the_displayed_shape(tmp_path, style, aspect):
    def stretch(_, stream):
        stream.codec_context.sample_aspect_ratio = aspect

    frames, masks = scene(3)
    video = write_video(tmp_path / "a.mp4", frames, prepare=stretch)
    path = render_masks(
        write_masks(tmp_path / "m", masks), tmp_path / "a.webm", video=video, style=style
    ).path
    asked = ["-v", "error", "-show_entries", "stream=display_aspect_ratio", "-of", "csv=p=0"]
    shape = subprocess.check_output([program("ffprobe"), *asked, path], text=True)
    assert Fraction(shape.strip(",\n").replace(":", "/")) == pytest.approx(
        aspect * 160 / 96, rel=0.005
    )
