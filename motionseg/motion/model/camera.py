"""The step for `a`: fit the camera's motion to the background, and take it out of the flow.

A large object that the camera follows is a second rigid motion. The camera's is told from it as
the one that owns the frame's border and the pixels that the last mask left.
"""

import cv2
import numpy as np

from motionseg.motion.evidence.background import Background
from motionseg.motion.evidence.frame_state import FrameState, Residual
from motionseg.motion.geometry.grids import DOUBT, border_weights, coarse_shape, length, quantiles
from motionseg.motion.geometry.homography import camera_flow, disagreement, fit_flow, rescaled

_ROBUST_STEPS = 10  # of reweighted least squares
_INLIERS = 0.3  # the share of the weight that the camera is sure to explain
_STILL_FRAMES = 3  # in which the background stays in place, for the camera to be still
STILL = 0.3  # pixels a frame; a still camera's fit that travels further is wrong
_NOISE_FLOOR = 0.03  # pixels a frame; no flow is more exact


def fit_camera(frame: FrameState, expected: np.ndarray, background: Background) -> None:
    """Give the frame its cameras and their residual. `expected` is a guess at its coarse mask."""
    weights = np.where(expected, np.float32(DOUBT), 1) * border_weights(expected.shape)
    settings = frame.view.options.camera_model, _ROBUST_STEPS, _INLIERS
    frame.cameras = [
        rescaled(fit_flow(motion.coarse_flow, weights * motion.reliability, *settings), 2, 2)
        for motion in frame.motions
    ]
    background.follow(frame)
    if background.still_frames >= _STILL_FRAMES and _travel(frame) > STILL:
        # Traffic, water or someone close by has drawn the fit along.
        frame.cameras = [np.eye(3) for _ in frame.cameras]
    frame.residual = _residual(frame)


def _travel(frame: FrameState) -> float:
    distance = disagreement(frame.cameras[0], np.eye(3), frame.view.grey.shape)
    return distance / abs(frame.motions[0].frames)


def _residual(frame: FrameState) -> Residual:
    shape, motions = coarse_shape(frame.view.grey.shape), frame.motions
    if not motions:
        zeros, still = np.zeros(shape, np.float32), np.zeros((*shape, 2), np.float32)
        return Residual(
            each=[], vectors=still, speed=zeros, seen=zeros > 0, camera=still, travel=0, noise=0
        )
    own = [
        camera_flow(rescaled(camera, 0.5, 0.5), shape) * (2 / motion.frames)
        for motion, camera in zip(motions, frame.cameras, strict=True)
    ]
    each = [
        cv2.copyTo(m.coarse_flow * (2 / m.frames) - flow, m.coarse_seen.view(np.uint8))
        for m, flow in zip(motions, own, strict=True)
    ]
    vectors, speed, seen = each[0], length(each[0]), motions[0].coarse_seen
    if len(motions) > 1:
        # Occlusion spoils the flow ahead of an object one way in time, and behind it the other.
        other, both = length(each[1]), (seen & motions[1].coarse_seen).view(np.uint8)
        vectors = cv2.copyTo((each[0] + each[1]) / 2, both, each[0] + each[1])
        speed = cv2.copyTo(cv2.min(speed, other), both, speed + other)
        seen = seen | motions[1].coarse_seen
    pace, noise = _travel(frame), quantiles(speed, seen, _INLIERS)[0] + _NOISE_FLOOR
    return Residual(
        each=each, vectors=vectors, speed=speed, seen=seen, camera=own[0], travel=pace, noise=noise
    )
