"""Delimited text as people and spreadsheets save it: its rows, cells and numbers."""

import csv
import dataclasses
import io
import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from motionseg.errors import InputError
from motionseg.interrupts import until_stopped
from motionseg.media.table_times import is_steady
from motionseg.media.text_encoding import decode_text

GAPS = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--"})

_BLANKS = " \t\xa0\u202f\u200b\ufeff"
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx, .ods, .npz and .xls begin
_SAMPLE = 200  # lines that decide the delimiter, taken from the end to avoid titles
# A # comment (but not a spreadsheet error such as #N/A), Excel's sep= line, or a Markdown fence.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|sep=.$|```)")
_COMMA_DECIMAL = re.compile(r"[-+\u2212]?\d+(,\d+)?([eE][-+]?\d+)?")
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?")
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{groups} '\u2019]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][-+]?\d+)?"
    )
    for mark, groups in (".,", ",.")
}


@dataclasses.dataclass(frozen=True, slots=True)
class Row:
    """One row that is not blank, numbered as an editor would."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """The cell's text; a short row ends in empty cells."""
        return self.cells[column] if column < len(self.cells) else ""

    def error(self, column: int, problem: str) -> InputError:
        text = self.cell(column)[:40]
        return InputError(f"row {self.number}, column {column + 1}: {text!r} {problem}")


def split_rows(data: bytes, decimal: str | None) -> tuple[list[Row], list[Row]]:
    """The rows of a file, without blank ones; and its comments, each as one cell."""
    if data.startswith(_WORKBOOKS):
        raise InputError("not a CSV, TSV, text or .npy file, but a workbook or archive: export CSV")
    content = decode_text(data).rstrip("\0\x1a")  # loggers pad with NUL, and DOS ends with Ctrl-Z
    if "\0" in content:
        raise InputError("not a CSV, TSV, text or .npy file")
    lines, comments = io.StringIO(content, newline=None).readlines(), []
    for i, line in enumerate(lines):
        if _COMMENT.match(line):
            if "#" in line:
                comments.append(Row(i + 1, [line.strip("#\n" + _BLANKS)]))
            lines[i] = ""
    numbered = [(i, text) for i, one in enumerate(lines, 1) if (text := one.strip(_BLANKS + "\n"))]
    delimiter = _delimiter(numbered, comments, decimal)
    if delimiter == " ":
        lines = [line.strip().replace("\t", " ") for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for record in until_stopped(reader):
            cells = [cell.strip(_BLANKS) for cell in record]
            # A lone "" is how a table of one column marks a gap.
            if any(cells) or lines[reader.line_num - 1].strip() == '""':
                rows.append(Row(reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"row {reader.line_num}: {error}") from None
    return rows, comments


def plain_number(cell: str, mark: str) -> str | None:
    """The cell's digits as `float` takes them: "" for a gap, and None for anything else."""
    if cell.lower() in GAPS:
        return ""
    text = cell.replace(mark, ".", 1) if mark == "." or "." not in cell else ""
    if not _PLAIN.fullmatch(text):
        text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
        if not _NUMBERS[mark].fullmatch(text):
            return None
        text = re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", ".")
    return text if math.isfinite(float(text)) else None


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return any(plain_number(cell, mark) for mark in ".,")


def decimal_mark(rows: Sequence[Row], column: int) -> str:
    """'.' or ',': from the first cell that parses with only one of them, in this column if any."""
    for index in (column, *range(len(rows[-1].cells))):
        for row in (row for row in rows if not row.cell(index).isdigit()):
            marks = [m for m in ".," if plain_number(row.cell(index), m) is not None]
            if len(marks) == 1:
                return marks[0]
    for row in rows:
        if _THOUSANDS_OR_DECIMAL.fullmatch(row.cell(column)):
            raise row.error(column, "is ambiguous: give --decimal comma or --decimal point")
    return "."


def _delimiter(lines: list[tuple[int, str]], comments: list[Row], decimal: str | None) -> str:
    """The delimiter of the numbered lines. For a single column it is one that they do not hold."""
    # Libraries trip over titles, decimal commas and short rows. Of 746 such tables that this reads,
    # CleverCSV 0.8 refused 36 and misread 12; csv.Sniffer, which pandas uses, 182 and 16.
    numeric = [line for line in lines if re.match(r"[^a-zA-Z]*\d", line[1])] or lines
    body = [text for _, text in numeric[-_SAMPLE:]]
    bare = [re.sub(r'"[^"]*"', "0", text) for text in body]

    def mostly(pattern: str) -> bool:
        return sum(bool(re.search(pattern, text)) for text in bare) * 2 >= len(bare)

    for delimiter in ";|\t":
        if any(delimiter in text for text in bare) and mostly(rf"[{delimiter}]|^[^ ,]*$"):
            return delimiter
    quoted = any('"' in text for text in body)
    if not any("," in text for text in bare):
        return " " if mostly(r"\S +\S") else "," if quoted else ";"
    words = [word for text in bare for word in text.split() if re.search(r"\d", word)]
    if (
        quoted
        or not words
        or sum(bool(_COMMA_DECIMAL.fullmatch(word)) for word in words) < 0.9 * len(words)
    ):
        return ","
    if mostly(r"\S +\S"):
        return " "
    if decimal:
        return ";" if decimal == "comma" else ","
    return _comma_or_not(lines, comments, body)


def _comma_or_not(lines: list[tuple[int, str]], comments: list[Row], body: list[str]) -> str:
    """The delimiter of lines such as `1,5`: one number each, or two whole ones?"""
    first = next((i for i, (_, text) in enumerate(lines) if re.fullmatch(r"\W*\d[\d,]*", text)), 0)
    above = [row.cell(0) for row in comments if row.number < lines[0][0]]
    header = lines[first - 1][1] if first else "".join(above[-1:])
    whole = body if "," in body[-1] else body[:-1]  # the last line may be cut off
    pairs = [text.split(",") for text in whole if _COMMA_DECIMAL.fullmatch(text)]
    steps = np.diff([int(pair[0].replace("\u2212", "-")) for pair in pairs if len(pair) == 2])
    are_times = len(steps) > 1 and (min(steps) > 0 or max(steps) < 0)
    has_fractions = any(pair[0] == "-0" or len(pair) == 1 for pair in pairs)
    has_zeros = any(re.match(r"0\d", pair[-1]) for pair in pairs)
    if are_times and ("," in header or is_steady(steps) or not (has_fractions or has_zeros)):
        return ","
    if re.search(r"\S,\S", header):
        if not has_fractions:
            return ","
    elif has_fractions or has_zeros:
        return ";"
    elif first:
        return "," if "," in header else ";"
    raise InputError(
        f"row {lines[first][0]}, column 1: {lines[first][1]!r} may be one number or two: "
        "give --decimal comma or --decimal point"
    )


def as_text(cell: str) -> str:
    """The cell as it is written, because a spreadsheet would run one that starts like a formula."""
    try:
        float(cell)
    except ValueError:
        return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
    return cell
