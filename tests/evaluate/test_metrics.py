import itertools
import math

import numpy as np
import pytest
from scipy import ndimage, spatial

from motionseg.errors import InputError
from motionseg.evaluate.metrics import Scorer, Scores, boundary_f, jaccard, mean_scores

EMPTY = np.zeros((40, 60), bool)


def square(left, side=10):
    mask = EMPTY.copy()
    mask[10 : 10 + side, left : left + side] = True
    return mask


def scores_of(pairs, **settings):
    scorer = Scorer(**settings)
    for predicted, truth in pairs:
        scorer.add(predicted, truth)
    return scorer.scores()


def plain_boundary_f(predicted, truth):
    """DAVIS's definition, pixel by pixel, with distances in place of dilation."""
    height, width = truth.shape
    found, wanted = (
        [
            (row, column)
            for row, column in itertools.product(range(height), range(width))
            if (mask[row : row + 2, column : column + 2] != mask[row, column]).any()
        ]
        for mask in (predicted, truth)
    )
    near = spatial.distance.cdist(found, wanted) <= math.ceil(0.008 * math.hypot(height, width))
    precision, recall = near.any(axis=1).mean(), near.any(axis=0).mean()
    return 2 * precision * recall / (precision + recall)


@pytest.mark.parametrize("shape", [(40, 60), (90, 160), (30, 400)])
def test_boundary_f_follows_its_definition(shape):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(2, *shape)), (0, 8, 8))
    truth, predicted = noise[0] > 0, noise[0] + 0.7 * noise[1] > 0
    expected = plain_boundary_f(predicted, truth)
    assert 0.1 < expected < 0.95
    assert boundary_f(predicted, truth) == pytest.approx(expected)


@pytest.mark.parametrize("measure", [jaccard, boundary_f])
def test_empty_masks(measure):
    assert measure(EMPTY, EMPTY) == 1
    assert measure(EMPTY, square(5)) == measure(square(5), EMPTY) == 0
    assert measure(square(40), square(5)) == 0


def test_j_is_a_mean_over_frames_and_pixel_scores_are_pooled():
    pairs = [(square(10), square(15)), (square(10, 20), square(10, 20)), (EMPTY, square(10))]
    scores = scores_of(pairs, all_frames=True)
    assert scores.j == pytest.approx((1 / 3 + 1 + 0) / 3)
    assert (scores.precision, scores.recall) == (450 / 500, 450 / 600)
    assert scores.pixel_f == pytest.approx(2 * 450 / (500 + 600))


def test_the_end_frames_count_only_for_pixel_scores():
    miss, hit = (EMPTY, square(10)), (square(10), square(10))
    scores = scores_of([miss, hit, hit, miss])
    assert (scores.frames, scores.j, scores.boundary_f, scores.recall) == (4, 1, 1, 0.5)
    assert scores_of([miss, hit]).j == 0.5


@pytest.mark.parametrize(("level", "precision"), [(170, 1), (85, 1), (50, 0.5), (0, 0.5)])
def test_grey_levels_of_the_truth(level, precision):
    truth = (square(5) * 255 + square(30) * level).astype(np.uint8)
    scores = scores_of([(square(5) | square(30), truth)])
    assert (scores.j, scores.precision, scores.recall) == (precision, precision, 1)


def test_a_frame_without_a_scored_pixel_earns_nothing():
    unscored = (EMPTY, np.full(EMPTY.shape, 170, np.uint8))
    assert scores_of([unscored, (EMPTY, square(5))]).j == 0
    with pytest.raises(InputError, match="no frame has a scored pixel"):
        scores_of([unscored])


def test_clips_weigh_alike():
    clips = [Scores(90, 1, 1, 1, 1, 1), Scores(10, 0, 0, 0, 0, 0)]
    assert mean_scores(clips) == Scores(100, 0.5, 0.5, 0.5, 0.5, 0.5)
