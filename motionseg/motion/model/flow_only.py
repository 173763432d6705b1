"""The masked decomposition of flow alone, `b = (1 - w) P a + w s`, by each of the three methods.

In the paper's symbols `a` is the camera and `w` the mask. Its `s` is a pixel's new position, whose
size depends on where the origin lies, so we write `s = P a + d` and penalise `d`, the object flow.
With the residual `r = b - P a`, Eq. 18 becomes

    minimise  |r - w d|^2 / 2 + lambda1 |d|_1 + lambda2 |w|_1 + lambda3 |D w|_1

and is solved by alternating between `a`, `d` and `w`.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any, Unpack

import cv2
import numpy as np

from motionseg.errors import InputError
from motionseg.motion.geometry.grids import length, pixel_grid, quantiles
from motionseg.motion.geometry.homography import camera_flow, checked_flow, fit_flow
from motionseg.motion.geometry.regions import Regions
from motionseg.motion.model.tensor import Slice, solve_tensor
from motionseg.motion.presets import strictness
from motionseg.options.base import with_keywords
from motionseg.options.keywords import FlowKeywords
from motionseg.options.motion import MotionOptions
from motionseg.shown import Shown
from motionseg.solver.admm import Effort, MaskStep

_WEIGHTS = (1.0, 0.8, 0.5)  # the paper's lambdas
_UNIT_NOISE, _UNIT_FLOOR = 1.5, 0.04  # its unit of flow, in medians of the residual and in pixels
_UNIT_SHARE = 0.15  # or in peaks, if that is more
_LEAST_SQUARES_ERROR = 2.0  # the baseline's threshold in pixels; the paper gives none
_NOISE_FACTOR = 1.8  # the masked method's noise, in medians of the residual
_NOISE_FLOOR = 0.05  # and the pixels added to that
_SMOOTHNESS = 2.0  # the masked method's log odds for a pixel of outline
_STIFFNESS = 0.5  # and for a pixel that changes sides between frames
_ALTERNATIONS = 10  # at most
_SETTLED = 0.01  # share of the mask that may still change when the alternation stops
_ITERATIONS = 60  # of the ADMM, in each mask step
_TOLERANCE = 0.01  # of its residuals, in each row
_CAP = 3.0  # log odds, so that no single pixel decides a region
_PEAK = 0.985  # the quantile of the residual that stands for the objects' speed
_PEAK_SHARE = 0.28  # flow blurs an outline; it lies at about this share of the peak
_PLAIN_MOTION = 4.5  # times the noise: enough for an object far from the fastest one
_Terms = tuple[np.ndarray, np.ndarray | float, float]


@dataclasses.dataclass(frozen=True)
class FlowDecomposition(Shown):
    """A flow field, split. For a stack of fields every array has a leading time axis."""

    mask: np.ndarray  # (H, W) bool
    soft_mask: np.ndarray  # (H, W) float32 from 0 to 1
    homography: np.ndarray  # (3, 3): the camera's motion, in the flow's direction
    object_flow: np.ndarray  # (H, W, 2): the objects' own motion, zero off the mask
    converged: bool  # whether the mask had settled when the alternation stopped
    objective: tuple[float, ...] = ()  # after each alternation; for the method "paper", Eq. 18
    trace: tuple[MaskStep, ...] = dataclasses.field(default=(), repr=False)
    flow_unit: float | None = None  # the pixels that the method "paper" took for a flow of 1


@dataclasses.dataclass(frozen=True)
class FlowField:
    flow: np.ndarray
    seen: np.ndarray  # bool: the pixels that count
    sources: np.ndarray | None  # each pixel's (x, y) in the field before it in the window


def decompose_flow(
    flow: np.ndarray, options: MotionOptions | None = None, **keywords: Unpack[FlowKeywords]
) -> FlowDecomposition:
    """Split your own flow into the camera's motion and the objects'.

    The flow is (H, W, 2), in pixels, from a frame to the next; or (T, H, W, 2) for consecutive
    frames, whose masks are then solved as one tensor. NaN marks a gap. The options of the flow, of
    the presets and of tracks do not apply.

    Example:
        >>> flow = np.ones((90, 160, 2))
        >>> flow[30:60, 40:70] = 5, 1
        >>> int(decompose_flow(flow).mask.sum())
        900
    """
    options = with_keywords(options or MotionOptions(), keywords)
    stacked, gaps = np.ndim(flow) == 4, np.isnan(flow)
    if gaps.size and gaps.all():
        raise InputError("the flow holds nothing but NaN")
    flow, gaps = np.where(gaps, 0, flow)[... if stacked else None], gaps[... if stacked else None]
    flows = [checked_flow(field) for field in flow]
    if not flows:
        raise InputError("the stack of flow fields is empty")
    height, width = flows[0].shape[:2]
    regions = Regions(options.include, options.ignore, None, None)
    seen = regions.rasterise((width, height), width * height).working
    # Forward flow links each frame to the next, so the window runs backward in time.
    grid, known = pixel_grid((height, width)), seen & ~gaps.any(axis=-1)
    fields = [FlowField(field, own, grid + field) for field, own in zip(flows, known, strict=True)]
    parts = decompose_fields(fields[::-1], options)[::-1]
    if not stacked:
        return parts[0]
    names = "mask", "soft_mask", "homography", "object_flow"
    arrays: Any = {name: np.stack([getattr(part, name) for part in parts]) for name in names}
    return dataclasses.replace(parts[0], **arrays)


def decompose_fields(
    fields: Sequence[FlowField],
    options: MotionOptions,
    scale: float = 1.0,
    before: np.ndarray | None = None,
) -> list[FlowDecomposition]:
    """Solve a window of fields. `scale` is the source's pixels to one of the grid's.

    `before` is the mask already decided for the field before the first.
    """
    if options.method == "least-squares":
        return [_least_squares(field, options, scale) for field in fields]
    cameras = [fit_flow(f.flow, f.seen, options.camera_model, robust_steps=12) for f in fields]
    residuals = list(map(_residual, fields, cameras))
    model: _PaperModel | _LogModel = _LogModel(options)
    if options.method == "paper":
        noise, peak = quantiles(length(residuals[0]), fields[0].seen, 0.5, _PEAK)
        model = _PaperModel(options, scale, noise, peak)
    masks = [model.start(residual) for residual in residuals]  # an empty start would stay empty
    starts, objective = list[Any](masks), list[float]()
    trace = list[MaskStep]() if options.trace else None
    for _ in range(_ALTERNATIONS):
        slices, rest = [], 0.0
        for field, residual, mask, start in zip(fields, residuals, masks, starts, strict=True):
            cost, curvature, constant = model.mask_terms(field, residual, mask)
            slices.append(Slice(cost, curvature, (model.smoothness,) * 2, field.sources, start))
            rest += constant
        effort = Effort(_ITERATIONS, _TOLERANCE, options.penalty, trace)
        value, solutions = solve_tensor(slices, len(slices), before, model.stiffness, effort)
        starts, objective = list(solutions), [*objective, value() + rest]
        if trace:
            trace[-1].objective[:] += rest
        change = sum(np.abs(new.mask - old).sum() for new, old in zip(starts, masks, strict=True))
        masks = [solution.mask for solution in starts]
        cameras = [
            fit_flow(
                field.flow, field.seen * (1 - mask) ** 2, options.camera_model, model.refit_steps
            )
            for field, mask in zip(fields, masks, strict=True)
        ]
        residuals = list(map(_residual, fields, cameras))
        settled = bool(change <= _SETTLED * (1 + sum(mask.sum() for mask in masks)))
        if settled:
            break
    progress = settled, tuple(objective), tuple(trace or ()), model.flow_unit
    return [
        _result(mask, camera, model.object_flow(field, residual, mask), *progress)
        for field, mask, camera, residual in zip(fields, masks, cameras, residuals, strict=True)
    ]


class _PaperModel:
    """Eq. 18. The paper does not give its flow's scale, so the unit is taken from the residual."""

    refit_steps = 0

    def __init__(self, options: MotionOptions, scale: float, noise: float, peak: float) -> None:
        self._single, self._camera_model = options.object_model == "single", options.camera_model
        measured = scale * max(_UNIT_NOISE * noise + _UNIT_FLOOR, _UNIT_SHARE * peak)
        self.flow_unit = float((options.flow_unit or measured) * strictness(options.sensitivity))
        self._unit = self.flow_unit / scale  # in the grid's pixels
        given = options.lambda1, options.lambda2, options.lambda3
        weights = (w if v is None else v for v, w in zip(given, _WEIGHTS, strict=True))
        self._flow_price, self._area_price, outline = weights
        self.smoothness = self.stiffness = outline / scale  # a cell's side is `scale` pixels

    def start(self, residual: np.ndarray) -> np.ndarray:
        """The best binary mask without the total variation."""
        shrunk = np.maximum(np.abs(residual) / self._unit - self._flow_price, 0)
        return (length(shrunk) ** 2 / 2 > self._area_price).astype(np.float32)

    def object_flow(self, field: FlowField, residual: np.ndarray, mask: np.ndarray) -> np.ndarray:
        if self._single:  # s = P2 a2
            motion = fit_flow(field.flow, mask**2, self._camera_model, robust_steps=12)
            return (camera_flow(motion, mask.shape) - (field.flow - residual)) * mask.any()
        weight = mask[..., None]
        shrunk = np.maximum(weight * np.abs(residual) - self._flow_price * self._unit, 0)
        return np.sign(residual) * shrunk / np.maximum(weight**2, 1e-6)

    def mask_terms(self, field: FlowField, residual: np.ndarray, mask: np.ndarray) -> _Terms:
        """The mask step's `c` and `q`, and the terms of Eq. 18 that do not hold `w`."""
        own, residual = self.object_flow(field, residual, mask) / self._unit, residual / self._unit
        price = 0 if self._single else self._flow_price * np.abs(own).sum()
        cost = self._area_price - np.einsum("yxc,yxc->yx", own, residual)
        return cost, length(own) ** 2, float(np.square(residual).sum() / 2 + price)


