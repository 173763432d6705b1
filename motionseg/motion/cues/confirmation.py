"""An object is believed only once it has been seen to move.

Each object gathers credit along its path, as in a sequential test. Rain lasts one frame, damage to
a stream appears and then stands still, and a thread or a ripple is a line, whose motion along
itself cannot be seen. None of them gathers enough, while an object that pauses keeps its credit.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from numpy import float32 as f32
from numpy import float64 as f64

from motionseg.motion.cues.interface import Cue, FrameState
from motionseg.motion.geometry.grids import coarse_shape, pull, quantiles
from motionseg.motion.plan import Plan, strictness
from motionseg.solver.compiled import kernel


class Tuning(NamedTuple):
    """An object is confirmed at a credit of 1. Gains and losses are for one frame."""

    most: float = 3.0  # credit, so that a confirmed object can still be overturned
    per_explained: float = 5.0  # gain if its motion explains all the change under it
    chance: float = 0.15  # share of the change that a wrong motion explains too
    changing: float = 0.4  # gain if a third of it changes, as when it is too fast for the flow
    per_drift: float = 0.3  # gain for each log odds of drift
    per_contrast: float = 0.3  # and of contrast
    half_area: float = 15.0  # cells at which an object gains half as much from its motion
    line: float = 0.08  # width over length, up to which an object gains nothing
    blob: float = 0.2  # and from which it gains in full
    parallax: float = 0.5  # loss if all its motion is parallax
    most_gain: float = 0.5  # so that no single frame confirms an object
    decay: float = 0.05  # loss of an unconfirmed object, so that rare changes do not add up
    fade: float = 0.8  # share of its credit that is left where an object was lost
    doubt: float = 30.0  # log odds against whatever is not confirmed


TUNING = Tuning()


class Confirmation(Cue):
    """Its note on a frame is each object's credit, and where objects are believed."""

    def __init__(self, shape: tuple[int, ...], plan: Plan) -> None:
        self._credit: np.ndarray = np.zeros(coarse_shape(shape), f32)

    def judge(self, frame: FrameState) -> None:
        objects, residual, evidence = frame.objects, frame.residual, frame.evidence
        if frame.backward:  # the flow often loses small objects, so credit also stays in place
            self._credit = cv2.max(pull(self._credit, frame.backward.coarse_sources), self._credit)
        error = residual.errors[0] if frame.motions else objects.error
        strict = strictness(frame.view.options.sensitivity) ** 0.5
        noise = strict * (1 + 2 * quantiles(error, residual.seen, 0.5)[0])
        fields = self._credit, error, objects.error, evidence.drift, evidence.contrast
        means = _means(
            objects.labels, objects.count, objects.cover, (*fields, residual.parallax), noise
        )
        eagerness = 1 / strict if frame.backward else 0.0
        credit = _credit(means, noise, eagerness, frame.view.damaged, TUNING)
        frame.notes[self] = credit, (credit >= 1).view(np.uint8).take(objects.nearest)
        evidence.doubt = _doubt(frame.notes[self][1])

    def learn(self, frame: FrameState) -> None:
        own = cv2.dilate(frame.notes[self][0].take(frame.objects.labels), np.ones((3, 3), np.uint8))
        self._credit = np.where(own > 0, own, self._credit * TUNING.fade * (self._credit > 1))

    def revise(self, frames: Sequence[FrameState], count: int) -> None:
        """An object that is confirmed later was there all along."""
        later = None
        for index, frame in reversed(list(enumerate(frames))):
            believed = frame.notes[self][1]
            if later is not None and frame.forward:
                believed = believed | pull(later, frame.forward.coarse_sources)
            if index < count:
                frame.evidence.doubt = _doubt(believed)
            later = believed


def _doubt(believed: np.ndarray) -> np.ndarray:
    return (believed == 0) * f32(TUNING.doubt)


@kernel
def _means(
    labels: np.ndarray, count: int, cover: np.ndarray, fields: tuple[np.ndarray, ...], noise: float
) -> np.ndarray:
    """A row for each object, as `_credit` unpacks it: its area, and then means over that."""
    credit, before, after, drift, contrast, parallax = fields
    means = np.zeros((count, 13))
    for row in range(labels.shape[0]):
        for column in range(labels.shape[1]):
            if labels[row, column]:
                label = labels[row, column]
                at, x, y = (row, column), float(column), float(row)
                terms = (
                    1.0, x, y, x * x, x * y, y * y,
                    f64(credit[at]), f64(before[at]), f64(after[at]),
                    1.0 * (before[at] > 2 * noise), max(f64(drift[at]), 0.0),
                    max(f64(contrast[at]), 0.0), f64(parallax[at]),
                )  # fmt: skip
                for k in range(13):
                    means[label, k] += cover[at] * terms[k]
    for label in range(1, count):
        for k in range(1, 13):
            means[label, k] /= means[label, 0]
    return means


@kernel
def _credit(
    means: np.ndarray, noise: float, eagerness: float, damaged: bool, tuning: Tuning
) -> np.ndarray:
    """Each object's credit after this frame."""
    credits = np.zeros(len(means), np.float32)
    for label in range(1, len(means)):
        area, x, y, xx, xy, yy, credit, before, after, changed, drift, contrast, parallax = means[
            label
        ]
        xx, xy, yy = xx - x * x, xy - x * y, yy - y * y
        squared_length = 6 * (xx + yy + np.hypot(xx - yy, 2 * xy)) + 1  # as if it were a rectangle
        fullness = (area / squared_length - tuning.line) / (tuning.blob - tuning.line)
        explained = max((before - after) / max(before - noise / 2 + 1.5, 1.5) - tuning.chance, 0.0)
        size = area / (area + tuning.half_area)
        gain = size * tuning.per_explained * explained
        if not damaged:  # damage flickers and creeps too, but no motion explains it
            gain += max(size, 0.5) * tuning.changing * min(3 * changed, 1.0)
            gain += tuning.per_drift * drift + tuning.per_contrast * contrast
        gain *= eagerness * min(max(fullness, 0.0), 1.0) * (1 - parallax) ** 2
        gain = min(gain, tuning.most_gain)
        loss = tuning.parallax * max(2 * parallax - 1, 0.0) + tuning.decay * (credit < 1)
        credits[label] = min(max(credit + gain - loss, 0.0), tuning.most)
    return credits
