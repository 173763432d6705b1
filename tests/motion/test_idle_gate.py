import numpy as np
import pytest

from motionseg import Segmenter
from motionseg.motion.idle_gate import GatedSegmenter
from tests.support.yard import RATE, yard


@pytest.mark.parametrize("preset", ["fast", "default"])
def test_every_frame_gets_its_result_though_the_model_sees_few(preset, monkeypatch):
    frames, solved, advance = yard(24, (10, 12), (20, 20.4)), [], Segmenter._advance
    monkeypatch.setattr(Segmenter, "_advance", lambda *a: solved.append(advance(*a)))
    model, results = GatedSegmenter(Segmenter(preset=preset)), []
    for step, frame in enumerate(frames):
        results += model.push(frame, step / RATE, gap=1, restart=False, damaged=False)
    results += model.flush()
    assert [(one.index, one.time) for one in results] == [(n, n / RATE) for n in range(len(frames))]
    marked = np.flatnonzero([one.mask.any() for one in results])
    assert (
        {*range(153, 180), *range(303, 306)} <= set(marked) <= {*range(150, 184), *range(300, 310)}
    )
    assert [one.new_scene for one in results] == [True] + [False] * (len(frames) - 1)
    assert results[100].flow.shape == (90, 160, 2)
    assert len(solved) < 0.45 * len(frames)
