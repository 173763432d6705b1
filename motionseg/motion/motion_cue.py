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

from motionseg.motion.camera import camera_flow
from motionseg.motion.grids import length, quantiles, warp
from motionseg.motion.measure import Motion, View, mismatch
from motionseg.motion.presets import Cues, strictness
from motionseg.solver.compiled import kernel

CAP = 3.0
_NOISE_FACTOR = 1.8  # times the median residual
_FLOOR = 0.05  # working pixels
_PEAK_LEVEL = 0.985
_PEAK_SHARE = 0.4  # flow smears past an outline; cutting at a share of the peak finds it again
_KEPT_AT_BORDER = 0.2  # so that an object that enters the frame still shows
_PARALLAX_LIMIT = 20.0  # times the median residual: a scene that fits the camera has no parallax
_STEADY_MEMORY = 0.7
_GREY_NOISE = 2.0
_MOST_CLARITY = 8.0
_G0, _G1, _GK, _GP = 0.1, 0.3, 9, 1.0


@dataclasses.dataclass(frozen=True)
class MotionEvidence:
    """One frame's motion, once the camera's is taken out."""

    evidence: np.ndarray
    clarity: float  # how far the motion stands out of the noise: the frame's weight among others
    noise: float  # the median residual
    residual: np.ndarray  # (h, w, 2): pixels a frame, forward in time
    steady: np.ndarray  # the residual, averaged along the flow; ripples and flutter cancel in it


def speed_scale(speed, seen):
    return quantiles(speed, seen, 0.5, _PEAK_LEVEL)


def log_ratio(speed: np.ndarray, noise: float, peak: float, strict: float) -> np.ndarray:
    """The capped evidence of residual lengths, given their median and their near-maximum."""
    threshold = max(strict * (_NOISE_FACTOR * noise + _FLOOR), strict**0.5 * _PEAK_SHARE * peak)
    limit = np.exp(CAP / 2)
    ratio = cv2.min(cv2.max(speed * np.float32(1 / threshold), 1 / limit), limit)  # type: ignore[call-overload]
    return 2 * np.log(ratio, out=ratio)


def judge_motion(
    view: View,
    motions: Sequence[Motion],
    cameras: Sequence[np.ndarray],
    steady: np.ndarray | None,
    cues: Cues,
) -> MotionEvidence:
    """Weigh a frame's flow to one or both neighbours. `steady` is carried from the last frame."""
    shape, strict = view.grey.shape, strictness(view.options.sensitivity)
    speed = residual = gain = seen = None
    noise = 0.0
    for motion, camera in zip(motions, cameras, strict=True):
        own = motion.flow - camera_flow(camera, shape)
        own *= np.float32(1 / motion.frames)
        own_speed, own_noise = _without_parallax(own, motion.seen, view.content, cues.parallax)
        own_gain = _flow_gain(view.grey, motion, camera)
        noise += own_noise / len(motions)
        if speed is None:
            speed, residual, gain, seen = own_speed, own, own_gain, motion.seen
        else:
            # Occlusion spoils the flow ahead of an object one way in time and behind it the other.
            both = (seen & motion.seen).view(np.uint8)
            speed = cv2.copyTo(cv2.min(speed, own_speed), both, cv2.max(speed, own_speed))
            residual, gain, seen = (residual + own) / 2, (gain + own_gain) / 2, seen | motion.seen
    (peak,) = quantiles(speed, seen, _PEAK_LEVEL)
    evidence = log_ratio(speed, noise, peak, strict)

    if steady is None:
        steady = residual
    else:
        steady = cv2.addWeighted(steady, _STEADY_MEMORY, residual, 1 - _STEADY_MEMORY, 0)
    if cues.steadiness:
        drift, drift_noise = _without_parallax(steady, seen, view.content, cues.parallax)
        lasting = log_ratio(drift, drift_noise, *quantiles(drift, seen, _PEAK_LEVEL), strict)
        evidence = cv2.addWeighted(evidence, 1 - cues.steadiness, lasting, cues.steadiness, 0)
    if cues.photometry:
        evidence = cv2.scaleAdd(gain, cues.photometry, evidence)
        if _GP:
            small = cv2.resize(
                gain, (max(1, shape[1] // 4), max(1, shape[0] // 4)), interpolation=cv2.INTER_AREA
            )
            near = cv2.dilate(cv2.blur(small, (2, 2)), np.ones((_GK, _GK), np.uint8))
            limit = np.clip((near - _G0) / (_G1 - _G0), -1, 1.2) * CAP
            evidence = cv2.min(evidence, cv2.resize(limit, shape[::-1]))
    clarity = min(peak / (_NOISE_FACTOR * noise + _FLOOR), _MOST_CLARITY)
    return MotionEvidence(evidence, max(clarity, 0.5), noise, residual, steady)


def _flow_gain(grey: np.ndarray, motion: Motion, camera: np.ndarray) -> np.ndarray:
    """The capped log ratio of the grey-level errors that the camera and the flow leave."""
    camera_error = mismatch(grey, warp(motion.neighbour, camera, grey.shape, cv2.BORDER_REPLICATE))
    ratio = (camera_error + _GREY_NOISE) / (motion.flow_error + _GREY_NOISE)
    return np.log(ratio, out=ratio).clip(-1, 1, out=ratio) * motion.seen


def _without_parallax(
    residual: np.ndarray, seen: np.ndarray, content: tuple[slice, slice], share: float
) -> tuple[np.ndarray, float]:
    """The residual's length, less a share of what connects to the border; and its median.

    Ground, walls and foliage run out of the frame, and objects mostly do not.
    """
    speed = length(residual) * seen
    (noise,) = quantiles(speed, seen, 0.5)
    inner = speed[content]
    if share and min(inner.shape) >= 16:
        half = cv2.resize(inner, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_LINEAR)
        seeds = np.minimum(half, _PARALLAX_LIMIT * noise)
        rim = cv2.erode(
            cv2.resize(seen[content].view(np.uint8), half.shape[::-1], interpolation=0),
            np.ones((5, 5), np.uint8),
            borderValue=(0,),
        )
        seeds *= 1 - rim
        _reconstruct(seeds, half)
        parallax = cv2.resize(seeds, inner.shape[::-1])
        speed[content] = cv2.max(cv2.scaleAdd(parallax, -share, inner), _KEPT_AT_BORDER * inner)
    return speed, noise


@kernel
def _reconstruct(level: np.ndarray, ceiling: np.ndarray) -> None:
    """Flood `level` outward under `ceiling`, in place: morphological reconstruction by sweeps."""
    height, width = level.shape
    for sweep in range(4):
        for row in range(1, height):
            y, before = (height - 1 - row, height - row) if sweep % 2 else (row, row - 1)
            line, last, top = level[y], level[before], ceiling[y]
            for x in range(width):
                line[x] = min(top[x], max(line[x], last[x]))
            running = np.float32(0)
            for column in range(width):
                x = np.uint32(width - 1 - column if sweep % 2 else column)
                running = line[x] = min(top[x], max(line[x], running))
