"""One image to its mask, background and foreground."""

from __future__ import annotations

import numpy as np

from motionseg.jobs.single_file import Job, Mode
from motionseg.media.images import read_image, write_png
from motionseg.media.numbered import PICTURE_SUFFIXES
from motionseg.results.result_folder import Begin
from motionseg.text.separate import separate_text
from motionseg.threads import SerialLibraries, thread_pool

_FILES = ("background.png", "foreground.png", "mask.png")


def _separate(job: Job, begin: Begin) -> dict[str, int]:
    with SerialLibraries():
        result = separate_text(read_image(job.source), job.options, threads=job.threads)
    folder, layers = begin(), (result.background, result.foreground, result.mask)
    with thread_pool(job.threads, "write") as pool:
        list(pool.map(write_png, [folder / name for name in _FILES], layers))
    return {"pixels": result.mask.size, "text_pixels": int(np.count_nonzero(result.mask))}


TEXT = Mode("text", PICTURE_SUFFIXES, _FILES, _separate)
