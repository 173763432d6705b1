"""Evidence from motion: how far each pixel's flow is from the camera's, on the frame's own scale.

Evidence is a log ratio, positive for foreground; the mask step's cost is its negative. With the
object flow `d` minimised out, a heavy-tailed background error and a flat price on any non-zero
`d` leave `2 log(|r| / threshold)` for a residual `r`, which is capped so that no pixel dominates.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import cv2
import numpy as np

from motionseg.motion.camera import camera_flow, disagreement
from motionseg.motion.grids import length, quantiles, warp
from motionseg.motion.measure import Motion, View, mismatch
from motionseg.motion.parallax import Parallax
from motionseg.motion.presets import Cues, strictness

CAP = 3.0
PEAK = 0.985  # the quantile of the residual that stands for the objects' speed
_PEAK_SHARE = 0.4  # flow smears past an outline; cutting at a share of the peak finds it again
_NOISE_FACTOR = 1.8  # times the median residual
_FLOOR = 0.05  # working pixels
_STEADY_MEMORY = 0.7
_GREY_NOISE = 2.0
_LEAST_CLARITY, _MOST_CLARITY = 0.5, 8.0
_SOME_GAIN, _CLEAR_GAIN = 0.1, 0.3  # nearby gains that allow no evidence, and the full cap
_GK = 9


@dataclasses.dataclass(frozen=True)
class MotionEvidence:
    """One frame's motion, once the camera's is taken out."""

    evidence: np.ndarray
    clarity: float  # how far the motion stands out of the noise: the frame's weight among others
    noise: float  # the median residual
    residual: np.ndarray  # (h, w, 2): pixels a frame, forward in time
    steady: np.ndarray  # the residual, averaged along the flow; ripples and flutter cancel in it


def log_ratio(speed: np.ndarray, noise: float, peak: float, strict: float) -> np.ndarray:
    """The capped evidence of residual lengths, given their median and their near-maximum."""
    threshold = max(strict * (_NOISE_FACTOR * noise + _FLOOR), strict**0.5 * _PEAK_SHARE * peak)
    limit = np.float32(np.exp(CAP / 2))
    ratio = (speed * np.float32(1 / threshold)).clip(1 / limit, limit)
    return 2 * np.log(ratio, out=ratio)


def judge_motion(
    view: View,
    motions: Sequence[Motion],
    cameras: Sequence[np.ndarray],
    steady: np.ndarray,
    cues: Cues,
) -> MotionEvidence:
    """Weigh a frame's flow to one or both neighbours. `steady` is carried from the last frame."""
    strict = strictness(view.options.sensitivity)
    residual, speed, seen = _residual(motions, cameras)
    travel = disagreement(cameras[0], np.eye(3), seen.shape) / abs(motions[0].frames)
    parallax = Parallax(seen, view.content, travel, cues.parallax)

    def weigh(speed: np.ndarray) -> tuple[np.ndarray, float, float]:
        (noise,) = quantiles(speed, seen, 0.5)
        parallax.remove(speed, noise)
        (peak,) = quantiles(speed, seen, PEAK)
        return log_ratio(speed, noise, peak, strict), noise, peak

    evidence, noise, peak = weigh(speed)
    if cues.steadiness:
        steady = cv2.addWeighted(steady, _STEADY_MEMORY, residual, 1 - _STEADY_MEMORY, 0)
        lasting, _, _ = weigh(length(steady) * seen)
        evidence = cv2.addWeighted(evidence, 1 - cues.steadiness, lasting, cues.steadiness, 0)
    if cues.photometry:
        gain = _flow_gain(view.grey, motions, cameras)
        evidence = cv2.min(cv2.scaleAdd(gain, cues.photometry, evidence), _ceiling(gain))
    clarity = min(max(peak / (_NOISE_FACTOR * noise + _FLOOR), _LEAST_CLARITY), _MOST_CLARITY)
    return MotionEvidence(evidence, clarity, noise, residual, steady)


def _residual(
    motions: Sequence[Motion], cameras: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The flow less the camera's, its length, and where it is known."""
    residuals, speeds = [], []
    for motion, camera in zip(motions, cameras, strict=True):
        rate = 1 / motion.frames
        residual = cv2.addWeighted(
            motion.flow, rate, camera_flow(camera, motion.seen.shape), -rate, 0
        )
        residuals.append(residual)
        speeds.append(length(residual) * motion.seen)
    if len(motions) == 1:
        return residuals[0], speeds[0], motions[0].seen
    # Occlusion spoils the flow ahead of an object one way in time, and behind it the other.
    both = (motions[0].seen & motions[1].seen).view(np.uint8)
    speed = cv2.copyTo(cv2.min(speeds[0], speeds[1]), both, cv2.max(speeds[0], speeds[1]))
    mean = cv2.addWeighted(residuals[0], 0.5, residuals[1], 0.5, 0)
    return mean, speed, motions[0].seen | motions[1].seen


def _flow_gain(
    grey: np.ndarray, motions: Sequence[Motion], cameras: Sequence[np.ndarray]
) -> np.ndarray:
    """The capped log ratio of the grey-level errors that the camera and the flow leave."""
    gain = np.zeros(grey.shape, np.float32)
    for motion, camera in zip(motions, cameras, strict=True):
        predicted = warp(motion.neighbour, camera, grey.shape, cv2.BORDER_REPLICATE)
        ratio = (mismatch(grey, predicted) + _GREY_NOISE) / (motion.flow_error + _GREY_NOISE)
        cv2.accumulate(np.log(ratio, out=ratio).clip(-1, 1), gain, motion.seen.view(np.uint8))
    return gain / len(motions)


def _ceiling(gain: np.ndarray) -> np.ndarray:
    """The most evidence allowed: flow counts only near where the camera fails on the picture."""
    height, width = gain.shape
    whole_cells = gain[: max(height // 4 * 4, 1), : max(width // 4 * 4, 1)]
    cells = max(1, width // 4), max(1, height // 4)
    coarse = cv2.blur(cv2.resize(whole_cells, cells, interpolation=cv2.INTER_AREA), (2, 2))
    nearby = cv2.dilate(coarse, np.ones((_GK, _GK), np.uint8))
    share = (nearby - _SOME_GAIN) / (_CLEAR_GAIN - _SOME_GAIN)
    return cv2.resize(CAP * share.clip(-1, 1.2), (width, height))
