"""Telling an object that moves from one that has come to rest and is still marked."""

from typing import NamedTuple

import cv2
import numpy as np

from motionseg.motion.geometry.grids import sample, warp
from motionseg.motion.geometry.homography import disagreement

_SPAN = 0.8  # seconds; a frame is compared with one that is once to twice as old
_CHANGE = (3, 12)  # grey levels that count, at least and at most
_PER_NOISE = 4.0  # times the median change in the frame
_PER_DETAIL = 0.15  # of the local range of grey levels: a shift of a third of a pixel
_STILL_CAMERA = 0.2  # pixels that the camera seems to have moved, below which it has not
_MOVING_CAMERA = 2.0  # and above which it has; its fit drifts, so between, both are tried


class _Snapshot(NamedTuple):
    time: float
    grey: np.ndarray
    from_now: np.ndarray  # the homography from the latest frame to this one


class Stillness:
    """Compares the frames of one scene with an earlier one, so that slow motion adds up."""

    def __init__(self) -> None:
        self._snapshots: list[_Snapshot] = []

    def add(self, colour: np.ndarray, to_previous: np.ndarray, time: float) -> None:
        """Take the next frame, whose first channel is its luma."""
        grey = cv2.extractChannel(colour, 0)
        kept = [past._replace(from_now=past.from_now @ to_previous) for past in self._snapshots]
        if not kept or time - kept[-1].time > _SPAN:
            kept = [*kept[-1:], _Snapshot(time, grey, np.eye(3))]
        self._snapshots, self._grey = kept, grey

    def changed(self) -> np.ndarray:
        """Bool: where the latest frame differs. Early in a scene that is taken to be everywhere."""
        if len(self._snapshots) < 2:
            return np.ones(self._grey.shape, bool)
        past, now = self._snapshots[0], cv2.blur(self._grey, (3, 3))
        still = cv2.blur(past.grey, (3, 3))
        change = cv2.absdiff(now, still)
        drift = disagreement(past.from_now, np.eye(3), now.shape)
        if drift > _STILL_CAMERA:
            followed = cv2.absdiff(now, warp(still, past.from_now, now.shape, cv2.BORDER_REPLICATE))
            change = followed if drift > _MOVING_CAMERA else cv2.min(change, followed)
        changes, (least, most) = np.sort(sample(change), axis=None, kind="stable"), _CHANGE
        noise = min(max(_PER_NOISE * int(changes[changes.size // 2]), least), most)
        detail = cv2.morphologyEx(now, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
        return change > cv2.convertScaleAbs(detail, alpha=_PER_DETAIL, beta=noise)
