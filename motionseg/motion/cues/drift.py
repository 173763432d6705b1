"""Slow objects: the residual is averaged along the flow, which lengthens its baseline.

The flow's errors cancel from frame to frame, while a steady creep adds up.
"""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np
from numpy import float32 as f32

from motionseg.motion.cues.interface import Cue, FrameState
from motionseg.motion.geometry.grids import capped_log, coarse_shape, pull, quantiles
from motionseg.motion.plan import Plan, strictness
from motionseg.solver.compiled import kernel


class Tuning(NamedTuple):
    """Speeds are in working pixels a frame. Steadiness is the length of the mean direction."""

    memory: f32 = f32(0.9)  # share of the means that is left after a frame
    noise_factor: float = 4.0  # the threshold on the mean speed, in its medians
    floor: float = 0.005  # added to that threshold, for footage with no noise
    per_travel: float = 0.05  # and this share of the camera's speed, since parallax is steady too
    peak_share: float = 0.45  # of the largest mean speed nearby; flow blurs past an outline
    slow: f32 = f32(0.4)  # the speed at which this cue gives way to that of single frames
    aimless: f32 = f32(0.45)  # the steadiness at which the evidence is limited to zero
    per_steadiness: f32 = f32(12)  # log odds by which that limit rises with the steadiness
    fast_share: float = 0.45  # of a single frame's speed nearby, which blurs as far
    exact: float = 0.02  # grey levels; a picture that changes by less is not moving
    reach: int = 6  # coarse cells that count as nearby
    path_noise: float = 0.3  # median residuals added to the path, so that noise is never steady
    cap: float = 3.0  # log odds


TUNING = Tuning()


class Drift(Cue):
    """Pixels whose residual keeps its direction are objects, however small it is."""

    def __init__(self, shape: tuple[int, ...], plan: Plan) -> None:
        self._means = np.zeros((*coarse_shape(shape), 3), f32)  # of the velocity, and of its length

    def weigh(self, frame: FrameState) -> None:
        residual, view = frame.residual, frame.view
        if frame.backward:
            self._means = pull(self._means, frame.backward.coarse_sources)
        own = residual.speed * (1 - residual.parallax)
        if frame.motions:  # the flow has steady errors too, but they fit worse than no motion
            own *= cv2.min(residual.errors[0] / (frame.motions[0].flow_error + TUNING.exact), 1.0)
        noise = f32(TUNING.path_noise * (residual.median + TUNING.floor))
        drift, limit = _advance(self._means, residual.vectors, own, view.texture, noise, TUNING)
        (median,) = quantiles(drift, residual.seen, 0.5)
        least = TUNING.noise_factor * median + TUNING.floor + TUNING.per_travel * residual.travel
        least *= strictness(view.options.sensitivity)
        fastest = np.maximum(drift, TUNING.fast_share * residual.speed)
        nearby = cv2.dilate(fastest, np.ones((2 * TUNING.reach + 1,) * 2, np.uint8))
        ratio = drift / np.maximum(TUNING.peak_share * nearby, least)
        frame.evidence.drift = cv2.min(
            2 * capped_log(ratio, -TUNING.cap / 2, TUNING.cap / 2), limit
        )


@kernel
def _advance(
    means: np.ndarray,
    vectors: np.ndarray,
    speed: np.ndarray,
    texture: np.ndarray,
    noise: f32,
    tuning: Tuning,
) -> tuple[np.ndarray, np.ndarray]:
    """Average one more frame in. Returns the mean velocity's length, and the evidence's limit."""
    drift, limit = np.empty_like(speed), np.empty_like(speed)
    sums, flow, speeds, textures = means.ravel(), vectors.ravel(), speed.ravel(), texture.ravel()
    drifts, limits, kept = drift.ravel(), limit.ravel(), tuning.memory
    for i in range(speeds.size):
        x, y, own = flow[2 * i], flow[2 * i + 1], speeds[i]
        slowness = f32(1) / (f32(1) + (own / tuning.slow) * (own / tuning.slow))
        pace = (f32(1) - kept) * own * slowness  # so a fast object leaves no trail
        scale = pace / np.sqrt(x * x + y * y + f32(1e-12))
        u, v = kept * sums[3 * i] + scale * x, kept * sums[3 * i + 1] + scale * y
        path = kept * sums[3 * i + 2] + pace
        sums[3 * i], sums[3 * i + 1], sums[3 * i + 2] = u, v, path
        drifts[i] = np.sqrt(u * u + v * v)
        steadiness = drifts[i] / (path + noise) * textures[i] * slowness
        limits[i] = tuning.per_steadiness * (steadiness - tuning.aimless)
    return drift, limit
