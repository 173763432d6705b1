"""How much work the segmenter spends on a frame: a preset, after the user's overrides."""

import dataclasses


@dataclasses.dataclass(frozen=True, kw_only=True)
class Plan:
    pixels: int  # the area of the working size
    flow: str
    flow_effort: int  # 0, 1 or 2; each step halves the size of the finest detail
    both_ways: bool  # also measure the flow to the next frame
    lookahead: int  # later frames whose evidence a mask waits for
    window: int  # frames that are solved as one tensor
    iterations: int  # of the ADMM, in each mask step
    mirrors: bool = False  # whether a waiting frame's mirror image is weighed too
    sharpens: bool = False  # whether a file's outlines are solved again at full size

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
