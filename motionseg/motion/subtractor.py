"""The segmenter behind the interface of OpenCV's background subtractors."""

from typing import Unpack

import cv2
import numpy as np

from motionseg.errors import InputError, OptionError
from motionseg.motion.frames import FrameResult
from motionseg.motion.segmenter import Segmenter
from motionseg.options.keywords import MotionKeywords
from motionseg.options.motion import MotionOptions

_STALE = 12  # levels by which a kept pixel differs from the model's, once it is out of date
_SQUARE = np.ones((9, 9), np.uint8)
_FROM_OPENCV = {3: cv2.COLOR_BGR2RGB, 4: cv2.COLOR_BGRA2RGB}


class BackgroundSubtractor:
    """Takes the place of `cv2.createBackgroundSubtractorMOG2()` in a loop over frames.

    It takes the keywords of `Segmenter`, and runs the preset `fast`, which needs no later frame.
    MOG2's own three arguments are not used: the model has no such settings.
    `result` is the latest frame's `FrameResult`, with its objects, or None before the first.

    Example:
        >>> subtractor = BackgroundSubtractor(min_area=100)
        >>> subtractor.apply(np.zeros((90, 160, 3), np.uint8)).shape
        (90, 160)
    """

    def __init__(
        self,
        history: int = 500,
        varThreshold: float = 16,
        detectShadows: bool = True,
        *,
        include_mask: np.ndarray | None = None,
        ignore_mask: np.ndarray | None = None,
        **keywords: Unpack[MotionKeywords],
    ) -> None:
        regions = {"include_mask": include_mask, "ignore_mask": ignore_mask}
        self._segmenter = Segmenter(MotionOptions(preset="fast"), **regions, **keywords)
        if delay := self._segmenter.delay:
            raise OptionError(f"with these options a mask comes {delay} frames late; use Segmenter")
        self.result: FrameResult | None = None
        self._plate: np.ndarray | None = None  # each pixel as it was when last unmarked

    def apply(
        self,
        image: np.ndarray,
        fgmask: np.ndarray | None = None,
        learningRate: float = -1,
        *,
        time: float | None = None,
    ) -> np.ndarray:
        """The uint8 mask of the next BGR, BGRA or grey frame: 255 where something moves, or else 0.

        It is written into `fgmask` if that has its shape and type. `learningRate` is not used.
        Without a `time` in seconds, objects are tracked as if at 25 frames a second.
        """
        if image is None:
            raise InputError("the frame is None; the video has ended, or it could not be read")
        picture = image = np.asarray(image)
        if image.dtype == np.uint8 and image.ndim == 3 and image.size and image.shape[2] in (3, 4):
            picture, image = cv2.cvtColor(image, _FROM_OPENCV[image.shape[2]]), image[..., :3]
        (self.result,) = self._segmenter.push(picture, time)
        mask = self.result.mask
        if self._plate is None or self.result.new_scene or self._plate.shape != image.shape:
            self._plate = image.copy()
        cv2.copyTo(image, (~mask).view(np.uint8), self._plate)
        fits = isinstance(fgmask, np.ndarray) and (fgmask.shape, fgmask.dtype) == (mask.shape, "u1")
        return np.multiply(mask.view(np.uint8), 255, out=fgmask if fits else None)

    def getBackgroundImage(self) -> np.ndarray | None:
        """The scene without its moving objects, as BGR or grey; None before the first frame.

        It has the frame's full detail, except behind the objects of a camera that moves. There it
        is enlarged from the working size.
        """
        if self._plate is None or self.result is None:
            return None
        plate, remembered = np.atleast_3d(self._plate).copy(), self._segmenter.remembered()
        if remembered is not None:
            _mend(plate, remembered, self.result)
        return plate.reshape(self._plate.shape)


def _mend(plate: np.ndarray, remembered: np.ndarray, result: FrameResult) -> None:
    """Behind the objects, put the model's background wherever the plate is out of date."""
    crop, size = result.fields.crop, plate.shape[1::-1]
    model = remembered[..., :1]
    if plate.shape[2] > 1:
        model = cv2.cvtColor(remembered[..., :3].copy(), cv2.COLOR_YCrCb2BGR)
    small = np.atleast_3d(cv2.resize(plate, crop.whole, interpolation=cv2.INTER_AREA))
    model = np.where(crop.pad(remembered[..., 3:] > 0), crop.pad(model), small)
    is_behind = cv2.dilate(result.fields.levels(), _SQUARE) > 127
    is_stale = is_behind & (np.abs(small.astype(int) - model).max(axis=2) > _STALE)
    patches = cv2.morphologyEx(is_stale.view(np.uint8), cv2.MORPH_CLOSE, _SQUARE)
    patches = cv2.dilate(patches, _SQUARE[:3, :3])
    where = cv2.resize(patches, size, interpolation=cv2.INTER_NEAREST) > 0
    plate[where] = np.atleast_3d(cv2.resize(model, size))[where]
