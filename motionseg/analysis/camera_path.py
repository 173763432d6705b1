"""Where the camera has turned since the first frame."""

import collections

import cv2
import numpy as np

from motionseg.motion.frames import StoredFrame
from motionseg.motion.geometry.grids import inverse

_SPANS, _FEWEST = (0.5, 2.0), 5  # seconds, and frames, over which its motion is judged
_PLAIN = 0.015  # of the frame's width, that it must travel steadily within one of those spans
_PROBES = np.array([[(1, 1), (3, 1), (1, 3), (3, 3)]]) / 4


class CameraPath:
    """Passing traffic disturbs a still camera's homographies, and their errors would add up. So
    they count only while the camera plainly moves, which is known a moment after it has begun."""

    def __init__(self) -> None:
        self.lost_at: float | None = None  # the time of the first cut
        self._recent: collections.deque[tuple[float, np.ndarray]] = collections.deque()
        self._doubted: list[tuple[np.ndarray, np.ndarray]] = []
        self._first_size, self._to_first = np.zeros(0), np.eye(3)

    def follow(self, frame: StoredFrame, *, is_live: bool) -> np.ndarray:
        """The homographies from the frame before to this one, and from this one to the first.

        They are corrected in place if the camera turns out to have moved. After a cut the second
        is NaN, but a live camera is taken to be back where it began.
        """
        time, probes = frame.time or 0.0, _PROBES * frame.size
        if not self._first_size.size:
            self._first_size = np.array(frame.size)
        elif frame.new_scene:
            self._recent.clear()
            self._to_first = np.diag([*self._first_size / frame.size, 1])
            if not is_live:
                self.lost_at, self._to_first = self.lost_at or time, np.full((3, 3), np.nan)
        self._recent.append((time, cv2.perspectiveTransform(probes, frame.homography) - probes))
        while len(self._recent) > _FEWEST and time - self._recent[0][0] > _SPANS[-1]:
            self._recent.popleft()
        self._doubted.append((frame.homography, own := np.array([np.eye(3), self._to_first])))
        del self._doubted[: -len(self._recent)]
        if self._moves(frame.size[0]):
            for homography, maps in self._doubted:
                self._to_first = self._to_first @ inverse(homography)
                self._to_first /= np.abs(self._to_first).max()
                maps[:] = homography, self._to_first
            self._doubted.clear()
        return own

    def _moves(self, width: int) -> bool:
        shifts = np.array([shift for _, shift in self._recent])
        if len(shifts) < _FEWEST or np.abs(shifts).max() * len(shifts) < _PLAIN * width:
            return False
        brief = sum(self._recent[-1][0] - time < _SPANS[0] for time, _ in self._recent)
        for part in (shifts, shifts[-max(_FEWEST, brief) :]):
            low, high = np.sort(part, axis=0)[[len(part) // 5, -1 - len(part) // 5]] * len(part)
            if max(low.max(), -high.min()) > _PLAIN * width:  # in most frames, and the same way
                return True
        return False
