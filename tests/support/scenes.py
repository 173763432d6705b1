"""Masks, flows and colours of boxes that move as we say, for the tracker alone."""

import dataclasses

import numpy as np

from motionseg.motion.frames import Crop, StoredFrame
from motionseg.motion.objects.finder import FrameContext, ObjectFinder
from motionseg.options.motion import TrackOptions

SIZE = 320, 180
CROP = Crop(SIZE, slice(0, 180), slice(0, 320))
RED, BLUE, GREY = (90, 170, 110), (90, 110, 170), (200, 128, 128)  # luma and chromas


@dataclasses.dataclass
class Box:
    """`path(t)` gives its top left corner, or None while it is out of sight."""

    path: object
    size: tuple = (24, 40)
    colour: tuple = RED
    first: int = 0  # the frame from which it is in sight, already under way

    def place(self, t):
        if (corner := self.path(t)) is None or t < self.first:
            return np.s_[:0, :0]
        left, top = map(round, corner)
        right, bottom = left + self.size[0], top + self.size[1]
        return np.s_[max(top, 0) : max(bottom, 0), max(left, 0) : max(right, 0)]


def track(boxes, count, *, rate=25, wall=np.s_[:0], pan=0, flow=True, min_area=0, **options):
    """The frames, and each one's true labels: 1 for the first box, and so on. Later boxes are in
    front, and `wall` hides them all. The camera shifts the picture by `pan` pixels a frame."""
    finder, frames, truths = ObjectFinder(), [], []
    for t in range(count):
        truth, vectors = np.zeros(SIZE[::-1], int), np.zeros((*SIZE[::-1], 2), np.float32)
        colour = np.full((*SIZE[::-1], 3), 128, np.uint8)
        for number, box in enumerate(boxes, 1):
            here, before = box.path(t), box.path(t - 1)
            truth[box.place(t)], colour[box.place(t)] = number, box.colour
            vectors[box.place(t)] = np.subtract(here, before) - (pan, 0) if here and before else 0
        truth[wall], colour[wall] = 0, 128
        context = FrameContext(
            size=SIZE,
            crop=CROP,
            time=t / rate,
            to_previous=np.array([[1.0, 0, -pan], [0, 1, 0], [0, 0, 1]]),
            flow=vectors if flow else None,
            colour=colour,
        )
        mask = truth > 0
        objects, owners = finder.find(
            mask.view(np.uint8), context, TrackOptions(**options), min_area
        )
        frames.append(
            StoredFrame(t, t / rate, mask, objects, context.camera, t == 0, owners=owners)
        )
        truths.append(truth)
    return frames, np.array(truths)


def confirmed_ids(frames):
    return {found.id for frame in frames for found in frame.objects if found.confirmed}


def ids_on(frames, truths, number):
    """The ID of most of a box's pixels, in each frame that shows it."""
    pairs = zip(frames, truths == number, strict=True)
    return [int(np.bincount(frame.labels[own]).argmax()) for frame, own in pairs if own.any()]
