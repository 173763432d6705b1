"""How much a mask flickers: its changes from frame to frame that the true mask does not have."""

from pathlib import Path

import cv2
import numpy as np

from motionseg.evaluate.metrics import split_truth
from motionseg.media.video.open_clip import open_clip
from motionseg.motion.geometry.grids import pixel_grid


class Flicker:
    """Both masks are carried along DIS flow, so that an object's own motion does not count."""

    def __init__(self, video: Path) -> None:
        clip = open_clip(video)
        self._pictures, self._size = enumerate(clip.pictures()), clip.size
        self._flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
        self._last: tuple[np.ndarray, np.ndarray] | None = None
        self._changed = self._true = 0

    def add(self, number: int, mask: np.ndarray, levels: np.ndarray) -> None:
        picture = next(picture for index, picture in self._pictures if index == number)
        grey = cv2.cvtColor(picture.rgb(self._size), cv2.COLOR_RGB2GRAY)
        both = np.dstack([mask, split_truth(levels)[0]]).view(np.uint8)
        if self._last:
            places = pixel_grid(grey.shape) + self._flow.calc(grey, self._last[0], None)
            changes = both != cv2.remap(self._last[1], places, None, cv2.INTER_NEAREST)
            self._changed += np.count_nonzero(changes[..., 0] & ~changes[..., 1])
            self._true += np.count_nonzero(both[..., 1])
        self._last = grey, both

    def share(self) -> float:
        """The pixels that changed, as a share of the true area."""
        return self._changed / self._true
