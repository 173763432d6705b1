"""The footage just before a file, from which the model learns its background."""

import contextlib
import copy
from collections.abc import Sequence

import cv2
import numpy as np

from motionseg.errors import MotionsegError
from motionseg.media.video.clip import Clip
from motionseg.media.video.open_clip import open_clip
from motionseg.options.video import FootageOptions

BEFORE = 8.0  # seconds read before a span, so that it goes as it does within the whole
CLOCK_SLACK = 2.0  # seconds; clocks are stated to a second, and many cameras overlap their files
SAME_VIEW = 8  # grey levels by which two views differ at most

Earlier = Sequence[tuple[str, float | None]]  # paths, latest first, and how long before they began
Lead = Sequence[tuple[Clip, float]]  # clips in order, and the negative times at which they begin


def lead_of(clip: Clip, earlier: Earlier, options: FootageOptions) -> Lead:
    """Those of the files that join. Without clocks, nothing may have changed at the seam."""
    lead: list[tuple[Clip, float]] = []
    with contextlib.suppress(MotionsegError, OSError, ValueError):  # its own search says why
        for path, seconds in earlier:
            following, end = lead[0] if lead else (clip, 0.0)
            other = open_clip(path, options.frame_rate, options.video_track)
            if not other.duration or (other.size, other.can_seek) != (clip.size, clip.can_seek):
                break
            if seconds is None:
                *_, last = other.pictures(max(0, other.duration - 1 - 2 / other.rate))
                (first,) = copy.copy(following).pictures(0, 0.5 / following.rate)
                views = (view_of(one.rgb((96, 64))) for one in (last, first))
                if max(differences(*views)) > SAME_VIEW:
                    break
            elif abs(seconds + end - other.duration) > CLOCK_SLACK:
                break
            lead.insert(0, (other, end - other.duration))
            if lead[0][1] <= -BEFORE:
                break
    return lead


def view_of(picture: np.ndarray) -> str:
    """A picture as a few grey levels, in hexadecimal."""
    grey = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)
    return cv2.resize(grey, (12, 8), interpolation=cv2.INTER_AREA).tobytes().hex()


def differences(view: str, other: str) -> list[int]:
    """Between two views, cell by cell."""
    return [abs(a - b) for a, b in zip(bytes.fromhex(view), bytes.fromhex(other), strict=True)]
