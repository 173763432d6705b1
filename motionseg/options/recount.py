"""What `motionseg recount` may change about a stored result."""

from __future__ import annotations

import dataclasses

from motionseg.options.base import same_as
from motionseg.options.motion import MotionOptions
from motionseg.options.video import AnalysisOptions, ResultOptions


@dataclasses.dataclass(frozen=True, kw_only=True)
class RecountOptions(AnalysisOptions):
    """The flags of `motionseg recount`. All but `NEW_FILES` default to the result's own values."""

    min_area: int = same_as(MotionOptions, "min_area", 0)
    clips: bool = same_as(ResultOptions, "clips", False)


NEW_FILES = ("export", "clips")
