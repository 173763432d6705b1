"""What `motionseg scan` looks for, and what it writes."""

import contextlib
import datetime
import functools
import re
import zoneinfo
from typing import Any

from motionseg.options.analysis import EventOptions
from motionseg.options.base import Options, option, switch
from motionseg.options.motion import MotionOptions
from motionseg.options.video import FootageOptions, RegionOptions

_CODES = {"Y": r"\d{4}", "j": r"\d{3}", "f": r"\d{1,6}", "s": r"\d{10}", "p": "[AP]M"}
_CODES |= dict.fromkeys("ymdHIMS", r"\d\d?") | {"b": "[a-z]{3}", "z": r"Z|[-+]\d\d:?\d\d"}


@functools.cache
def layout_pattern(layout: str) -> re.Pattern[str]:
    """It fits the end of a path without its ending. A code's group is named by it and a number."""

    def piece(found: re.Match[str]) -> str:
        if not (code := found[1]):
            known = {"*": "[^/]*?", "{camera}": "(?P<camera>[^/]+?)", "\\": "/"}
            return known.get(found[0], re.escape(found[0]))
        if code not in _CODES:
            raise ValueError(f"%{code} is not one of %{', %'.join(_CODES)}")
        return f"(?P<{code}{found.start()}>{_CODES[code]})"

    stem = re.sub(r"(?<!%)\.[a-zA-Z][a-zA-Z0-9]{1,4}$", "", layout.removeprefix("UTC:")).strip("/")
    return re.compile("/" + re.sub(r"%(.)|\{camera\}|.", piece, stem) + "/?$", re.IGNORECASE)


def layout(value: Any) -> str:
    """Parses a pattern such as '{camera}/%d-%m-%Y/%H%M%S'."""
    if not isinstance(value, str) or value.count("{") != ("{camera}" in value):
        raise ValueError(f"{value!r} is not a pattern with at most one {{camera}}")
    codes = {group[0] for group in layout_pattern(value).groupindex}
    is_whole = all(codes & set(either) for either in ("Yy", "mbj", "dj", "HI"))
    if not (is_whole or "s" in codes or codes == {"c"}):
        raise ValueError(f"{value!r} needs a year, a month, a day and an hour, or %s")
    return value


def time_zone(value: Any) -> str:
    try:
        return zoneinfo.ZoneInfo(value).key
    except (KeyError, ValueError, TypeError, OSError):
        raise ValueError(f"{value!r} is not a time zone, as in Europe/Paris or UTC") from None


def date_and_time(value: Any) -> str:
    """Parses '2026-05-01 13:00', perhaps with seconds and an offset from UTC, into ISO 8601."""
    text = str(value).strip()
    with contextlib.suppress(ValueError):
        clock = datetime.datetime.fromisoformat(text)
        if len(text) > len("2026-05-01") and 1970 < clock.year < 3000:
            return clock.isoformat()
    raise ValueError(f"{text!r} is not a date and a time, as in '2026-05-01 13:00:00'")


class ReviewOptions(Options, title="the review"):
    """How the events are presented. A change of these needs no new search."""

    clock: str | None = option(
        None,
        date_and_time,
        "when each camera's first file begins; its other files keep their distance from it, or "
        "follow on if they have no clock (default: as the files' paths or tags say)",
        "'YYYY-MM-DD HH:MM:SS'",
    )
    layout: tuple[str, ...] = option(
        (),
        layout,
        "how the files' paths end, in strftime's codes, as in '{camera}/%d-%m-%Y/%H%M%S*'",
        "PATTERN",
    )
    time_zone: str | None = option(
        None,
        time_zone,
        "the zone in which clocks are shown, and of those that state none, as in Europe/Paris "
        "(default: this computer's)",
        "ZONE",
    )
    clips: bool = option(True, switch, "cut each event out as a video of its own")
    highlights: bool = option(False, switch, "join all events, with the clock, in highlights.mp4")


class ScanOptions(ReviewOptions, EventOptions, RegionOptions, FootageOptions, MotionOptions):
    """The flags of `motionseg scan`, by their names."""
