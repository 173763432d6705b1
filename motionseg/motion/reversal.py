"""A second opinion on each frame, from a segmenter that sees the footage backwards.

The model remembers its masks, and so also its mistakes. Those of the two directions seldom agree.
"""

import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np

from motionseg.motion.frames import Frame
from motionseg.motion.model.mask import probability
from motionseg.motion.segmenter import Segmenter

STRETCH, RUN_UP = 80, 20  # frames that are decided at once, and later ones that prepare for them
_LEVELS = np.linspace(0, 1, 256, dtype=np.float32)
_CHANCES = probability(_LEVELS).ravel()


def reversed_masks(frames: Iterator[Frame], like: Segmenter, threads: int) -> Iterator[np.ndarray]:
    """Each frame's `w` on the working grid, in the frames' own order."""
    backwards = Segmenter(like.options, preset="default", trace=False)
    backwards.regions, held = like.regions, list[Frame]()
    while held := held + list(itertools.islice(frames, STRETCH + RUN_UP - len(held))):
        # A gap or a restart lies between two frames, and belongs to the one that comes second.
        turned = (
            dataclasses.replace(one, time=-(one.time or 0), gap=later.gap, restart=later.restart)
            for later, one in itertools.pairwise([held[-1], *held[::-1]])
        )
        soft = [one.fields.soft_mask for one in backwards.stream(turned, threads=threads)][::-1]
        count = STRETCH if len(held) == STRETCH + RUN_UP else len(held)
        yield from (np.interp(one, _CHANCES, _LEVELS).astype(np.float32) for one in soft[:count])
        del held[:count]
