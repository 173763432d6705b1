"""The stack that the network reads, against plain NumPy."""

import numpy as np

from motionseg.motion.evidence import planes
from motionseg.motion.evidence.planes import CHANNEL, LEVELS
from training.examples import mirrored


def fields(height, width):
    rng, coarse = np.random.default_rng(0), ((height + 1) // 2, (width + 1) // 2)
    shapes = {"luma": (height, width), "speed": coarse, "drift": (*coarse, 2)}
    return {name: 3 * rng.standard_normal(shape, np.float32) for name, shape in shapes.items()}


def stacked(fields):
    stack = planes.blank(fields["luma"].shape)
    planes.put(stack, noise=-9.0, **fields)
    return stack


def test_planes_are_rounded_clipped_folded_and_padded():
    given = fields(21, 35)
    stack, expected = stacked(given), np.zeros((planes.CHANNELS, 16, 24))
    luma = np.pad(given["luma"], ((0, 11), (0, 13)))
    expected[CHANNEL["luma"] :][:4] = [luma[y::2, x::2] for y in (0, 1) for x in (0, 1)]
    expected[CHANNEL["drift"] :][:2, :11, :18] = given["drift"].transpose(2, 0, 1)
    expected[CHANNEL["speed"], :11, :18], expected[CHANNEL["noise"]] = given["speed"], -9
    np.testing.assert_array_equal(stack, np.rint(expected * LEVELS).clip(-127, 127))


def test_a_mirrored_stack_is_that_of_the_mirrored_frame():
    given = fields(32, 48)
    image = {name: field[:, ::-1].copy() for name, field in given.items()}
    image["drift"][..., 0] *= -1
    np.testing.assert_array_equal(mirrored(stacked(given)), stacked(image))
