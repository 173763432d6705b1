"""The presets."""

import dataclasses
import math

from motionseg.motion.plan import Plan
from motionseg.options.motion import MotionOptions

PRESETS = {
    "fast": Plan(
        pixels=224 * 126,
        flow="dis",
        flow_effort=0,
        both_ways=False,
        lookahead=0,
        window=1,
        iterations=8,
    ),
    "default": Plan(
        pixels=320 * 180,
        flow="farneback",
        flow_effort=0,
        both_ways=True,
        lookahead=3,
        window=1,
        iterations=8,
    ),
    "best": Plan(
        pixels=320 * 180,
        flow="farneback",
        flow_effort=1,
        both_ways=True,
        lookahead=8,
        window=8,
        iterations=16,
        mirrors=True,
        sharpens=True,
    ),
}


def plan_for(options: MotionOptions) -> Plan:
    plan = PRESETS[options.preset]
    if options.method != "masked":
        # The network makes do with rough flow. The other methods have nothing else to go on.
        effort = list(PRESETS).index(options.preset)
        plan = dataclasses.replace(
            plan, flow_effort=effort, both_ways=True, lookahead=0, window=1, sharpens=False
        )
    return dataclasses.replace(
        plan,
        pixels=math.prod(options.working_size) if options.working_size else plan.pixels,
        flow=options.flow or plan.flow,
        window=options.window or plan.window,
    )
