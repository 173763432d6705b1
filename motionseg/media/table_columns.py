"""Which of a table's columns is the signal, and which holds its times."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from motionseg.errors import InputError
from motionseg.media.table_times import is_date, is_steady

_TIME_NAME = re.compile(r"(t|time|timestamp|date|datetime|seconds|index)([\s_(\[].*)?", re.I)


@dataclasses.dataclass(frozen=True)
class Column:
    """What the first rows show of a column."""

    names: Sequence[str]  # its cells in the header: a name, and perhaps a unit
    kind: str | None  # "number", "stamp" for dates and clock times, or None for anything else
    values: np.ndarray  # its numbers, of a type in which nanoseconds are exact
    is_blank: bool = False

    @property
    def is_named_time(self) -> bool:
        return bool(self.kind) and any(map(_TIME_NAME.fullmatch, self.names))

    @property
    def stands_still(self) -> bool:
        """Whether its numbers mostly repeat. A date may, because the clock beside it joins it."""
        repeats = 2 * np.sum(np.diff(self.values) == 0) > len(self.values)
        return bool(repeats and not is_date(str(self.values[0])))

    @property
    def runs_like_time(self) -> bool:
        """Whether it holds dates, never falls, or moves by steady steps."""
        steps = np.diff(self.values).astype(float)
        rises = steps.size and steps.min() >= 0 and np.mean(steps > 0) > 0.25
        return self.kind == "stamp" or bool(self.kind and (rises or is_steady(steps)))


def choose_columns(columns: Sequence[Column], wanted: str | None) -> tuple[int | None, int]:
    """The column of times, if there is one, and the signal's."""
    named = [i for i, column in enumerate(columns) if column.is_named_time]
    clocks = [*named, *(i for i, column in enumerate(columns) if column.runs_like_time)]
    numbers = [i for i, column in enumerate(columns) if column.kind == "number"]
    if wanted is not None:
        name = wanted.strip().casefold()
        chosen = [i for i, column in enumerate(columns) if name in map(str.casefold, column.names)]
        chosen = chosen or [i for i in range(len(columns)) if name == str(i + 1)]
    else:
        chosen = [i for i in numbers if i not in clocks]
        if not chosen and len(numbers) <= 2:  # the signal rises too, or is named like a time
            chosen = [i for i in numbers if i not in named][-1:]
            if len(columns) > 1 and chosen == [0] and not columns[1].is_blank:
                chosen = [1]  # times beside something that fails as a number
    if len(chosen) != 1:
        listed = ", ".join(
            f"{i + 1} ({columns[i].names[-1][:20]!r})" if columns[i].names else str(i + 1)
            for i in numbers[:12]
        )
        problem = "the signal's column is unclear" if chosen else "there are times but no signal"
        if wanted is not None:
            problem = f"no single column is called {wanted!r}"
        raise InputError(f"{problem}; give --column, one of {listed}")
    clocks.sort(key=lambda i: columns[i].stands_still)
    return next((i for i in clocks if i != chosen[0]), None), chosen[0]
