"""An object is believed only once the evidence for it has added up.

Each connected part of the mask gathers credit along its path, as in a sequential test. A plain
object has enough at once, a faint one after a few frames, and a passing doubt never.
"""

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from motionseg.motion.evidence.frame_state import FrameState, Residual
from motionseg.motion.evidence.planes import coarse
from motionseg.motion.geometry.grids import coarse_shape, halved, length, pull

Means = Callable[[np.ndarray], np.ndarray]  # of a coarse field, over each object

# Credit is in log odds. A frame adds those of an object's surer cells, less the toll.
_TOLL = 1.8
_SPECK = 15.0  # cells at which the toll is halved; a small object is all blurred outline
_ENOUGH = 3.2
_KEPT = 0.8  # share of its credit that is left where an object was lost
_ALIKE = 0.7  # the cosine from which two motions, or two patterns, are taken for one
# With this share of the border, at so many pixels a frame, a mask has taken the scene for a thing.
_BORDER, _MOVING = 0.35, 1.0
_STIRS = 0.28  # log ratio by which a moving speck changes more than the rest of the picture
_EXPLAINED = 0.6  # log ratio of errors by which `s` must beat `P a` in a damaged frame


class Confirmation:
    """Takes the frames of one scene in order."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._credit: np.ndarray = np.zeros(coarse_shape(shape), np.float32)

    def judge(self, frame: FrameState) -> None:
        if frame.backward:  # the flow often loses small objects, so credit also stays in place
            self._credit = cv2.max(pull(self._credit, frame.backward.coarse_sources), self._credit)
        cells, count = np.flatnonzero(frame.objects.labels), frame.objects.count
        labels, credit = frame.objects.labels.ravel()[cells], np.zeros(count, np.float32)
        areas = np.bincount(labels, minlength=count).clip(1)

        def means(field: np.ndarray) -> np.ndarray:
            return np.bincount(labels, field.ravel()[cells], count) / areas

        if cells.size and frame.backward:  # one pair of frames cannot tell a flutter from a walk
            gain, is_light = _weighed(frame, areas, means)
            is_nearer, is_scene = _at_border(frame.residual, areas, means)
            gain[is_nearer] = -_TOLL
            np.maximum.at(credit, labels, self._credit.ravel()[cells])
            credit += np.where(credit < _ENOUGH, gain, gain.clip(0))
            credit[is_light | is_scene] = 0
        frame.believed = (credit >= _ENOUGH).view(np.uint8).take(frame.objects.nearest)
        self._credit *= _KEPT
        self._credit.ravel()[cells] = credit.clip(0, 3 * _ENOUGH)[labels]


def has_doubts(frame: FrameState) -> bool:
    """Whether the frame's mask holds an object that is not believed."""
    return bool(frame.objects.labels[frame.believed == 0].any())


def backdate(frames: Sequence[FrameState]) -> None:
    """An object that is believed later was there all along."""
    for frame, later in zip(frames[-2::-1], frames[:0:-1], strict=True):
        if frame.forward and frame.believed is not None and later.believed is not None:
            frame.believed = frame.believed | pull(later.believed, frame.forward.coarse_sources)


def _weighed(frame: FrameState, areas: np.ndarray, means: Means) -> tuple[np.ndarray, np.ndarray]:
    """The credit that each object gains in this frame, and whether it is a patch of light."""
    speed, noise, size = means(frame.residual.speed), frame.residual.noise, areas / (areas + _SPECK)
    odds = halved((frame.evidence.odds + frame.leeway).clip(0))
    gain = means(odds * odds) / means(odds).clip(1e-3) - _TOLL * size
    planes = frame.planes[:, : len(odds), : odds.shape[1]]
    change = coarse(planes, "camera_error")
    if frame.view.damaged:  # concealed blocks change too, but no motion explains them
        gain[size * means(change - coarse(planes, "object_error")) <= _EXPLAINED] = -_TOLL
    # The background's own pattern may be in another light, whose switch passes for motion once.
    likeness, evenness = _against_background(planes, means)
    is_relit = size * np.minimum(likeness, evenness) > _ALIKE
    # So does the tick of a clock's digit. A true speck goes on changing the picture.
    is_speck = areas < 1.5 * _SPECK
    gain[(is_relit | is_speck) & (gain >= _ENOUGH)] = 0.9 * _ENOUGH
    gain[is_speck & (means(change) < change.mean() + _STIRS)] = -_TOLL / 3
    gain[(speed < noise) & (likeness > _ALIKE)] = -_TOLL
    return gain, is_relit & (speed < 2 * noise)


def _against_background(planes: np.ndarray, means: Means) -> tuple[np.ndarray, np.ndarray]:
    """Each object's cosines: of its detail to the background's, and of its change to a flat one."""
    luma, brighter = coarse(planes, "luma"), coarse(planes, "brighter")
    now, behind = (cv2.Laplacian(field, -1) for field in (luma, luma - brighter / 2))
    ours, theirs, change = (np.sqrt(means(x * x)).clip(1e-5) for x in (now, behind, brighter))
    return means(now * behind) / (ours * theirs), abs(means(brighter)) / change


def _at_border(residual: Residual, areas: np.ndarray, means: Means) -> tuple[np.ndarray, ...]:
    """Which objects at the edge of what is seen may only be nearer, and which may be the scene."""
    rim = cv2.erode(residual.seen.view(np.uint8), np.ones((9, 9), np.uint8), borderValue=0) == 0
    on_rim, way = means(rim) * areas, np.array([cv2.mean(residual.camera)[:2]])
    # What is nearer outruns the background. That sign fades as the camera stops.
    along = cv2.transform(residual.vectors, way / (np.linalg.norm(way) + residual.noise + 1e-6))
    outruns = means(along) > _ALIKE * means(length(residual.vectors))
    is_lost = residual.travel > _MOVING and on_rim.sum() > _BORDER * rim.sum()
    return outruns & (on_rim > 0), is_lost & (on_rim > 0)
