"""What each preset spends, and how much each cue weighs."""

from __future__ import annotations

import dataclasses

from motionseg.options.motion import MotionOptions


@dataclasses.dataclass(frozen=True)
class Cues:
    """The cues in the mask step. Zero or False turns one off, to measure what it adds."""

    parallax: bool = True  # discount the residual that reaches the frame's border
    photometry: bool = True  # believe the flow only where it explains the picture better
    memory: float = 0.85  # share of the motion evidence that is carried on to the next frame
    colour: float = 0.6  # the weight of the objects' colours against the background's
    local_colour: float = 0.6  # the same, within each neighbourhood
    background: bool = True  # a per-pixel background, carried along by the camera
    edges: bool = True  # an outline is cheaper along a colour edge


@dataclasses.dataclass(frozen=True)
class Plan:
    """A preset's settings, after the user's overrides."""

    pixels: int  # the working size's area
    flow: str
    flow_effort: int  # 0, 1 or 2
    both_ways: bool  # also measure the flow to the next frame
    lookahead: int  # later frames whose evidence a mask waits for
    window: int
    rounds: int  # times that the colours are learnt again from the masks, with hindsight
    alternations: int  # most times that a frame's camera and mask are solved in turn
    iterations: int  # of the ADMM, in each mask step
    cues: Cues = Cues()

    @property
    def stride(self) -> int:
        """Frames decided by one window. The last quarter is solved again, so no seam shows."""
        return self.window - (self.window + 2) // 4

    @property
    def reach(self) -> int:
        """Frames that must be measured before the first of them is decided."""
        return max(self.window, self.stride + self.lookahead)


PRESETS = {
    "fast": Plan(
        pixels=256 * 144,
        flow="dis",
        flow_effort=0,
        both_ways=False,
        lookahead=0,
        window=1,
        rounds=0,
        alternations=1,
        iterations=12,
        cues=Cues(memory=0.7),
    ),
    "default": Plan(
        pixels=320 * 180,
        flow="farneback",
        flow_effort=1,
        both_ways=True,
        lookahead=3,
        window=1,
        rounds=1,
        alternations=2,
        iterations=20,
        cues=Cues(memory=0.75),
    ),
    "best": Plan(
        pixels=480 * 270,
        flow="dis",
        flow_effort=2,
        both_ways=True,
        lookahead=10,
        window=16,
        rounds=3,
        alternations=2,
        iterations=30,
    ),
}


def plan_for(options: MotionOptions) -> Plan:
    """The preset's plan with the options that override it."""
    plan = PRESETS[options.preset]
    if options.method != "masked":
        plan = dataclasses.replace(plan, both_ways=True, lookahead=0, window=1)
    return dataclasses.replace(
        plan, flow=options.flow or plan.flow, window=options.window or plan.window
    )


def strictness(sensitivity: float) -> float:
    """The factor on every threshold: 1 at the default sensitivity, 3 at 0 and a third at 1."""
    return float(3 ** (1 - 2 * sensitivity))
