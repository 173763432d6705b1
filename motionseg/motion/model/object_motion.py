"""The step for `s`: each object's own motion, relative to the camera's.

An object is a connected part of the mask. Its motion is affine (the paper's `s = P2 a2`), and what
that leaves of the residual is shrunk towards zero (its `lambda1 |s|`), so that limbs keep their own
motion and noise does not. Off the objects `s` is exactly zero.
"""

import cv2
import numpy as np

from motionseg.motion.evidence.frame_state import FrameState, Objects
from motionseg.motion.geometry.grids import halved
from motionseg.solver.compiled import kernel

_ROBUST_STEPS = 3  # of reweighted least squares
_RIDGE = 2.0  # squared cells added to an object's extent, so that a small one only shifts
_SHRINKAGE = 3.0  # `lambda1`, in the residual's noise
_REACH = 5  # cells round an object in which its motion is tried
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


def marked_cells(frame: FrameState) -> np.ndarray:
    """Coarse bool: the cells that the frame's latest mask touches."""
    return halved((frame.mask > 0.5) * np.uint8(255)) > 0


def fit_objects(frame: FrameState, marked: np.ndarray) -> None:
    """Split a coarse bool mask into objects, and fit their motions to the residual."""
    residual = frame.residual
    count, labels = cv2.connectedComponents(marked.view(np.uint8))
    nearest, affine = labels, np.zeros_like(residual.vectors)
    if frame.motions and count > 1:
        around = cv2.dilate(labels.astype(np.uint16), _CROSS, iterations=_REACH)
        nearest = np.where(marked, labels, around)
        models = _fit(labels, count, residual.vectors, frame.view.texture, residual.noise)
        _evaluate(nearest, models, affine)
    frame.objects = Objects(count=count, labels=labels, nearest=nearest, affine=affine)


def object_flow(frame: FrameState) -> np.ndarray:
    """`s` on the coarse grid, to be read on the mask only."""
    vectors, price = frame.residual.vectors, _SHRINKAGE * frame.residual.noise
    return vectors - (vectors - frame.objects.affine).clip(-price, price)


@kernel
def _fit(
    labels: np.ndarray, count: int, vectors: np.ndarray, weights: np.ndarray, noise: float
) -> np.ndarray:
    """Each label's (2, 3) map from (1, x, y) to its motion, by reweighted least squares."""
    rows, columns = np.nonzero(labels)
    models, scale = np.zeros((count, 2, 3)), np.full(count, 1e6)
    for _ in range(_ROBUST_STEPS):
        sums = np.zeros((count, 13))
        for i in range(rows.size):
            label, x, y = labels[rows[i], columns[i]], float(columns[i]), float(rows[i])
            measured, model = vectors[rows[i], columns[i]], models[label]
            u, v = np.float64(measured[0]), np.float64(measured[1])
            error = (u - model[0, 0] - model[0, 1] * x - model[0, 2] * y) ** 2
            error += (v - model[1, 0] - model[1, 1] * x - model[1, 2] * y) ** 2
            weight = weights[rows[i], columns[i]] * scale[label] / (scale[label] + error)
            terms = (1.0, x, y, x * x, x * y, y * y, u, u * x, u * y, v, v * x, v * y, error)
            for k in range(13):
                sums[label, k] += weight * terms[k]
        for label in range(1, count):
            mean = sums[label] / max(sums[label, 0], 1e-12)
            x, y, ridge = mean[1], mean[2], _RIDGE
            xx, xy, yy = mean[3] - x * x + ridge, mean[4] - x * y, mean[5] - y * y + ridge
            for axis in range(2):
                shift = mean[6 + 3 * axis]
                with_x, with_y = mean[7 + 3 * axis] - shift * x, mean[8 + 3 * axis] - shift * y
                per_x = (with_x * yy - with_y * xy) / (xx * yy - xy * xy)
                per_y = (with_y * xx - with_x * xy) / (xx * yy - xy * xy)
                models[label, axis, 0] = shift - per_x * x - per_y * y
                models[label, axis, 1], models[label, axis, 2] = per_x, per_y
            scale[label] = mean[12] / 4 + noise * noise
    return models


@kernel
def _evaluate(labels: np.ndarray, models: np.ndarray, flow: np.ndarray) -> None:
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            if labels[y, x]:
                label = labels[y, x]
                for axis in range(2):
                    model = models[label, axis]
                    flow[y, x, axis] = model[0] + model[1] * x + model[2] * y
