"""Scores of masks against ground truth.

J (region) and F (boundary) are those of Perazzi et al., "A Benchmark Dataset and Evaluation
Methodology for Video Object Segmentation" (DAVIS): means over frames. Pixel precision, recall and
F are those of CDnet: pooled over all scored pixels of a clip.
"""

import dataclasses
import math
import statistics
from collections.abc import Iterable

import cv2
import numpy as np

from motionseg.errors import InputError
from motionseg.media.mask_images import HIGHEST_LABEL, UNSCORED

_OUT_OF_REGION = 85  # CDnet's other level for pixels that are not scored
_BOUNDARY_TOLERANCE = 0.008  # of the frame's diagonal


@dataclasses.dataclass(frozen=True)
class Scores:
    """How well masks match the truth; each score runs from 0 to 1."""

    frames: int  # the labelled frames
    j: float
    boundary_f: float
    precision: float
    recall: float
    pixel_f: float


class Scorer:
    """Scores one clip, frame by frame, without holding its masks.

    J and boundary F leave out the first and last frame added, as DAVIS does, unless `all_frames`
    is set or there are no others. The pixel scores always pool every frame.
    """

    def __init__(self, *, all_frames: bool = False) -> None:
        self._all_frames = all_frames
        self._per_frame: list[tuple[float, float]] = []
        self._hits = self._predicted = self._true = 0

    def add(self, predicted: np.ndarray, truth: np.ndarray) -> None:
        """Add one frame. Both masks are boolean, or grey levels as `split_truth` reads them."""
        if predicted.shape != truth.shape or truth.ndim != 2:
            sizes = ["x".join(map(str, mask.shape[::-1])) for mask in (predicted, truth)]
            raise InputError(f"the mask is {sizes[0]} but its truth is {sizes[1]}")
        truth, scored = split_truth(truth)
        if not scored.any():
            return
        predicted = predicted.astype(bool, copy=False) & scored
        self._per_frame.append((jaccard(predicted, truth), boundary_f(predicted, truth)))
        self._hits += int(np.count_nonzero(predicted & truth))
        self._predicted += int(np.count_nonzero(predicted))
        self._true += int(np.count_nonzero(truth))

    def scores(self) -> Scores:
        """The scores of the frames added so far."""
        if not self._per_frame:
            raise InputError("no frame has a scored pixel")
        counted = self._per_frame if self._all_frames else self._per_frame[1:-1] or self._per_frame
        j, boundary = np.mean(counted, axis=0).tolist()
        precision, recall = _share(self._hits, self._predicted), _share(self._hits, self._true)
        pixel_f = float(statistics.harmonic_mean([precision, recall]))
        return Scores(len(self._per_frame), j, boundary, precision, recall, pixel_f)


def mean_scores(clips: Iterable[Scores]) -> Scores:
    """Each score's mean over clips, long or short alike, and the sum of their frames."""
    frames, *columns = zip(*map(dataclasses.astuple, clips), strict=True)
    return Scores(sum(frames), *map(statistics.fmean, columns))


def split_truth(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the truth is foreground, and where it is scored. Shadows (50) are background."""
    if levels.dtype == bool:
        return levels, np.ones_like(levels)
    scored = (levels != UNSCORED) & (levels != _OUT_OF_REGION)
    return (levels > (127 if levels.max() > HIGHEST_LABEL else 0)) & scored, scored


def jaccard(predicted: np.ndarray, truth: np.ndarray) -> float:
    """Intersection over union of two boolean masks; 1 when both are empty."""
    return _share(np.count_nonzero(predicted & truth), np.count_nonzero(predicted | truth))


def boundary_f(predicted: np.ndarray, truth: np.ndarray) -> float:
    """The F-measure of two boolean masks' outlines, matched within 0.8% of the diagonal."""
    radius = math.ceil(_BOUNDARY_TOLERANCE * math.hypot(*truth.shape))
    rows, columns = np.ogrid[-radius : radius + 1, -radius : radius + 1]
    disc = (rows**2 + columns**2 <= radius**2).view(np.uint8)

    def matched(outline: np.ndarray, other: np.ndarray) -> float:
        near_other = cv2.dilate(other.view(np.uint8), disc).view(bool)
        return _share(np.count_nonzero(outline & near_other), np.count_nonzero(outline))

    found, wanted = _outline(predicted), _outline(truth)
    return float(statistics.harmonic_mean([matched(found, wanted), matched(wanted, found)]))


def _outline(mask: np.ndarray) -> np.ndarray:
    """The pixels that differ from their right, lower or lower right neighbour."""
    padded = np.pad(mask, ((0, 1), (0, 1)), mode="edge")
    return (mask ^ padded[:-1, 1:]) | (mask ^ padded[1:, :-1]) | (mask ^ padded[1:, 1:])


def _share(part: int | np.integer, whole: int | np.integer) -> float:
    return float(part / whole) if whole else 1.0
