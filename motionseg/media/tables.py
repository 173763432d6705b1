"""Finds the signal, and its times if it has any, in a table or a .npy file."""

import collections
import dataclasses
import decimal
import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from motionseg.errors import InputError
from motionseg.media import table_times
from motionseg.media.delimited import GAPS, Row, decimal_mark, is_number, plain_number, split_rows
from motionseg.media.table_columns import Column, choose_columns
from motionseg.options.subspaces import TableOptions

_STAMP = re.compile(r"\d+[-/:.T]\d|\d{1,2}[ -][A-Z][a-z]{2}|[A-Z][a-z]{2,8}\.? \d{1,2},? \d{4}")
_MISTYPED = re.compile(r"[-+]?(inf|[.,]?\d[^-/:\s]*)")
# A spreadsheet's error, a word before a number, or what an instrument writes in place of a value.
_SPOILED = re.compile(
    r"#|\S+ -?\d+[.,]\d+$|(?i:err|fail|invalid|over(load|flow|range)|ovl|timeout)"
)
_LOOK = 200  # rows, spread over the table, that are sampled to decide what a column holds
_FIRST = 2000  # rows that show whether a column runs like a time
_MARKS = {"point": ".", "comma": ",", None: None}


@dataclasses.dataclass(frozen=True)
class Table:
    """A signal as a file holds it, a sample a row."""

    samples: np.ndarray  # NaN in the gaps
    times: Sequence[str] | None  # as they were typed, but numbers with a decimal point
    positions: np.ndarray  # each row's index on an even grid, which skips missing rows
    warnings: Sequence[str] = ()


def read_table(path: str | Path, options: TableOptions | None = None) -> Table:
    options = options or TableOptions()
    try:
        data = Path(path).read_bytes()
        if data.startswith(b"\x93NUMPY"):
            return _from_array(_load_array(data), options)
        return _from_rows(*split_rows(data, options.decimal), options)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _load_array(data: bytes) -> np.ndarray:
    """The array, with a row for each of its columns of samples."""
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False).squeeze()
    except (ValueError, EOFError) as error:
        raise InputError(f"cannot read the array: {error}") from None
    if array.dtype.kind not in "biuf" or array.ndim > 2 or array.size == 0:
        raise InputError(f"holds {array.dtype} of shape {array.shape}, not real samples in columns")
    array = np.atleast_2d(array * 1)
    return array if len(array) < array.shape[1] else array.T


def _from_array(array: np.ndarray, options: TableOptions) -> Table:
    starts = (values[np.isfinite(values)].astype(object) for values in array[:, :_FIRST])
    columns = [Column((), "number", start) for start in starts]
    time, column = choose_columns(columns, options.column)
    samples = array[column].astype(float)
    if np.isinf(samples).any():
        row = np.isinf(samples).argmax()
        raise InputError(f"row {row + 1}, column {column + 1}: it is infinite")
    if time is None:
        return _table(samples, column)
    times = [str(t).removesuffix(".0").removeprefix("nan") for t in array[time].tolist()]
    return _table(samples, column, times)


def _from_rows(rows: list[Row], comments: list[Row], options: TableOptions) -> Table:
    kinds = _column_kinds(rows)
    if "number" not in kinds.values():
        raise InputError("holds no column of numbers")
    first = _first_data_row(rows, kinds)
    above, body = rows[:first], rows[first:]
    if len(body) == 1 and len(kinds) > 2:  # a signal written along one line
        body, above = [Row(body[0].number, [cell]) for cell in body[0].cells], []
        kinds = {0: "number"}
    widths = collections.Counter(len(row.cells) for row in body)
    width = max(widths.most_common(1)[0][0], max(kinds) + 1)
    for row in body:
        if any(row.cells[width:]):
            raise row.error(width, f"is beyond the table's {width} columns")

    headers = _headers(above, comments, body, max(kinds) + 1)
    is_cut_off = len(body[-1].cells) < width
    start = body[: min(_FIRST, len(body) - is_cut_off)]
    columns = [_column(start, i, headers, kinds.get(i)) for i in range(width)]
    time, column = choose_columns(columns, options.column)
    mark = _MARKS[options.decimal]
    numbers = _numbers(body, column, mark or decimal_mark(body, column))
    samples = np.array([number or "nan" for number in numbers], float)
    warnings = []
    # With no other column to go by, they may be failed values.
    if width == 1 and above and (len(above) > 1 or _SPOILED.match(above[0].cell(0))):
        last = above[-1]
        warnings.append(f"rows up to {last.number}, {last.cell(0)[:40]!r}, are taken for a header")
    if time is None:
        return _table(samples, column, warnings=warnings)
    if kinds[time] == "number":
        times = _numbers(body, time, mark or _likely_mark(body, time))
    else:
        times = [row.cell(time) for row in body]
        for row, stamp in zip(body, times, strict=True):
            if stamp.lower() not in GAPS and not re.search(r"\d", stamp):  # as in a row of totals
                raise row.error(time, "is not a time")
    if _has_clock_beside(body[0], columns, time) and time + 1 != column:
        times = [f"{day} {row.cell(time + 1)}" for day, row in zip(times, body, strict=True)]
    return _table(samples, column, times, is_cut_off=is_cut_off)


