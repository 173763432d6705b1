"""Objects whose masks are drawn again."""

import numpy as np
import pytest

from motionseg import segment_video
from tests.support.clips import write_video
from tests.support.footage import film, paste


def test_redrawn_objects_are_measured_and_ordered_like_the_trackers(tmp_path):
    frames = film(20)
    paste(frames, lambda t: (20 + 3 * t, 20), 24)
    paste(frames[6:], lambda t: (230 - 3 * t, 100), 50)  # the later ID is the larger object
    results = list(segment_video(write_video(tmp_path / "a.mp4", frames), preset="best"))
    assert len(results[15].objects) == 2
    for result in results:
        areas = [found.area for found in result.objects]
        assert areas == sorted(areas, reverse=True)
        for found in result.objects:
            rows, columns = np.nonzero(result.labels == found.id)
            assert found.centre == pytest.approx((columns.mean(), rows.mean()))
