"""Times as people type them."""

import datetime
import re
from typing import Any

from motionseg.options.base import Number

_NUMBER = r"(\d+\.?\d*|\.\d+)"
_CLOCK = re.compile(r"(?:(\d+):(?=[0-5]?\d:))?(\d+):([0-5]?\d(?:\.\d*)?)")
_UNITS = re.compile(rf"(?:{_NUMBER}h)?(?:{_NUMBER}m(?:in)?)?(?:{_NUMBER}s)?")
_LONGEST = 1e9


def seconds(value: Any) -> float:
    """Parses 90, '90.5', '1:30', '0:01:30.5', '1m30s' or a TOML time of day."""
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    text = str(value).lower().replace(" ", "")
    match = _CLOCK.fullmatch(text) or _UNITS.fullmatch(text)
    if match and text:
        hours, minutes, rest = (float(part or 0) for part in match.groups())
        value = 3600 * hours + 60 * minutes + rest
    try:
        return Number(0, _LONGEST)(value)
    except ValueError:
        raise ValueError(f"{value!r} is not a time such as 90, 1:30 or 1m30s") from None
