"""The presets."""

from __future__ import annotations

import dataclasses
import math

from motionseg.motion.plan import Plan
from motionseg.options.motion import MotionOptions

PRESETS = {
    "fast": Plan(
        pixels=256 * 144,
        flow="dis",
        flow_effort=0,
        both_ways=False,
        lookahead=0,
        window=1,
        rounds=0,
        iterations=12,
        memory=0.7,
    ),
    "default": Plan(
        pixels=320 * 180,
        flow="farneback",
        flow_effort=1,
        both_ways=True,
        lookahead=3,
        window=1,
        rounds=1,
        iterations=20,
        memory=0.8,
    ),
    "best": Plan(
        pixels=480 * 270,
        flow="dis",
        flow_effort=2,
        both_ways=True,
        lookahead=8,
        window=8,
        rounds=3,
        iterations=30,
        memory=0.85,
        sharpens=True,
    ),
}


def plan_for(options: MotionOptions) -> Plan:
    """The preset's plan with the options that override it."""
    plan = PRESETS[options.preset]
    if options.method != "masked":
        plan = dataclasses.replace(plan, both_ways=True, lookahead=0, window=1, sharpens=False)
    return dataclasses.replace(
        plan,
        pixels=math.prod(options.working_size) if options.working_size else plan.pixels,
        flow=options.flow or plan.flow,
        window=options.window or plan.window,
    )
