"""How pixels become metres."""

import itertools
import math
import re
from typing import TYPE_CHECKING, Any

from motionseg.errors import OptionError
from motionseg.options.base import Number, Options, option

if TYPE_CHECKING:
    import numpy as np

Pairs = tuple[tuple[tuple[float, float], tuple[float, float]], ...]  # a pixel, and its place

_MOST_PAIRS, _COORDINATE = 30, Number(-1e8, 1e8)  # a map's grid has places of millions of metres
_FLATTEST = 0.005  # a triangle's height over its longest side
_MISFIT = 0.03  # of the pixels' extent


def ground_points(value: Any) -> Pairs:
    """Parses 'X,Y=x,y X,Y=x,y ...', or a sequence of pixels that are each paired with a place."""
    pairs = value
    if isinstance(value, str):
        words = re.sub(r"\s*([,=])\s*", r"\1", value).replace(";", " ").split()
        pairs = [[point.split(",") for point in word.split("=")] for word in words]
    try:
        parsed = tuple((_point(*pixel), _point(*place)) for pixel, place in pairs)
    except (TypeError, ValueError):
        raise ValueError(f"{value!r} is not pixels with their places, as in '8,90=0,3.5'") from None
    plane_through(parsed)
    return parsed


def _point(x: Any, y: Any) -> tuple[float, float]:
    return _COORDINATE(x), _COORDINATE(y)


def plane_through(pairs: Pairs) -> "np.ndarray":
    """The homography from pixels to metres. Its last row is positive below the horizon."""
    import cv2  # kept out of --help
    import numpy as np

    if not 4 <= len(pairs) <= _MOST_PAIRS:
        raise ValueError(f"a plane needs from 4 to {_MOST_PAIRS} points, not {len(pairs)}")
    fours = (zip(*four, strict=True) for four in itertools.combinations(pairs, 4))
    if not any(all(map(_is_spread, pixels_and_places)) for pixels_and_places in fours):
        raise ValueError("a plane needs four points of which no three lie on a line")
    pixels, places = np.transpose(pairs, (1, 0, 2))
    about = np.column_stack([np.eye(3, 2), [*-places.mean(axis=0), 1]])  # OpenCV fits in float32
    fitted = cv2.findHomography(places + about[:2, 2], pixels)[0]
    to_pixels = np.nan * about if fitted is None else fitted @ about
    seen = np.insert(places, 2, 1, axis=1) @ to_pixels.T
    misfits = np.hypot(*(seen[:, :2] / seen[:, 2:] - pixels).T)
    if not (seen[:, 2].min() > 0 and misfits.max() < _MISFIT * math.hypot(*np.ptp(pixels, axis=0))):
        raise ValueError("no flat ground has these points; one is mistyped, or two are exchanged")
    return np.linalg.inv(to_pixels)


def _is_spread(points: tuple[tuple[float, float], ...]) -> bool:
    """Whether no three of them lie on a line."""
    threes = itertools.permutations([complex(*point) for point in points], 3)
    return all(a != b and abs(((c - a) / (b - a)).imag) > _FLATTEST for a, b, c in threes)


class GroundOptions(Options, title="metres"):
    """With either, tracks and crossings get their distances and speeds on the ground."""

    ground: Pairs | None = option(
        None,
        ground_points,
        "four or more pixels of the first frame, each with its place on flat ground in metres",
        "'X,Y=x,y X,Y=x,y ...'",
    )
    scale: float | None = option(
        None, Number(1e-6, 1e9), "the pixels in a metre, for a view from straight above", "PIXELS"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ground and self.scale:
            raise OptionError("scale: give either this or ground")

    def ground_rescaled(self, across: float, down: float) -> dict[str, Any]:
        """The two options for frames that are so many times as large."""
        pairs = self.ground and [((x * across, y * down), place) for (x, y), place in self.ground]
        return {"ground": pairs, "scale": self.scale and self.scale * across}
