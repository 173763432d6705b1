"""What `motionseg video` reads and writes, and what a recount may change of that."""

import re
from typing import Any

from motionseg.errors import OptionError
from motionseg.options.analysis import CountOptions, EventOptions
from motionseg.options.base import Number, OneOf, Options, option, same_as, switch
from motionseg.options.batch import path
from motionseg.options.ground import GroundOptions
from motionseg.options.motion import MotionOptions, TrackOptions
from motionseg.options.refine import RefineOptions
from motionseg.options.times import seconds

# The last number before the ending, with what comes before and after it.
NUMBERED_NAME = re.compile(r"(.*?)([0-9]{1,18})([^0-9/]*\.[a-z]\w*)", re.IGNORECASE)
NEW_FILES = ("export", "clips")


def numbered_name(value: Any) -> str:
    if not isinstance(value, str) or "%" in value or not NUMBERED_NAME.fullmatch(value):
        raise ValueError(f"{value!r} is not a numbered file's name, such as frame_000001.jpg")
    return value


class FootageOptions(Options, title="footage"):
    """What a file cannot say of itself."""

    frame_rate: float | None = option(
        None,
        Number(0.0001, 1000),
        "the frames a second at which it was filmed, for pictures, slow motion or a time-lapse "
        "(default: the file's, or 25)",
        "RATE",
    )
    video_track: int | None = option(
        None,
        Number(1, whole=True),
        "the track to read, from 1, in a file that has several (default: the main one)",
    )


class SpanOptions(FootageOptions, title="footage"):
    start: float | None = option(None, seconds, "begin at this time: 90, 1:30 or 1m30s", "TIME")
    end: float | None = option(None, seconds, "stop before this time", "TIME")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.end is not None and self.end <= (self.start or 0):
            raise OptionError(f"end: {self.end:g} s is not after the start, {self.start or 0:g} s")


class RegionOptions(Options, title="regions as images"):
    include_mask: str | None = option(None, path, "look only where this image is white", "IMAGE")
    ignore_mask: str | None = option(None, path, "never look where this image is white", "IMAGE")


class ExportOptions(Options, title="files to write"):
    """Other programs' formats, for files and live runs alike."""

    export: tuple[str, ...] = option(
        (),
        OneOf("npy", "coco", "mot", "mot-cvat", "labels", "davis", "mots"),
        "also write the masks as one array, the objects as COCO JSON or as label images, or the "
        "tracks for MOTChallenge, CVAT, DAVIS or MOTS",
        commas=True,
    )
    frame_name: str | None = option(
        None,
        numbered_name,
        "the name of the video's first frame once extracted, from which coco.json counts on "
        "(default: 00000.png)",
        "NAME",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "export", tuple(sorted(set(self.export))))


class ResultOptions(ExportOptions, title="files to write"):
    overlay: bool = option(True, switch, "write overlay.mp4, the video with its objects tinted")
    mask_format: str = option(
        "png", OneOf("png", "ffv1"), "a PNG for each frame, or one lossless video for long footage"
    )
    soft_masks: bool = option(
        True, switch, "keep a small video of the soft masks for the render style 'diagnostic'"
    )
    clips: bool = option(False, switch, "cut each event out as a video of its own")


class AnalysisOptions(ExportOptions, GroundOptions, CountOptions, EventOptions, TrackOptions):
    """What is worked out from the frames' objects, in files, live runs and recounts alike."""


class RecountOptions(AnalysisOptions):
    """The flags of `motionseg recount`. All but `NEW_FILES` default to the result's own values."""

    min_area: int = same_as(MotionOptions, "min_area", 0)
    clips: bool = same_as(ResultOptions, "clips", False)


class VideoOptions(
    RefineOptions, ResultOptions, RegionOptions, SpanOptions, MotionOptions, AnalysisOptions
):
    """Everything that decides a video's result: the flags of `motionseg video`, by their names."""
