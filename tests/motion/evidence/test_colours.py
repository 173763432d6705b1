import numpy as np

from motionseg.motion.evidence.network import Network
from motionseg.motion.evidence.planes import CHANNEL, LEVELS
from tests.support.footage import masks
from tests.support.hard_footage import followed


def test_the_network_is_told_which_colours_are_the_object_s(monkeypatch):
    planes, weigh = [], Network.weigh

    def spy(self, frame):
        planes.append(frame.planes[CHANNEL["colour_odds"], :90] / LEVELS)
        return weigh(self, frame)

    monkeypatch.setattr(Network, "weigh", spy)
    frames, truth = followed()
    masks(frames)
    on = truth[-1, ::2, ::2]
    assert np.mean(planes[-1][on] > 0.5) > 0.9
    assert np.mean(planes[-1][~on] > 0.5) < 0.01
