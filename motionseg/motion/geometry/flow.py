"""Optical flow between two grey frames, measured after the camera's motion is roughly undone.

Farnebäck reports no motion on flat areas and loses fast motion. Between aligned frames both faults
turn into "moves with the camera", which is the right guess.
"""

import cv2
import numpy as np

from motionseg.motion.geometry.grids import pixel_grid, sample
from motionseg.motion.geometry.homography import disagreement, fit_points, rescaled

_SMALLEST_SIDE = 48  # DIS crashes on thinner frames, so they are padded
_TRACKING_PIXELS = 30_000  # larger frames are halved before the camera is tracked
_TRACKED_POINTS = 110
_WEAK_CORNER = 0.003  # the least eigenvalue at which a point gets half its weight
_OCTAVES = 2  # that Farnebäck starts below its own size, to catch fast objects
_WINDOW = 7  # pixels; a larger one blurs outlines, and a smaller one follows noise
_ITERATIONS = (2, 3, 3)  # of Farnebäck at each octave, by the effort
_REFINEMENTS = (3, 5, 5)  # variational steps at its own size


def track_camera(
    grey: np.ndarray, other: np.ndarray, weights: np.ndarray, camera_model: str, levels: int
) -> np.ndarray:
    """The homography from `grey` to `other`, by a grid of points tracked over `levels` octaves."""
    weights = sample(weights, _TRACKED_POINTS)
    points = sample(pixel_grid(grey.shape), _TRACKED_POINTS).copy().reshape(-1, 1, 2)
    stop = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.03)
    moved, found, corner = cv2.calcOpticalFlowPyrLK(
        grey, other, points, None,
        winSize=(9, 9), maxLevel=levels, criteria=stop, flags=cv2.OPTFLOW_LK_GET_MIN_EIGENVALS,
    )  # fmt: skip
    corner = np.where(found, corner, 0).ravel()
    weights = weights.ravel() * corner / (corner + _WEAK_CORNER)
    if np.count_nonzero(weights) < 10:
        return np.eye(3)
    return fit_points(points, moved - points, weights, camera_model, robust_steps=8)


def coarse_camera(grey: np.ndarray, other: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """An affine map from `grey` to `other`, good to about a pixel."""
    height, width = grey.shape
    if grey.size > _TRACKING_PIXELS and min(height, width) >= _SMALLEST_SIDE:
        half = coarse_camera(cv2.pyrDown(grey), cv2.pyrDown(other), weights[::2, ::2])
        return rescaled(half, 2, 2)
    camera = track_camera(grey, other, weights, "affine", levels=3)
    if 0.5 < np.linalg.det(camera) < 2 and disagreement(camera, np.eye(3), grey.shape) < width:
        return camera
    return np.eye(3)


def dense_flow(grey: np.ndarray, other: np.ndarray, algorithm: str, effort: int) -> np.ndarray:
    """(H, W, 2) float32: where each pixel of `grey` is in `other`, less where it is now.

    `effort` is 0, 1 or 2; each step halves the size of the finest detail.
    """
    (height, width), grey, other = grey.shape, grey.copy(), other.copy()  # DIS takes no views
    if min(height, width) < _SMALLEST_SIDE:
        padding = (0, max(0, _SMALLEST_SIDE - height)), (0, max(0, _SMALLEST_SIDE - width))
        grey, other = np.pad(grey, padding, "edge"), np.pad(other, padding, "edge")
        return np.ascontiguousarray(dense_flow(grey, other, algorithm, effort)[:height, :width])
    return _dis(grey, other, effort) if algorithm == "dis" else _farneback(grey, other, effort)


def _farneback(grey: np.ndarray, other: np.ndarray, effort: int) -> np.ndarray:
    """Farnebäck's flow is smooth, so half the size does; the refinement brings the detail back."""
    pair = (grey, other) if effort == 2 else (cv2.pyrDown(grey), cv2.pyrDown(other))
    pyramid = [pair]  # OpenCV's own stops at 32 pixels, which is too soon at this size
    for _ in range(_OCTAVES):
        if min(pyramid[-1][0].shape) >= 3 * _WINDOW:  # in little more than a window it diverges
            pyramid.append((cv2.pyrDown(pyramid[-1][0]), cv2.pyrDown(pyramid[-1][1])))
    flow: np.ndarray = np.zeros((1, 1, 2), np.float32)
    for first, second in reversed(pyramid):
        flow = cv2.calcOpticalFlowFarneback(
            first, second, cv2.resize(2 * flow, first.shape[::-1]), pyr_scale=0.5, levels=0,
            winsize=_WINDOW, iterations=_ITERATIONS[effort], poly_n=5,
            poly_sigma=1.1, flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        )  # fmt: skip
    flow = _refined(pair[0], pair[1], flow, _REFINEMENTS[effort])
    if effort == 2:
        return flow
    flow = cv2.resize(2 * flow, grey.shape[::-1])
    return _refined(grey, other, flow, 1) if effort else flow


def _refined(grey: np.ndarray, other: np.ndarray, flow: np.ndarray, steps: int) -> np.ndarray:
    """The flow after some variational steps."""
    refinement = cv2.VariationalRefinement.create()
    refinement.setFixedPointIterations(steps)
    return refinement.calc(grey, other, flow)


def _dis(grey: np.ndarray, other: np.ndarray, effort: int) -> np.ndarray:
    preset = cv2.DISOpticalFlow_PRESET_MEDIUM if effort else cv2.DISOpticalFlow_PRESET_FAST
    dis = cv2.DISOpticalFlow.create(preset)
    dis.setFinestScale(2 - effort)
    dis.setPatchSize(8 if effort else 6)  # on the coarsest grid, a larger one blurs small objects
    dis.setPatchStride(4 if effort else 3)
    if not effort:
        dis.setGradientDescentIterations(8)
        dis.setVariationalRefinementIterations(4)
    return dis.calc(grey, other, None)  # type: ignore[call-overload]
