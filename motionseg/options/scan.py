"""What `motionseg scan` looks for, and what it writes."""

import datetime
from typing import Any

from motionseg.options.analysis import EventOptions
from motionseg.options.base import Options, option, switch
from motionseg.options.motion import MotionOptions
from motionseg.options.video import FootageOptions, RegionOptions


def date_and_time(value: Any) -> str:
    """Parses '2026-05-01 13:00', perhaps with seconds and an offset from UTC, into ISO 8601."""
    text = str(value).strip()
    try:
        clock = datetime.datetime.fromisoformat(text)
    except ValueError:
        clock = None
    if clock is None or len(text) <= len("2026-05-01") or not 1970 < clock.year < 3000:
        raise ValueError(f"{text!r} is not a date and a time, as in '2026-05-01 13:00:00'")
    return clock.isoformat()


class ReviewOptions(Options, title="the review"):
    """How the events are presented. A change of these needs no new search."""

    clock: str | None = option(
        None,
        date_and_time,
        "when each camera's first file begins; its other files follow on, in the order of their "
        "names (default: as the files' names or tags say)",
        "'YYYY-MM-DD HH:MM:SS'",
    )
    clips: bool = option(True, switch, "cut each event out as a video of its own")
    highlights: bool = option(
        False, switch, "join all events into highlights.mp4, with the clock burnt in"
    )


class ScanOptions(ReviewOptions, EventOptions, RegionOptions, FootageOptions, MotionOptions):
    """The flags of `motionseg scan`, by their names.

    Example:
        >>> ScanOptions(clock="2026-05-01 13:00", clips=False).clock
        '2026-05-01T13:00:00'
    """
