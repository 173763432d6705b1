import cv2
import numpy as np
import pytest

from motionseg.motion.geometry.flow import dense_flow
from tests.support.clips import texture


@pytest.mark.parametrize("left", range(150, 250, 10))
def test_two_discs_that_pass_each_other_in_a_tiny_frame_move_nothing_else(left):
    def frame(t):
        picture = cv2.cvtColor(texture(192, 320, 1) // 2 + 90, cv2.COLOR_RGB2GRAY)
        for centre in (200 + 6 * t, 50), (left - 8 * t, 140):
            cv2.circle(picture, centre, 26, 50, -1)
        return cv2.resize(picture, (64, 40), interpolation=cv2.INTER_AREA)

    assert np.abs(dense_flow(frame(1), frame(0), "farneback", 1)).max() < 3  # the discs' is 1.6


@pytest.mark.parametrize("seed", range(8))
def test_the_flow_does_not_run_out_of_a_small_box_along_stripes(seed):
    """Along stripes nothing holds the flow back, and the idle test makes boxes this small."""
    rng = np.random.default_rng(seed)
    stripes = rng.uniform(20, 230, 16).repeat(4) + np.linspace(0, 6, 64)[:, None]
    one, other = (stripes + rng.normal(0, 1, (2, 64, 64))).astype(np.uint8)
    assert np.abs(dense_flow(one, other, "farneback", 0)).max() < 32
