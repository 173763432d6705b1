"""The step for `a`: fit the camera's motion to the background, and take it out of the flow.

A large object that the camera follows is a second rigid motion. The camera's is told from it as
the one that owns the frame's border and the pixels that the last mask left.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import cv2
import numpy as np

from motionseg.motion.cues.interface import FrameState, Residual
from motionseg.motion.geometry.frame_pairs import Motion, mismatch
from motionseg.motion.geometry.grids import length, quantiles, warp
from motionseg.motion.geometry.homography import camera_flow, disagreement, fit_flow, rescaled


class Tuning(NamedTuple):
    masked_out: float = 0.9  # share of its weight that a marked pixel loses; the mask may be wrong
    centre: float = 0.2  # the weight of the frame's centre, where that of its border is 1
    robust_steps: int = 10  # of reweighted least squares
    inliers: float = 0.3  # the share of the weight that the camera is sure to explain
    noise_level: float = 0.35  # the quantile of the residual that lies on the background
    noise_factor: float = 2.0  # the residual's noise, in that quantile
    noise_floor: float = 0.05  # working pixels a frame; no flow is more exact
    camera_error: float = 0.03  # further noise, as a share of the camera's own speed


TUNING = Tuning()


def fit_camera(frame: FrameState, expected: np.ndarray) -> None:
    """Give the frame its cameras and their residual. `expected` is a guess at its coarse mask."""
    view, motions = frame.view, frame.motions
    weights = (1 - TUNING.masked_out * expected) * _border_weights(expected.shape)
    model, robust = view.options.camera_model, (TUNING.robust_steps, TUNING.inliers)
    coarse = [fit_flow(m.coarse_flow, weights * m.reliability, model, *robust) for m in motions]
    frame.cameras = [rescaled(camera, 2, 2) for camera in coarse]
    zeros = np.zeros_like(expected)
    if not motions:
        still = np.dstack([zeros, zeros])
        frame.residual = Residual(
            vectors=still, speed=zeros, seen=zeros > 0, parallax=zeros, errors=[]
        )
        return
    vectors, speed, seen = _residual(motions, coarse)
    travel = disagreement(frame.cameras[0], np.eye(3), view.grey.shape) / abs(motions[0].frames)
    low, median = quantiles(speed, seen, TUNING.noise_level, 0.5)
    frame.residual = Residual(
        vectors=vectors,
        speed=speed,
        seen=seen,
        parallax=zeros,
        errors=[
            mismatch(
                view.grey, warp(motion.neighbour, camera, view.grey.shape, cv2.BORDER_REPLICATE)
            )
            for motion, camera in zip(motions, frame.cameras, strict=True)
        ],
        median=median,
        travel=travel,
        noise=TUNING.noise_factor * low + TUNING.noise_floor + TUNING.camera_error * travel,
    )


@functools.lru_cache(maxsize=8)
def _border_weights(shape: tuple[int, ...]) -> np.ndarray:
    down, across = (np.abs(np.linspace(-1, 1, side, dtype=np.float32)) for side in shape)
    return TUNING.centre + (1 - TUNING.centre) * np.maximum(down[:, None], across) ** 4


def _residual(
    motions: list[Motion], cameras: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coarse flow less the cameras' in working pixels, its length, and where it is known."""
    residuals, speeds, seen = [], [], [motion.coarse_seen for motion in motions]
    for motion, camera, known in zip(motions, cameras, seen, strict=True):
        rate, own = 2 / motion.frames, camera_flow(camera, known.shape)
        residuals.append(cv2.addWeighted(motion.coarse_flow, rate, own, -rate, 0))
        speeds.append(length(residuals[-1]) * known)
    if len(motions) == 1:
        return residuals[0], speeds[0], seen[0]
    # Occlusion spoils the flow ahead of an object one way in time, and behind it the other.
    both = (seen[0] & seen[1]).view(np.uint8)
    speed = cv2.copyTo(cv2.min(speeds[0], speeds[1]), both, cv2.max(speeds[0], speeds[1]))
    return cv2.addWeighted(residuals[0], 0.5, residuals[1], 0.5, 0), speed, seen[0] | seen[1]
