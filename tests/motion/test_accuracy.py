"""Floors on seeded rendered scenes, so that accuracy cannot fall unnoticed.

They are of the kinds that the network was trained on, but from seeds that training does not reach.
"""

import functools
import itertools
from unittest import mock

import numpy as np
import pytest

from tests.support.footage import iou, segment
from training import scenes

FLOORS = {"fast": 0.5, "default": 0.55}


@functools.cache
def rendered():
    with mock.patch.multiple(scenes, CALM=1, SOLO=0):  # in many of the others, nothing can be seen
        found = [scenes.render(np.random.default_rng(10_000 + n), (256, 144)) for n in range(16)]
    return [(footage.pictures[:16], np.stack(footage.truths[:16]) > 127) for footage in found]


@pytest.mark.parametrize("preset", FLOORS)
def test_rendered_scenes_score_are_quiet_and_are_calibrated(preset):
    truths = [truth[2:] for _, truth in rendered()]
    chances = [
        np.stack([result.soft_mask for result in segment(pictures, preset=preset)[2:]])
        for pictures, _ in rendered()
    ]
    pairs = list(zip(chances, truths, strict=True))
    overlap = np.mean([iou(chance > 0.5, truth) for chance, truth in pairs if truth.any()])
    alarms = np.mean([np.mean(chance > 0.5) for chance, truth in pairs if not truth.any()])
    assert overlap > FLOORS[preset]
    assert alarms < 0.001

    chance, truth = np.concatenate(chances), np.concatenate(truths)
    for low, high in itertools.pairwise([0, 0.1, 0.5, 0.9, 1]):
        alike = (low < chance) & (chance <= high)
        assert truth[alike].mean() == pytest.approx(chance[alike].mean(), abs=0.15)
