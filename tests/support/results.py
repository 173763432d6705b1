"""Results with known content, made without the segmenter."""

import cv2
import numpy as np
from PIL import Image

from motionseg.motion.frames import Crop, Fields, FrameResult, MovingObject


def frame_result(index, mask, time=None):
    """A result whose objects are the mask's connected parts."""
    count, parts, stats, centres = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
    objects = tuple(
        MovingObject(
            part,
            tuple(stats[part, :4].tolist()),
            stats[part, 4],
            tuple(centres[part]),
            (3.0, 0.0),
            True,
            1.0,
            True,
        )
        for part in range(1, count)
    )
    still = np.zeros((*mask.shape, 2), np.float32)
    crop = Crop(mask.shape[::-1], slice(None), slice(None))
    fields = Fields(crop, mask.astype(np.float32), still, still, still)
    time = index / 25 if time is None else time
    return FrameResult(index, time, mask, objects, np.eye(3), index == 0, parts, True, fields, ())


def write_masks(folder, masks, name="{:05d}.png", first=0):
    """Masks as another tool would save them."""
    folder.mkdir(parents=True, exist_ok=True)
    for number, mask in enumerate(masks, first):
        levels = mask * np.uint8(255) if mask.dtype == bool else mask
        Image.fromarray(levels).save(folder / name.format(number))
    return folder


def read_masks(folder):
    """The PNGs of a folder, read by Pillow."""
    return np.stack([np.asarray(Image.open(path)) > 0 for path in sorted(folder.glob("*.png"))])


def overlap(first, second):
    """Intersection over union."""
    return (first & second).sum() / (first | second).sum()
