"""Removing the bands that lamps on the mains draw across a rolling shutter's picture.

Each band scales whole rows by one gain, so the gain is the median ratio along a row between the
frame and the recent ones. It is removed only if it explains most of their difference.
"""

import cv2
import numpy as np

_COLUMNS = 31  # pixels that stand for a row
_EXPLAINED = 0.5  # share of the difference that the rows' gains must explain
_LEAST_CHANGE = 0.01  # log gain; bands fainter than this are left alone
_MOST_LEFT = 0.025  # log gain; more means that the picture has moved
_RATE = 0.1  # at which the reference follows the picture, each frame


class Deflicker:
    """Takes the frames of one stream in order."""

    def __init__(self) -> None:
        self._reference: np.ndarray | None = None

    def steady(self, picture: np.ndarray, *, restart: bool) -> np.ndarray:
        """The RGB picture with the recent frames' bands in place of its own."""
        grey = cv2.blur(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY), (3, 3))
        levels = cv2.log(grey[:, :: max(1, grey.shape[1] // _COLUMNS)] + np.float32(4))
        if restart or self._reference is None:
            self._reference = levels
            return picture
        change = levels - self._reference
        gains = cv2.blur(_row_medians(change), (1, 5))
        overall = gains.mean()  # a change of the whole picture is left to the exposure's fit
        left = _spread(change - gains)
        least = max(_LEAST_CHANGE, left / (1 - _EXPLAINED))
        if left < _MOST_LEFT and _spread(change - overall) > least:
            levels -= gains - overall
            rows = (picture.reshape(len(picture), -1) + np.float32(4)) * np.exp(overall - gains)
            picture = cv2.convertScaleAbs((rows - 4).clip(0, 255)).reshape(picture.shape)
        self._reference += _RATE * (levels - self._reference)
        return picture


def _spread(change: np.ndarray) -> float:
    """The root mean square of the rows' typical changes, which an object does not sway."""
    return cv2.norm(_row_medians(np.abs(change))) / len(change) ** 0.5


def _row_medians(values: np.ndarray) -> np.ndarray:
    return np.sort(values, axis=1)[:, values.shape[1] // 2, None]
