"""The full model's pass forward in time: gather each frame's cues, and solve a first mask."""

from __future__ import annotations

import dataclasses

import cv2
import numpy as np

from motionseg.motion.background_cue import Background, BackgroundEvidence
from motionseg.motion.camera import disagreement, fit_flow
from motionseg.motion.colour_cue import Palette
from motionseg.motion.grids import pull, sample
from motionseg.motion.measure import Motion, Pair, View
from motionseg.motion.motion_cue import CAP, judge_motion
from motionseg.motion.outline import outline_costs
from motionseg.motion.presets import Plan
from motionseg.solver.admm import MaskProblem, MaskSolution, solve_mask

CURVATURE = 1.0  # leaves the cut at 1/2 where it is, grades the soft mask, and speeds the ADMM up
TOLERANCE = 0.02
_REPEAT = 0.15  # a pair that changes less than this share of the recent most is a repeated frame
_MOST_ALTERNATIONS = 2
_YIELD = 0.7  # share of the other cues' weight that a fully trusted background takes over
_YIELDC = 0.7
_BIAS = 0.0
_PRIOR = 0.9
_TEX = 2.0
_MIX = 0.0
_TRI = 9.0
_REFIT = 2.0


@dataclasses.dataclass
class Record:
    """What is known of one frame while it waits for later ones."""

    view: View
    backward: Motion | None
    forward: Motion | None
    to_previous: np.ndarray  # the camera's homography
    residual: np.ndarray
    own: np.ndarray  # (h, w, 2): this frame's motion evidence times its weight, and the weight
    past: np.ndarray  # the same, summed along the flow over this frame and the earlier ones
    background: BackgroundEvidence | None
    bins: np.ndarray
    outline: np.ndarray
    counts: np.ndarray = dataclasses.field(init=False)  # colours under the latest mask
    solution: MaskSolution = dataclasses.field(init=False)


def motion_average(summed: np.ndarray) -> np.ndarray:
    """The weighted mean evidence, from its two sums."""
    return cv2.divide(*cv2.split(summed))


def total_cost(record: Record, motion: np.ndarray, colour: np.ndarray, plan: Plan) -> np.ndarray:
    """The mask step's `c`: every cue's evidence, added up and negated."""
    evidence = motion + colour
    if record.background is not None:
        trust = record.background.trust * np.float32(plan.cues.background)
        evidence += trust * (record.background.evidence - _YIELD * motion - _YIELDC * colour)
    cost = np.subtract(np.float32(_BIAS - CURVATURE / 2), evidence, out=evidence)
    cost[~record.view.valid] = 4 * CAP
    return cost


def count(palette, record, motion):
    m = record.solution.mask
    if _MIX:
        m = (1 - _MIX) * m + _MIX * np.clip(motion + 0.5, 0, 1)
    return palette.count(record.bins, m, (1 - m) * (motion < _TRI))


class ForwardPass:
    """Takes the frames of one scene in order."""

    def __init__(self, shape: tuple[int, int], plan: Plan) -> None:
        self._plan = plan
        self.palette = Palette(shape, plan.cues)
        self._background = Background(shape)
        self._counts = np.zeros((2, self.palette.memory.size), np.float32)
        self._mask = np.zeros(shape, np.float32)
        self._past = np.zeros((*shape, 2), np.float32)
        self._steady: np.ndarray | None = None
        self._recent_change = 0.0

    def step(self, view: View, before: Pair | None, after: Pair | None) -> Record:
        """Alternate between the camera and the mask, then learn from the mask."""
        plan, model = self._plan, view.options.camera_model
        backward, forward = before and before.backward, after and after.forward
        mask, past, steady = self._mask, self._past, self._steady
        if backward is not None:
            mask = pull(mask, backward.sources)
            past = pull(past, backward.sources) * np.float32(plan.cues.memory**view.gap)
            steady = None if steady is None else pull(steady, backward.sources)
        tex = (
            cv2.blur(
                cv2.morphologyEx(
                    cv2.blur(view.grey, (3, 3)), cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)
                ),
                (5, 5),
            ).astype(np.float32)
            ** 2
            + 0.01
        )
        tex = tex / (tex + _TEX**2)
        motions = self._informative(before, after)
        cameras = [
            fit_flow(m.flow, m.seen * (1 - _PRIOR * mask) * tex, model, robust_steps=10)
            for m in motions
        ]
        to_previous = np.eye(3)
        if motions and motions[0] is backward:
            to_previous = cameras[0]
        elif backward is not None:
            to_previous = fit_flow(
                backward.flow, backward.seen * (1 - mask), model, robust_steps=10
            )

        bins = self.palette.bins(view.colour)
        colour = self.palette.evidence(bins, self._counts)
        outline = outline_costs(view.colour, plan.cues.edges)
        background = self._background.compare(view, to_previous) if plan.cues.background else None
        start: MaskSolution | np.ndarray | None = None
        for alternation in range(_MOST_ALTERNATIONS):
            if motions:
                judged = judge_motion(view, motions, cameras, steady, plan.cues)
                weight = np.full(mask.shape, judged.clarity, np.float32)
                own, residual = cv2.merge([judged.evidence * weight, weight]), judged.residual
            else:
                own, residual = (
                    np.full(past.shape, (-CAP / 50, 1 / 50), np.float32),
                    np.zeros_like(past),
                )
            record = Record(
                view,
                backward,
                forward,
                to_previous,
                residual,
                own,
                past + own,
                background,
                bins,
                outline,
            )
            motion = motion_average(record.past)
            problem = MaskProblem.build(
                total_cost(record, motion, colour, plan), tuple(outline), CURVATURE
            )
            start = record.solution = solve_mask(
                problem, start, max_iterations=plan.iterations, tolerance=TOLERANCE
            )
            mask = record.solution.mask
            if not motions or alternation + 1 == _MOST_ALTERNATIONS:
                break
            refitted = [
                fit_flow(m.flow, m.seen * (1 - _PRIOR * mask) * tex, model, robust_steps=10)
                for m in motions
            ]
            if disagreement(refitted[0], cameras[0], mask.shape) < _REFIT * judged.noise + 0.05:
                break
            cameras = refitted
            if motions[0] is backward:
                to_previous = cameras[0]

        record.counts = count(self.palette, record, motion)
        self._counts = self._counts * self.palette.memory + record.counts
        if background is not None:
            self._background.learn(view, mask, motion > 0)
        self._mask, self._past, self._steady = (
            mask,
            record.past,
            judged.steady if motions else steady,
        )
        return record

    def _informative(self, before: Pair | None, after: Pair | None) -> list[Motion]:
        """The frame's flows, except to a copy of itself, which says nothing about what moves."""
        sides = [(before, before and before.backward), (after, after and after.forward)]
        changes = [(pair.change, motion) for pair, motion in sides if pair and motion]
        self._recent_change = max([0.9 * self._recent_change, *(change for change, _ in changes)])
        return [motion for change, motion in changes if change >= _REPEAT * self._recent_change]
