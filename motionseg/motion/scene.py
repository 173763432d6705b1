"""The frames between two cuts. They wait here until their window is full, and are then decided."""

import abc
import collections
import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

import cv2
import numpy as np

from motionseg.motion.evidence.frame_state import FrameState
from motionseg.motion.evidence.network import Network
from motionseg.motion.geometry.frame_pairs import Motion, Pair, RepeatDetector, View
from motionseg.motion.geometry.homography import camera_flow
from motionseg.motion.model.flow_only import FlowField, decompose_fields
from motionseg.motion.model.frame_loop import FrameLoop
from motionseg.motion.model.mask import probability
from motionseg.motion.model.object_motion import object_flow
from motionseg.motion.presets import Plan

Waiting = TypeVar("Waiting")
_CORNER_WINDOW, _LEAST_CORNER = 13, 7e-5


@dataclasses.dataclass(frozen=True, kw_only=True)
class Decision:
    """A frame's final mask and motion. Vectors are in working pixels a frame."""

    view: View
    soft_mask: np.ndarray
    residual: np.ndarray
    object_flow: np.ndarray  # to be read on the mask only
    motion: Motion | None = None  # the flow that it was decided from
    to_previous: np.ndarray = dataclasses.field(default_factory=lambda: np.eye(3))  # the camera
    new_scene: bool = False
    # A result's `converged`, `objective`, `trace` and `flow_unit`.
    progress: tuple[bool, tuple[float, ...], tuple, float | None] = True, (), (), None
    is_repeat: bool = False  # of the frame before, whose decision this is


def _nothing(view: View) -> Decision:
    still, empty = np.zeros((1, 1, 2), np.float32), np.zeros(view.grey.shape, np.float32)
    return Decision(view=view, soft_mask=empty, residual=still, object_flow=still)


class Scene(abc.ABC, Generic[Waiting]):
    """The overlapping windows that every method shares.

    A frame that repeats the one before says nothing of motion. It is not solved, and gets that
    frame's decision.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._repeats = RepeatDetector()
        self._unpaired: tuple[View, Motion | None] | None = None  # waits for its forward flow
        self._waiting: list[Waiting] = []
        # Each frame that has no decision yet, and the function that gives one if it is not solved.
        self._owed: collections.deque[tuple[View, Callable[[View], Decision] | None]]
        self._owed = collections.deque()
        self._last: Decision

    def add(self, view: View, before: Pair | None) -> list[Decision]:
        is_repeat = before is not None and self._repeats.is_repeat(before)
        self._owed.append((view, self._repeated if is_repeat else None))
        if not is_repeat:
            self._pair_up(before.forward if before else None)
            self._unpaired = view, before.backward if before else None
            if not self._plan.both_ways:
                self._pair_up(None)
        return self._due()

    def rest(self, view: View) -> list[Decision]:
        """Take a frame in which nothing has changed, and nothing is left to mark."""
        self._owed.append((view, _nothing))
        return self._due()

    def _due(self) -> list[Decision]:
        decisions = self._unsolved()
        while len(self._owed) > self._plan.delay:
            if not self._waiting:
                self._pair_up(None)
            decisions += self._release(min(self._plan.stride, len(self._waiting)))
        return decisions

    def finish(self) -> list[Decision]:
        self._pair_up(None)
        decisions = []
        while count := len(self._waiting):
            decisions += self._release(count if count <= self._plan.window else self._plan.stride)
        return decisions

    def _pair_up(self, forward: Motion | None) -> None:
        if self._unpaired:
            self._waiting.append(self._prepare(*self._unpaired, forward))
        self._unpaired = None

    def _release(self, count: int) -> list[Decision]:
        decisions = []
        for decision in self._decide(self._waiting, count):
            self._owed.popleft()
            self._last = decision
            decisions += [decision, *self._unsolved()]
        del self._waiting[:count]
        return decisions

    def _unsolved(self) -> list[Decision]:
        decisions = []
        while self._owed and (decide := self._owed[0][1]):
            self._last = decide(self._owed.popleft()[0])
            decisions.append(self._last)
        return decisions

    def _repeated(self, view: View) -> Decision:
        return dataclasses.replace(
            self._last, view=view, new_scene=False, to_previous=np.eye(3), is_repeat=True
        )

    @abc.abstractmethod
    def _prepare(self, view: View, backward: Motion | None, forward: Motion | None) -> Waiting: ...

    @abc.abstractmethod
    def _decide(self, waiting: list[Waiting], count: int) -> Iterable[Decision]: ...


class MaskedScene(Scene[FrameState]):
    def __init__(self, first: View, plan: Plan, network: Network) -> None:
        super().__init__(plan)
        self.loop = FrameLoop(first.grey.shape, plan, network)

    def _prepare(self, view: View, backward: Motion | None, forward: Motion | None) -> FrameState:
        return self.loop.step(view, backward, forward)

    def _decide(self, waiting: list[FrameState], count: int) -> list[Decision]:
        self.loop.decide(waiting, count)
        return [
            Decision(
                view=frame.view,
                new_scene=frame.backward is None,
                soft_mask=probability(frame.mask),
                progress=(frame.converged, frame.objective, frame.trace, None),
                to_previous=frame.cameras[0] if frame.backward else np.eye(3),
                motion=frame.backward or frame.forward,
                residual=frame.residual.vectors,
                object_flow=object_flow(frame),
            )
            for frame in waiting[:count]
        ]


class FlowOnlyScene(Scene[tuple[View, Motion | None]]):
    """The paper's method and its baseline, on each frame's flow to the one before."""

    _last_mask: np.ndarray | None = None

    def _prepare(
        self, view: View, backward: Motion | None, forward: Motion | None
    ) -> tuple[View, Motion | None]:
        return view, backward or forward

    def _decide(self, waiting: list[tuple[View, Motion | None]], count: int) -> Iterable[Decision]:
        first = waiting[0][0]
        still = FlowField(np.zeros((*first.grey.shape, 2), np.float32), first.valid, None)
        fields = [_field(m) if m else still for _, m in waiting[: self._plan.window]]
        scale = (math.prod(first.size) / math.prod(first.watched.crop.whole)) ** 0.5
        parts = decompose_fields(fields, first.options, scale, self._last_mask)[:count]
        self._last_mask = parts[-1].soft_mask
        for (view, motion), field, part in zip(waiting, fields, parts, strict=False):
            frames = motion.frames if motion else 1
            yield Decision(
                view=view,
                new_scene=frames > 0,
                soft_mask=part.soft_mask,
                progress=(part.converged, part.objective, part.trace, part.flow_unit),
                to_previous=np.eye(3) if frames > 0 else part.homography,
                motion=motion,
                residual=(field.flow - camera_flow(part.homography, view.grey.shape)) / frames,
                object_flow=part.object_flow / frames,
            )


def _field(motion: Motion) -> FlowField:
    """On a plain ground, and along a straight edge, the flow is a guess and is left out."""
    seen = motion.seen & (cv2.cornerMinEigenVal(motion.view.grey, _CORNER_WINDOW) > _LEAST_CORNER)
    return FlowField(motion.flow, seen, motion.sources if motion.frames < 0 else None)
