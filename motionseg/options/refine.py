"""Refinement by a pretrained segmenter, and a user's corrections of it."""

from typing import Any

from motionseg.errors import OptionError
from motionseg.options.base import Number, OneOf, Options, option, switch
from motionseg.options.batch import path
from motionseg.options.times import seconds

MODEL = "facebook/sam2.1-hiera-tiny"
Click = tuple[float, float, float]  # the time, and the pixel's x and y


def click(value: Any) -> Click:
    """Parses '1:30,320,200', or three values."""
    try:
        time, x, y = value.split(",") if isinstance(value, str) else value
        return seconds(time), Number(0)(x), Number(0)(y)
    except (TypeError, ValueError):
        raise ValueError(f"{value!r} is not a time and a point, as in 1.5,320,200") from None


class RefineOptions(Options, title="refining with a pretrained model"):
    refine: bool = option(
        False, switch, "let SAM 2.1 redraw the objects that motion finds; needs the extra 'refine'"
    )
    refine_model: str = option(
        MODEL, path, "its name on the Hugging Face hub, or a folder with its files", "NAME"
    )
    refine_device: str | None = option(
        None, OneOf("cpu", "cuda", "mps", "xpu"), "where it runs (default: a GPU, if one works)"
    )
    keep_point: tuple[Click, ...] = option(
        (), click, "add the thing that is at this pixel at this time", "TIME,X,Y"
    )
    drop_point: tuple[Click, ...] = option(
        (), click, "remove the thing that is at this pixel at this time", "TIME,X,Y"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("keep_point", "drop_point", "refine_model", "refine_device"):
            if getattr(self, name) not in ((), MODEL, None) and not self.refine:
                raise OptionError(f"{name}: it needs refine")
