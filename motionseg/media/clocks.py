"""When a recording began, as its name or its tags say."""

import contextlib
import datetime
import re
from collections.abc import Mapping

_NAMED = re.compile(
    r"""(?<!\d) (?P<year>20\d\d) [-_.]? (?P<month>\d\d) [-_.]? (?P<day>\d\d)
    (?: \sat\s | [-_.,\sT]{0,3} ) (?! 20\d\d [-_.] \d\d [-_.] \d\d (?!\d) )  # not a second date
    (?P<hour> \d\d | (?<!\d)\d(?=[.:]\d\d[.:]) )
    (?P<mark>[-_.:h]?) (?P<minute>\d\d)
    (?: [-_.:m]? (?P<second>\d\d) (?:\.?(?P<milli>\d{3})(?!\d))? )? (?!\d)
    (?: [-_\s]? (?P<half>[AP]M)(?![a-z])
      | (?P<zone> Z(?![a-z]) | (?: \+[01]\d:? | -[01]\d: ) (?:00|30|45) (?![:\d]) ) )?""",
    re.VERBOSE | re.IGNORECASE,
)
_TAGS = ("com.apple.quicktime.creationdate", "creation_time", "date")  # the first has local time
_UNSET_UNTIL = 1990  # a camera whose clock was never set counts from 1904, 1970 or 1980


def clock_in_name(name: str) -> datetime.datetime | None:
    """The first date that has the year first and a time after it."""
    for found in _NAMED.finditer(name):
        if not (found["second"] or found["mark"]):
            continue  # four digits after a date may as well be a counter
        hour = int(found["hour"])
        if found["half"] and hour <= 12:
            hour = hour % 12 + 12 * (found["half"].upper() == "PM")
        year, month, day, minute, second, milli = (
            int(found[part] or 0) for part in ("year", "month", "day", "minute", "second", "milli")
        )
        zone = datetime.time.fromisoformat("00:00" + (found["zone"] or "").upper()).tzinfo
        with contextlib.suppress(ValueError):
            return datetime.datetime(year, month, day, hour, minute, second, 1000 * milli, zone)
    return None


def clock_in_tags(tags: Mapping[str, str]) -> datetime.datetime | None:
    """The time of creation in a container's tags."""
    stated = {key.lower(): value for key, value in tags.items()}
    for text in (stated[key] for key in _TAGS if ":" in stated.get(key, "")):
        with contextlib.suppress(ValueError):
            if _UNSET_UNTIL < (clock := datetime.datetime.fromisoformat(text.strip())).year < 3000:
                return clock
    return None