class _LogModel:
    """The same model on the frame's own noise scale, with `d` minimised out; see `_log_odds`."""

    refit_steps, flow_unit = 12, None
    smoothness, stiffness = _SMOOTHNESS, _STIFFNESS

    def __init__(self, options: MotionOptions) -> None:
        self._strict = strictness(options.sensitivity)

    def start(self, residual: np.ndarray) -> np.ndarray:
        return np.zeros(residual.shape[:2], np.float32)  # its costs do not depend on the mask

    def object_flow(self, field: FlowField, residual: np.ndarray, mask: np.ndarray) -> np.ndarray:
        return residual  # a flat price shrinks nothing

    def mask_terms(self, field: FlowField, residual: np.ndarray, mask: np.ndarray) -> _Terms:
        speed = length(residual)
        noise = _NOISE_FACTOR * quantiles(speed, field.seen, 0.5)[0] + _NOISE_FLOOR
        return -_log_odds(speed, field.seen, noise, self._strict) - 0.5, 1.0, 0.0


def _log_odds(speed: np.ndarray, seen: np.ndarray, noise: float, strict: float) -> np.ndarray:
    """The capped evidence of the residual's lengths.

    A heavy-tailed error for the background and a flat price on any object motion give
    `2 log(speed / threshold)`. The threshold follows the fastest motion nearby, so a fast object
    does not hide a distant one.
    """
    share, least = strict**0.5 * _PEAK_SHARE, strict * noise
    highest = max(share * quantiles(speed, seen, _PEAK)[0], least)
    coarse = cv2.resize(speed, [max(1, side // 8) for side in speed.shape[::-1]])
    nearby = cv2.dilate(coarse, np.ones((7, 7), np.uint8))
    threshold = (share * nearby).clip(min(_PLAIN_MOTION * least, highest), highest)
    ratio = speed / cv2.resize(cv2.blur(threshold, (3, 3)), speed.shape[::-1])
    return (2 * cv2.log(ratio + 1e-9)).clip(-_CAP, _CAP)


def _least_squares(field: FlowField, options: MotionOptions, scale: float) -> FlowDecomposition:
    camera = fit_flow(field.flow, field.seen, options.camera_model)
    residual = _residual(field, camera)
    threshold = _LEAST_SQUARES_ERROR * strictness(options.sensitivity) / scale
    return _result(np.minimum(length(residual) / (2 * threshold), 1), camera, residual, True)


def _residual(field: FlowField, camera: np.ndarray) -> np.ndarray:
    return (field.flow - camera_flow(camera, field.seen.shape)) * field.seen[..., None]


def _result(
    soft_mask: np.ndarray, camera: np.ndarray, object_flow: np.ndarray, *progress: Any
) -> FlowDecomposition:
    mask = soft_mask > 0.5
    return FlowDecomposition(mask, soft_mask, camera, object_flow * mask[..., None], *progress)
