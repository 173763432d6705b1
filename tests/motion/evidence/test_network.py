"""The shipped network, as OpenCV runs it."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from motionseg.motion.evidence.network import Network
from motionseg.motion.evidence.planes import CHANNELS


def test_the_size_of_an_earlier_input_changes_nothing():
    rng = np.random.default_rng(0)
    small, large = (rng.integers(-30, 30, (CHANNELS, n, 2 * n), np.int8) for n in (16, 48))

    def last_of(*stacks):
        with ThreadPoolExecutor(1) as thread:  # each thread loads the network anew
            return list(thread.map(Network()._run, stacks))[-1]

    np.testing.assert_allclose(last_of(small, large), last_of(large), atol=1e-3)
    np.testing.assert_allclose(last_of(large, small), last_of(small), atol=1e-3)
