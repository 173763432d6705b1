"""What the segmenter looks for, and how hard."""

import math
import re
from typing import Any

from motionseg.errors import OptionError
from motionseg.options.base import Number, OneOf, Options, frame_size, option
from motionseg.options.solver import SolverOptions
from motionseg.options.times import seconds

Polygon = tuple[tuple[float, float], ...]

MAX_WINDOW = 120
MAX_WORKING_SIZE = 1920, 1080  # time and memory grow with the area
_WEIGHT = Number(0, 1e6)
_FAR_OUTSIDE = 1e6  # pixels; corners beyond this would overflow the rasteriser


def points(value: Any) -> Polygon:
    """Parses the text 'x,y x,y' or 'x,y,x,y', or a sequence of pairs. Anything else gives none."""
    try:
        if isinstance(value, str):
            words = re.sub(r"\s*,\s*", ",", value).replace(";", " ").split()
            pairs = [word.split(",") for word in words]
            if len(pairs) == 1:
                pairs = [pairs[0][start : start + 2] for start in range(0, len(pairs[0]), 2)]
        else:
            pairs = [list(pair) for pair in value]
        found = tuple((float(x), float(y)) for x, y in pairs)
    except (TypeError, ValueError):
        return ()
    return found if all(math.hypot(x, y) < _FAR_OUTSIDE for x, y in found) else ()


def polygon(value: Any) -> Polygon:
    if len(corners := points(value)) < 3:
        raise ValueError(f"{value!r} is not three or more corners, as in '0,0 80,0 80,60'")
    return corners


def scaled(corners: Polygon, old: tuple[int, int], new: tuple[int, int]) -> Polygon:
    """The same place in the picture, in frames of another size."""
    return tuple((x * new[0] / old[0], y * new[1] / old[1]) for x, y in corners)


def working_size(value: Any) -> tuple[int, int]:
    """Parses a size as in '640x360', or a width alone, which stands for a 16:9 size."""
    if re.fullmatch(r"\d{2,5}", str(value)):
        value = int(value), max(16, round(int(value) * 9 / 16))
    size = frame_size(value)
    if math.prod(size) > math.prod(MAX_WORKING_SIZE):
        raise ValueError("{}x{} has more pixels than {}x{}".format(*size, *MAX_WORKING_SIZE))
    return size


class TrackOptions(Options, title="finding motion"):
    confirm_after: float = option(0.4, seconds, "confirm an object that has moved so long", "TIME")
    patience: float = option(4.0, seconds, "an object keeps its ID if unseen so long", "TIME")


class PaperOptions(SolverOptions, title="the method 'paper'"):
    """The weights of Eq. 18. None stands for the published one."""

    lambda1: float | None = option(None, _WEIGHT, "the price of object motion (default: 1)")
    lambda2: float | None = option(None, _WEIGHT, "the price of the mask's area (default: 0.8)")
    lambda3: float | None = option(None, _WEIGHT, "the price of its outline (default: 0.5)")
    flow_unit: float | None = option(
        None, Number(1e-3, 1e3), "the flow that they take for 1 (default: measured)", "PIXELS"
    )


class MotionOptions(PaperOptions, TrackOptions, title="finding motion"):
    """How motion is found. Each field is the flag of the same name, which `--help` explains.

    `working_size`, `flow` and `window` take the preset's value when they are None.
    """

    preset: str = option(
        "default",
        OneOf("fast", "default", "best"),
        "fast has no delay and suits live use; best is slowest and gives the cleanest outlines",
    )
    sensitivity: float = option(
        0.5, Number(0, 1), "from 0 to 1: higher finds fainter motion and raises more false alarms"
    )
    min_area: int = option(0, Number(0, whole=True), "drop objects smaller than this", "PIXELS")
    include: tuple[Polygon, ...] = option(
        (), polygon, "look only inside this polygon, in pixels", "'X,Y X,Y X,Y'"
    )
    ignore: tuple[Polygon, ...] = option(
        (), polygon, "never look inside this polygon, in pixels", "'X,Y X,Y X,Y'"
    )
    working_size: tuple[int, int] | None = option(
        None,
        working_size,
        "shrink the frames, or the included region, to as many pixels as this size has; a larger "
        "one finds smaller objects and is slower (default: the preset's)",
        "WIDTHxHEIGHT",
    )
    flow: str | None = option(
        None, OneOf("farneback", "dis"), "the optical flow algorithm (default: the preset's)"
    )
    window: int | None = option(
        None,
        Number(1, MAX_WINDOW, whole=True),
        "solve this many frames together for steadier masks; 1 solves each frame alone "
        "(default: the preset's)",
    )
    method: str = option(
        "masked",
        OneOf("masked", "paper", "least-squares"),
        "masked is the full model; paper and least-squares are there for comparison",
    )
    camera_model: str = option(
        "homography", OneOf("homography", "affine"), "how the camera may move the picture"
    )
    object_model: str = option(
        "free",
        OneOf("free", "single"),
        "single assumes one rigid object; it needs the method 'paper'",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.object_model == "single" and self.method != "paper":
            raise OptionError("object_model: 'single' needs the method 'paper'")
        for name in ("lambda1", "lambda2", "lambda3", "flow_unit"):
            if getattr(self, name) is not None and self.method != "paper":
                raise OptionError(f"{name}: it needs the method 'paper'")
        if self.method == "least-squares" and (self.window or 1) > 1:
            raise OptionError("window: the method 'least-squares' takes one frame at a time")