def _has_clock_beside(row: Row, columns: Sequence[Column], time: int) -> bool:
    """Whether the date and the time of day have a column each."""
    is_clock = (one.kind == "stamp" or one.is_named_time for one in columns[time + 1 : time + 2])
    is_day, is_next_day = (table_times.is_date(row.cell(place)) for place in (time, time + 1))
    return any(is_clock) and is_day and not is_next_day


def _table(
    samples: np.ndarray,
    column: int,
    times: Sequence[str] | None = None,
    *,
    is_cut_off: bool = False,
    warnings: Sequence[str] = (),
) -> Table:
    """A last row that `is_cut_off` may hold half of a time, and follows the row before."""
    if np.isnan(samples).all():
        raise InputError(f"column {column + 1} holds no numbers")
    if times is None:
        return Table(samples, None, np.arange(len(samples)), warnings)
    sure = ["" if time.strip().lower() in GAPS else time for time in times]
    positions = table_times.positions([*sure[:-1], ""] if is_cut_off else sure)
    if positions is None:
        return Table(samples, times, np.arange(len(samples)), [table_times.UNSURE])
    return Table(samples, times, positions)


def _column_kinds(rows: list[Row]) -> dict[int, str]:
    """'number' or 'stamp' for each column that mostly holds numbers, or dates and clock times."""
    sample = [one for one in rows[:: len(rows) // _LOOK or 1] if re.search(r"\d", str(one.cells))]
    kinds = {}
    for column in range(max((len(row.cells) for row in sample), default=0)):
        if sum(column < len(row.cells) for row in sample) * 2 < len(sample):
            continue
        cells = [row.cell(column) for row in sample if row.cell(column).lower() not in GAPS]
        if cells and sum(map(is_number, cells)) * 2 >= len(cells):
            kinds[column] = "number"
        elif sum(bool(_STAMP.match(cell)) for cell in cells) * 2 > len(cells):
            kinds[column] = "stamp"
    return kinds


def _first_data_row(rows: list[Row], kinds: dict[int, str]) -> int:
    """Skips titles, names and units. A mistyped first value counts as data, so it is reported."""
    lead = min(kinds)

    def is_data(row: Row) -> bool:
        cell = row.cell(lead)
        if len(kinds) > 1 and len(row.cells) == 1:
            return False
        if kinds[lead] == "stamp":
            return bool(_STAMP.match(cell))
        return is_number(cell) or bool(_MISTYPED.fullmatch(cell))

    first = next((index for index, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        raise InputError("holds no rows of numbers")
    while first:
        cells = [rows[first - 1].cell(column) for column in kinds]
        is_gap = cells[0].lower() in GAPS - {"-", "--", ""} or rows[first - 1].cells == [""]
        under_names = first > 1 and all(rows[first - 2].cell(column) for column in kinds)
        is_repeated = rows[first - 1].cells == rows[first].cells or (
            first > 2 and rows[first - 1].cells == rows[first - 2].cells
        )
        is_value = any(is_number(c) or _SPOILED.match(c) for c in cells)
        if not (is_gap or (under_names and (is_value or (is_repeated and len(cells) == 1)))):
            break
        first -= 1
    return first


def _headers(above: list[Row], comments: list[Row], body: list[Row], width: int) -> list[Row]:
    """The row of names, and perhaps one of units, with a cell for each column."""
    if named := [row for row in above if len(row.cells) >= width][-2:]:
        return named
    # R's write.table puts no name over its row names, which are all different.
    row_names = [row.cell(0) for row in body[:_LOOK]]
    if above and len(above[-1].cells) == width - 1 and len(set(row_names)) == len(row_names):
        is_title = width == 2 and " " in above[-1].cell(0)
        return [] if is_title else [Row(above[-1].number, ["", *above[-1].cells])]
    # NumPy's savetxt writes its header as a comment, with whichever separators it was given.
    for row in reversed([row for row in comments if row.number < body[0].number][-2:]):
        for separator in (r"\s*[,;|\t]\s*", r"\s+"):
            names = re.split(separator, row.cell(0))
            if len(names) == width and (width > 1 or " " not in names[0]):
                return [Row(row.number, names)]
    return []


def _column(rows: list[Row], index: int, headers: list[Row], kind: str | None) -> Column:
    mark = _likely_mark(rows, index)
    numbers = filter(None, (plain_number(row.cell(index), mark) for row in rows))
    values = np.array(list(map(decimal.Decimal, numbers)), object)
    return Column([row.cell(index) for row in headers], kind, values, not rows[0].cell(index))


def _likely_mark(body: list[Row], column: int) -> str:
    """The decimal mark of a column that is not the signal, where a wrong guess does no harm."""
    try:
        return decimal_mark(body[:_LOOK], column)
    except InputError:
        return ","


def _numbers(body: list[Row], column: int, mark: str) -> list[str]:
    numbers = []
    for row in body:
        if (number := plain_number(row.cell(column), mark)) is None:
            problem = "has the wrong decimal mark" if is_number(row.cell(column)) else None
            raise row.error(column, problem or "is not a number")
        numbers.append(number)
    return numbers
