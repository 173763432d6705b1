"""How motion is joined into events, and the lines and zones at which objects are counted."""

import math
import re
from collections.abc import Callable
from typing import Any

from motionseg.errors import OptionError
from motionseg.options.base import Options, option
from motionseg.options.motion import Polygon, points, polygon
from motionseg.options.times import seconds

Named = tuple[str, Polygon]

_LONGEST_NAME = 60


def line(value: Any) -> Named:
    """Parses 'NAME=x,y x,y', or a name with two points. The name may be left out."""
    return _named(value, _two_ends)


def zone(value: Any) -> Named:
    """Parses 'NAME=x,y x,y x,y', or a name with the corners. The name may be left out."""
    return _named(value, polygon)


def _named(value: Any, parse: Callable[[Any], Polygon]) -> Named:
    name, shape = "", value
    if isinstance(value, str):
        name, shape = re.fullmatch(r"(?s)(?:(.*)[=:])?(.*)", value).groups("")  # type: ignore[union-attr]
    elif isinstance(value, tuple | list) and len(value) == 2 and _is_name(value[0]):
        name, shape = value
    name = " ".join(name.split())
    # A spreadsheet would run a name that begins with a sign as a formula.
    if name and not (name[0].isalnum() and name.isprintable() and len(name) <= _LONGEST_NAME):
        raise ValueError(
            f"the name {name!r} must begin with a letter or a digit, "
            f"and have at most {_LONGEST_NAME} printable characters"
        )
    return name, parse(shape)


def _is_name(value: Any) -> bool:
    return isinstance(value, str) and len(points(re.split("[=:]", value)[-1])) < 2


def _two_ends(value: Any) -> Polygon:
    ends = points(value)
    if len(ends) != 2 or math.dist(*ends) < 2:
        raise ValueError(f"{value!r} is not two ends in pixels, as in 'gate=0,120 320,120'")
    return ends


class EventOptions(Options, title="events"):
    """Motion is joined across short pauses, then short events are dropped and the rest padded."""

    min_event: float = option(0.2, seconds, "drop events shorter than this many seconds", "TIME")
    event_gap: float = option(1.0, seconds, "a pause longer than this ends an event", "TIME")
    event_padding: float = option(0.5, seconds, "add this before and after each event", "TIME")


class CountOptions(Options, title="counts"):
    """Lines and zones, in pixels. One with no name is called line-1, zone-2 and so on."""

    line: tuple[Named, ...] = option(
        (), line, "count the objects that cross this line, each way", "'NAME=X,Y X,Y'"
    )
    zone: tuple[Named, ...] = option(
        (), zone, "count the objects that enter this polygon, and time them", "'NAME=X,Y X,Y X,Y'"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        taken = set()
        for kind in ("line", "zone"):
            shapes = enumerate(getattr(self, kind), 1)
            named = tuple((name or f"{kind}-{number}", shape) for number, (name, shape) in shapes)
            object.__setattr__(self, kind, named)
            for name, _ in named:
                if name in taken:
                    raise OptionError(f"{kind}: the name {name!r} is given twice")
                taken.add(name)
