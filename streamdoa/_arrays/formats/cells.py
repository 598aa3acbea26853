"""Splits a table, as a spreadsheet or a script saved it, into cells, and reads their numbers."""

import csv
import re
from collections.abc import Iterable
from typing import NamedTuple

from ..._errors import GeometryError
from ..._limits import MAX_CHANNELS, check_limit
from ..units import METRES

_MAX_LINES = 8 * MAX_CHANNELS
_SEPARATORS = ("\t", ";", ",", "|", "  ", " ")
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d+|\.)?|[.,]\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_LOOK_ALIKES = str.maketrans("\u2212\u2013\u00a0\u202f", "--  ", "\u200b\ufeff")
_COMMENT = re.compile(r"\s*(#+|%+|//)")
# A heading for row numbers, a name such as #1, and a spreadsheet's #REF!, #N/A or ####.
_NO_COMMENT = re.compile(r"\s*#(\d*|#{2,}|[^\s,;|]+[!?]|\w/\w|NV)[,;\t|]")
_QUOTED_CELL = re.compile(r'(?<![^,;\t\n])"(?:[^"]|""){0,200}+"(?![^,;\t\n])')


class Row(NamedTuple):
    """A line that is not empty. `line` counts from 1, and `text` has no comment mark."""

    line: int
    text: str
    cells: list[str]
    comment: bool

    @property
    def numbers(self) -> int:
        """How many cells are numbers."""
        return sum(quantity(cell) is not None for cell in self.cells)


def number(cell: str) -> float | None:
    """The value of a cell, with a decimal point or a decimal comma. None if it is no number."""
    plain = cell.translate(_LOOK_ALIKES).strip()
    return float(plain.replace(",", ".")) if _NUMBER.fullmatch(plain) else None


def quantity(cell: str) -> tuple[float, str | None] | None:
    """The value of a cell such as `32` or `32 mm`, and its unit if it has one."""
    digits = cell.rstrip("abcdefghijklmnopqrstuvwxyzµμMC")
    value, unit = number(digits), cell[len(digits) :].lower()
    return None if value is None or (unit and unit not in METRES) else (value, unit or None)


def split_rows(text: str) -> tuple[list[Row], str]:
    """The rows, by the separator that makes most of them numbers, and that separator."""
    unwrapped = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), text)
    lines = unwrapped.translate(_LOOK_ALIKES).split("\n")
    check_limit(
        "The number of lines", sum(map(bool, lines)), _MAX_LINES, "Is it a table of positions?"
    )

    sample = [line[:500] for line in lines[:200]]

    def merit(separator: str) -> tuple[int, int]:
        data = [row for row in _rows(sample, separator) if row.numbers > 1 and not row.comment]
        return len(data), sum(row.numbers - sum(map(bool, row.cells)) for row in data)

    separator = max(_SEPARATORS, key=merit)
    return _rows(lines, separator), separator


def splittings(row: Row) -> list[list[str]]:
    """Ways to split a row. A header in a comment often has another separator than its table."""
    others = [_split(row.text, separator) for separator in _SEPARATORS] if row.comment else []
    return [row.cells, *others]


def check_decimal_marks(cells: Iterable[str], separator: str) -> None:
    """Refuse numbers in which a point or a comma could as well be grouping thousands."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    commas = [cell for cell in marked if "," in cell]
    points = [cell for cell in marked if "." in cell]
    grouped = [cell for cell in marked if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}\D*", cell)]
    unusual = points if separator == ";" else commas
    if grouped and ((commas and points) or (unusual and grouped == marked)):
        raise GeometryError(
            f"The mark in {grouped[0]!r} may be a decimal mark or may group thousands. Write "
            "numbers with one kind of decimal mark, no grouping, and other than three decimals."
        )


def _rows(lines: list[str], separator: str) -> list[Row]:
    rows = []
    for index, line in enumerate(lines):
        mark = None if _NO_COMMENT.match(line) else _COMMENT.match(line)
        text = line[mark.end() :] if mark else re.split(r"\s(?:#|%|//) ", line)[0]
        if any(cells := _split(text, separator)):
            rows.append(Row(index + 1, text.strip(), cells, mark is not None))
    return rows


def _split(line: str, separator: str) -> list[str]:
    if separator == "  ":
        cells = re.split(r"\s{2,}", line.strip())
    elif separator == " ":  # a unit in brackets stays with its heading
        cells = re.findall(r'"[^"]*"|\S+(?: [(\[]\w+[)\]])?', line.strip().removesuffix(";"))
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    return [cell.strip().strip("\"'").strip() for cell in cells]
