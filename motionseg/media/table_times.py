"""Where a table's rows lie on an even grid, by their times."""

import contextlib
import datetime
import decimal
import functools
import re
from collections.abc import Callable, Sequence

import numpy as np

from motionseg.errors import InputError

UNSURE = "the times have no single clear reading, so the rows count as evenly spaced"

_DAY = 86400
_MONTH = re.compile(r"((?:19|20)\d\d)-?(0[1-9]|1[0-2])")
_DATE = re.compile(r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})(?:[ T,]+(.+))?")
_CLOCK = re.compile(r"(\d\d?)(:.*?) ?(?:([ap])m)?", re.I)
_PACKED_DATE = re.compile(r"((?:19|20)\d{6})(\d\d|\d{4}|\d{6})?")


def positions(times: Sequence[str]) -> np.ndarray | None:
    """Each row's index on the grid; None if the times have no reading, or several that disagree.

    A row whose time is empty follows the row before. Uneven times raise InputError.
    """
    known = np.flatnonzero(list(map(bool, times)))
    skipped = np.zeros(len(times), int)
    if len(known) > 1:
        if (places := _likeliest([times[row] for row in known.tolist()])) is None:
            return None
        skipped[known] = places - (known - known[0])
    return np.arange(len(times)) + np.maximum.accumulate(skipped)


def is_date(text: str) -> bool:
    """Whether it names a day, with no time of day."""
    match = _DATE.fullmatch(text) or _PACKED_DATE.fullmatch(text)
    return bool(match and not match.groups()[-1])


def _likeliest(times: Sequence[str]) -> np.ndarray | None:
    """Digits such as 0959, 1000 may be a count or a clock. The reading with fewest jumps wins."""
    readings = [steps for steps in _readings(times) if _usual(steps)]
    jumps = [np.sum(np.abs(one - _usual(one)) > np.abs(_usual(one)) / 4) for one in readings]
    best = [on_grid(steps) for steps, own in zip(readings, jumps, strict=True) if own == min(jumps)]
    return best[0] if best and all(np.array_equal(best[0], other) for other in best) else None


def on_grid(steps: np.ndarray) -> np.ndarray:
    """The rows' places: with gaps if rows are missing from a steady beat, or else one by one."""
    if is_steady(steps, singles=0.0):
        return np.concatenate([[0], np.cumsum(np.rint(steps / _usual(steps)))]).astype(int)
    if not _only_jitters(steps):
        shortest, longest = np.sort(steps)[[0, -1]]
        raise InputError(
            f"the times are uneven, with steps from {shortest:g} to {longest:g}; resample the "
            "signal evenly, or delete the times if its rows are evenly spaced"
        )
    return np.arange(steps.size + 1)


def _only_jitters(steps: np.ndarray) -> bool:
    """Whether every stretch lasts about as long as its count of rows says."""
    times, step = np.concatenate([[0], np.cumsum(steps)]), steps.mean()
    tick = np.abs(steps[steps != 0]).min() if np.mean(steps == 0) > 0.05 else 0  # of a coarse clock
    return all(
        np.abs(times[rows:] - times[:-rows] - rows * step).max()
        <= tick + abs(step) * (0.5 + 0.4 * rows**0.5 + rows / 20)
        for rows in (1, 4, 16, 64, 256)
        if rows < times.size
    )


def is_steady(steps: np.ndarray, singles: float = 0.9) -> bool:
    """Whether the steps are near whole, this share is one, and gaps do not dwarf the data."""
    if not (steps.size and (steps.min() > 0 or steps.max() < 0)):
        return False
    ratio = steps / _usual(steps)
    whole = np.rint(ratio)
    is_whole = np.abs(ratio - whole).max() < 0.25 and whole.min() >= 1
    return bool(is_whole and np.mean(whole == 1) > singles and whole.sum() < 10 * steps.size)


def _usual(steps: np.ndarray) -> float:
    return float(np.median(steps))


def _readings(times: Sequence[str]) -> list[np.ndarray]:
    """The steps from row to row, under each reading that suits every row."""
    if found := _steps(times, _moment):
        return found
    dates = (functools.partial(_dated, order=order) for order in ("ymd", "dmy", "mdy"))
    found = _steps(times, decimal.Decimal, _month, *dates)  # floats round nanoseconds
    digits = max(map(len, times))
    if digits <= 6 and all(map(str.isdigit, times)):  # a spreadsheet drops the leading zeros
        times = [time.zfill(4 if digits <= 4 else 6) for time in times]
        if digits == 6:
            found += _steps(times, lambda time: _moment("20" + time))
    clocks = _steps(times, _time_of_day)
    return found + [(steps + _DAY / 2) % _DAY - _DAY / 2 for steps in clocks]  # across midnight


def _steps(times: Sequence[str], *readers: Callable[[str], object]) -> list[np.ndarray]:
    found = []
    for read in readers:
        with contextlib.suppress(ValueError, TypeError, ArithmeticError):
            steps = np.diff(np.array(list(map(read, times)), object))
            if isinstance(steps[0], datetime.timedelta):
                steps = steps / datetime.timedelta(seconds=1)
            found.append(steps.astype(float))
    return found


def _moment(time: str) -> datetime.datetime:
    """ISO 8601, also packed as 202401011200."""
    if packed := _PACKED_DATE.fullmatch(time):
        time = f"{packed[1]}T{packed[2] or '00'}"
    elif re.fullmatch(r"[\d.]+", time):
        raise ValueError(time)
    return datetime.datetime.fromisoformat(time)


def _dated(time: str, order: str) -> float:
    """A date as a spreadsheet writes it, such as 31/12/2024 9:05, in seconds."""
    if not (match := _DATE.fullmatch(time)):
        raise ValueError(time)
    year, month, day = (int(match[1 + order.index(part)]) for part in "ymd")
    date = datetime.date(year + 2000 * (year < 100), month, day)
    return _DAY * date.toordinal() + _time_of_day(match[4] or "0:00")


def _month(time: str) -> int:
    if not (match := _MONTH.fullmatch(time)):
        raise ValueError(time)
    return 12 * int(match[1]) + int(match[2])


def _time_of_day(time: str) -> float:
    if match := _CLOCK.fullmatch(time):
        hour, half = int(match[1]), (match[3] or "").lower()
        time = f"{hour % 12 + 12 * (half == 'p') if half else hour:02}{match[2]}"
    elif not re.fullmatch(r"\d{4}|\d{6}", time):
        raise ValueError(time)
    clock = datetime.time.fromisoformat(time)
    return 3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6
