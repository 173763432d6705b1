"""How stored masks are drawn."""

import contextlib
import re
from typing import Any

from motionseg.errors import OptionError
from motionseg.options.base import Number, OneOf, Options, option
from motionseg.options.batch import path
from motionseg.options.motion import Polygon, polygon

# What each style does with the chosen objects. The marks are drawn in this order.
MARKS = {
    "remove-objects": "fills them and their shadows in from other frames; the rest stay",
    "blur-background": "keeps them sharp, and blurs all else",
    "blur-objects": "hides them; one that is left out shows only while it is surely alone",
    "tint": "colours them",
    "outline": "traces their edges",
    "boxes": "draws their boxes, IDs and trails",
    "counts": "draws the lines and zones with their counts, which are always of all objects",
}
STILLS = {
    "heatmap": "is one picture of how often they cover each pixel",
    "contact-sheet": "is one picture of them all, with their IDs",
    "clean-plate": "is the first frame with them removed",
}
LAYOUTS = {
    "side-by-side": "puts the source beside the marked picture, or beside their mask",
    "diagnostic": "outlines them beside the soft mask and the flow, which show all motion",
    "cutout": "keeps them alone, on transparency or over --background",
} | STILLS
FORMATS = ("mp4", "mov", "webm", "png")
MAGENTA = (255, 0, 170)  # rare in footage
OPACITY = 0.4

_ID = Number(1, whole=True)
_MARKS_OF = {"cutout": ("blur-objects", "tint", "outline")} | dict.fromkeys(STILLS, ())


def hex_colour(value: Any) -> str:
    """Parses six hex digits, with or without '#'."""
    match = re.fullmatch(r"#?([0-9a-f]{6})", str(value).strip().lower())
    if not match:
        raise ValueError(f"{value!r} is not a colour such as 00ff80")
    return match[1]


def colour_or_file(value: Any) -> str:
    with contextlib.suppress(ValueError):
        return hex_colour(value)
    return path(value)


class RenderOptions(Options, title="drawing"):
    """What `render_masks` draws: the flags of `motionseg render`, by their names."""

    style: tuple[str, ...] = option(
        ("tint", "outline"), OneOf(*MARKS, *LAYOUTS), "see the lists below", "STYLE", commas=True
    )
    format: str | None = option(
        None,
        OneOf(*FORMATS),
        "mp4 is H.264, mov is ProRes 4444 and webm is VP9 "
        "(default: mp4; mov for a cutout; png for a still picture)",
    )
    colour: str = option(bytes(MAGENTA).hex(), hex_colour, "of the tint and the outline", "RRGGBB")
    opacity: float = option(OPACITY, Number(0, 1), "of the tint, from 0 to 1")
    blur: float = option(0.03, Number(0.001, 1), "the blur's radius, over the frame's shorter side")
    feather: float = option(1.0, Number(0, 100), "soften a cutout's edge this far", "PIXELS")
    background: str | None = option(
        None, colour_or_file, "lay a cutout over this colour, picture or video", "RRGGBB|FILE"
    )
    frame_rate: float | None = option(
        None,
        Number(0.0001, 1000),
        "the true frames a second of the footage (default: the result's or the file's, or 25)",
        "RATE",
    )
    hide: str = option("blur", OneOf("blur", "pixelate", "solid"), "how blur-objects hides them")
    hide_colour: str = option("000000", hex_colour, "of the solid fill", "RRGGBB")
    hide_region: tuple[Polygon, ...] = option(
        (), polygon, "always hide this too, as for someone who never moves", "'X,Y X,Y X,Y'"
    )
    margin: float = option(1.0, Number(0, 10), "scales the margin round hidden and removed objects")
    only: tuple[int, ...] = option((), _ID, "render only these objects", "ID", commas=True)
    without: tuple[int, ...] = option((), _ID, "take these for background", "ID", commas=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if both := set(self.only) & set(self.without):
            raise OptionError(f"without: the ID {min(both)} is in only too")
        if (self.hide != "blur" or self.hide_region) and not self.hides:
            name = "hide_region" if self.hide_region else "hide"
            raise OptionError(f"{name}: it needs the style blur-objects")
        if self.background and "cutout" not in self.style:
            raise OptionError("background: it needs the style cutout")
        style = tuple(name for name in (*MARKS, *LAYOUTS) if name in self.style)
        object.__setattr__(self, "style", style)
        if not style:
            raise OptionError("style: name at least one")
        allowed = (self.layout, *_MARKS_OF.get(self.layout or "", MARKS))
        if clash := next((name for name in style if name not in allowed), None):
            raise OptionError(f"style: {clash} does not combine with {self.layout}")
        if self.format and self.format not in self._formats:
            why = "which has no transparency" if self.is_transparent else "for this style"
            raise OptionError(f"format: use {' or '.join(self._formats)}, not {self.format}, {why}")

    def chooses(self, object_id: int) -> bool:
        """Whether the object with this ID is rendered."""
        return object_id not in self.without and (not self.only or object_id in self.only)

    @property
    def hides(self) -> bool:
        """Whether `blur-objects` is among the styles."""
        return "blur-objects" in self.style

    @property
    def layout(self) -> str | None:
        """The one style that shapes the whole output, if there is one."""
        return next((name for name in self.style if name in LAYOUTS), None)

    @property
    def file_format(self) -> str:
        """`format`, or the usual one for the style."""
        return self.format or self._formats[0]

    @property
    def is_transparent(self) -> bool:
        """Whether it is a cutout with no background."""
        return self.layout == "cutout" and not self.background

    @property
    def background_file(self) -> str | None:
        """`background`, unless that is a colour."""
        return None if re.fullmatch("[0-9a-f]{6}", self.background or "") else self.background

    @property
    def _formats(self) -> tuple[str, ...]:
        return ("png",) if self.layout in STILLS else ("mp4", "mov", "webm")[self.is_transparent :]
