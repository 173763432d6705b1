"""Loading or compiling the motion model's kernels ahead of need, on a few made-up frames."""

import dataclasses

import cv2
import numpy as np

from motionseg.motion.frames import Crop
from motionseg.motion.objects.finder import FrameContext, ObjectFinder
from motionseg.motion.segmenter import Segmenter
from motionseg.options.motion import MotionOptions


def warm_up(options: MotionOptions) -> None:
    """Load or compile the kernels that these options need."""
    scene = cv2.blur(np.random.default_rng(0).integers(0, 256, (96, 160, 3), np.uint8), (3, 3))
    segmenter = Segmenter(dataclasses.replace(options, include=(), ignore=(), min_area=0))
    for step in range(6):
        picture = scene[:, step : step + 128].copy()
        picture[30:66, 20 + 3 * step : 56 + 3 * step] = scene[:36, :36]
        segmenter.push(picture)
    segmenter.flush()
    # The tracker needs two objects that meet.
    finder, crop = ObjectFinder(), Crop((64, 16), slice(0, 16), slice(0, 64))
    for step in range(12):
        mask = np.zeros((16, 64), np.uint8)
        mask[4:12, 12 + 2 * step : 20 + 2 * step] = mask[4:12, 44 - step : 52 - step] = 1
        finder.find(mask, FrameContext(size=crop.whole, crop=crop), MotionOptions())
