"""The presets: how much work the segmenter spends on a frame."""

import dataclasses
import math

from motionseg.options.motion import MotionOptions


@dataclasses.dataclass(frozen=True)
class Plan:
    pixels: int  # the area of the working size
    flow: str
    flow_effort: int  # 0, 1 or 2; each step halves the size of the finest detail
    both_ways: bool = True  # also measure the flow to the next frame
    lookahead: int = 3  # later frames whose evidence a mask waits for
    window: int = 1  # frames that are solved as one tensor
    iterations: int = 8  # of the ADMM, in each mask step
    reverses: bool = False  # whether a file is also segmented backwards
    sharpens: bool = False  # whether a file's outlines are solved again on a finer grid

    @property
    def stride(self) -> int:
        """Frames decided by one window. The last quarter is solved again, so no seam shows."""
        return self.window - (self.window + 2) // 4

    @property
    def delay(self) -> int:
        """The most frames that are pushed after a frame before it is decided."""
        return self.reach - 1 + self.both_ways

    @property
    def reach(self) -> int:
        """Frames that must be measured before the first of them is decided."""
        return max(self.window, self.stride + self.lookahead)


def strictness(sensitivity: float) -> float:
    """The factor on every threshold: 3 at sensitivity 0, 1 at the default, and 1/3 at 1."""
    return float(3 ** (1 - 2 * sensitivity))


_PIXELS = 320 * 180  # `best` takes masks from a backward `default`, so the two share a grid
PRESETS = {
    "fast": Plan(224 * 126, "dis", 0, both_ways=False, lookahead=0),
    "default": Plan(_PIXELS, "farneback", 0),
    "best": Plan(
        _PIXELS, "farneback", 1, lookahead=8, window=8, iterations=16, reverses=True, sharpens=True
    ),
}


def plan_for(options: MotionOptions) -> Plan:
    plan = PRESETS[options.preset]
    if options.method != "masked":
        # The network makes do with rough flow. The other methods have nothing else to go on.
        effort = list(PRESETS).index(options.preset)
        plan = Plan(plan.pixels, plan.flow, effort, lookahead=0)
    return dataclasses.replace(
        plan,
        pixels=math.prod(options.working_size) if options.working_size else plan.pixels,
        flow=options.flow or plan.flow,
        window=options.window or plan.window,
    )
