"""The motion experiment: the three methods on one clip."""

from __future__ import annotations

import contextlib
import itertools
from pathlib import Path

import numpy as np

from motionseg.evaluate.metrics import Scorer
from motionseg.media.video.open_clip import open_clip
from motionseg.motion.segmenter import Segmenter
from motionseg.results.masks import open_masks
from paper import tables


def three_methods(folder: Path, video: Path, truth: Path | None, frames: int) -> str:
    """The share of the frame that each method marks, and its scores if there is a `truth`."""
    clip = open_clip(video)
    with contextlib.closing(clip.pictures()) as decoded:
        pictures = [picture.rgb(clip.size) for picture in itertools.islice(decoded, frames)]
    labels = {}
    if truth:
        stored = open_masks(truth)
        numbered = zip(stored.numbers, stored.levels(), strict=True)
        labels = dict(itertools.takewhile(lambda pair: pair[0] < len(pictures), numbered))

    shown = [len(pictures) * quarter // 4 for quarter in (1, 2, 3)]
    figure, rows = {"Frame": [pictures[i] for i in shown]}, {}
    for method in ("least-squares", "paper", "masked"):
        results = list(Segmenter(method=method).stream(pictures))
        masks = [result.mask for result in results]
        if method == "least-squares":
            errors = [np.linalg.norm(results[i].residual, axis=2) for i in shown]
            figure["Error of least squares"] = [e / (np.percentile(e, 99.5) or 1) for e in errors]
        elif method == "paper":
            figure["paper, continuous"] = [results[i].soft_mask for i in shown]
        figure[method] = [masks[i] for i in shown]
        row = [float(np.mean(masks))]
        if labels:
            scorer = Scorer()
            for number, levels in labels.items():
                scorer.add(masks[number], levels)
            row += [scorer.scores().j, scorer.scores().pixel_f]
        rows[f"`--method {method}`"] = row
    tables.save_pictures(folder / f"motion-{video.stem}.png", figure)
    columns = ["Method", "Share marked", *["J", "F1"] * bool(labels)]
    return tables.table(f"Motion in {video.name}", columns, rows)
