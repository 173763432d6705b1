"""A still camera at 15 frames/s, in which a square now and then crosses the view."""

import numpy as np

from tests.support.clips import write_video
from tests.support.footage import film, noisy, paste

RATE, SIZE = 15, (160, 90)
CAMERA = {"crf": "18", "preset": "veryfast", "g": "15", "sc_threshold": "0", "bf": "0"}


def yard(seconds, *walks, row=30):
    """Each walk is its first second and its last."""
    frames = np.repeat(film(1, size=SIZE), round(seconds * RATE), axis=0)
    for start, end in walks:
        paste(frames[round(start * RATE) : round(end * RATE)], lambda t: (8 + 2 * t, row), 24)
    return noisy(frames)


def record(path, frames, **settings):
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_video(path, frames, **{"rate": RATE, "settings": CAMERA} | settings)
