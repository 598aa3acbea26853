"""A table of positions, as CSV or plain text: a row for each sensor."""

import logging
import re
from itertools import zip_longest
from typing import Any

from ..._errors import GeometryError
from ..units import METRES, metres_in
from .cells import Row, check_decimal_marks, number, quantity, split_rows, splittings
from .headings import Columns, columns_of, is_header, unit_in_title

_NO_TABLE = "It holds no table of positions. Give x, y and z for each sensor."
_ADD_HEADER = "Head the columns x, y and, if there is one, z."
_POLAR = re.compile(r"\b(azimuth|angle|radius|theta|phi|lat|latitude)\b", re.IGNORECASE)


def read_table(text: str) -> dict[str, Any]:
    rows, separator = split_rows(text)
    title, columns, data = _parts(_upright(rows))
    while data and _is_footnote(data[-1]):
        title.append(data.pop())
    if data and (units := _row_of_units(data[0], columns)):
        columns.units |= units
        del data[0]
    if not data:
        raise GeometryError(_NO_TABLE)
    _check_rows(data, columns)
    if "z" in columns.axes and not any(_cell(row, columns.axes["z"]) for row in data):
        del columns.axes["z"]
    _warn_of_unused_numbers(data, columns)
    positions, stated = _positions(data, columns, unit_in_title(" ".join(r.text for r in title)))
    check_decimal_marks((_cell(row, at) for row in data for at in columns.axes.values()), separator)
    return {"units": stated} | _with_channels(positions, data, columns)


def _upright(rows: list[Row]) -> list[Row]:
    """Turn a table that has a row for each axis, as MATLAB and pyroomacoustics hold them."""
    data = [row for row in rows if row.numbers > 1 and not row.comment]
    if not 2 <= len(data) <= 4 or any(is_header(c) for row in rows for c in splittings(row)):
        return rows
    width = len(data[0].cells)
    bare = len(data) <= 3 < width and all(row.numbers == width == len(row.cells) for row in data)
    if not is_header([row.cells[0] for row in data]) and (not bare or _counts(data)):
        return rows
    turned = zip_longest(*(row.cells for row in data), fillvalue="")
    above = [row._replace(comment=True) for row in rows if row.line < data[0].line]
    return above + [Row(data[0].line, "", list(cells), False) for cells in turned]


def _parts(rows: list[Row]) -> tuple[list[Row], Columns, list[Row]]:
    """The rows above the table, its columns, and its rows."""
    for at, row in reversed(list(enumerate(rows))):
        if header := next(filter(is_header, splittings(row)), None):
            data = [row for row in rows[at + 1 :] if not row.comment]
            above = [row for row in rows[:at] if not row.comment]
            if row.comment and (not data or any(is_header(row.cells) for row in above)):
                continue
            if any(row.numbers > 2 or is_header(row.cells) for row in above):
                raise GeometryError(f"Line {row.line} starts a second table. Keep only one.")
            return rows[:at], columns_of(header), data
    first = next((at for at, row in enumerate(rows) if _is_data(row)), None)
    if first is None:
        raise GeometryError(_NO_TABLE)
    data = [row for row in rows[first:] if not row.comment]
    columns = _columns_without_header(data)
    for row in rows[:first]:
        words = sum(map(bool, row.cells))
        if words >= len(columns.axes) and (
            _POLAR.search(row.text) or (not row.comment and len(row.cells) == columns.width)
        ):
            raise GeometryError(
                f"Line {row.line}, {row.text!r:.80}, does not name the columns x and y. "
                f"Positions must be Cartesian. {_ADD_HEADER}"
            )
    return rows[:first], columns, data


def _columns_without_header(data: list[Row]) -> Columns:
    first = data[0].cells
    filled = [at for at in range(len(first)) if any(_cell(row, at) for row in data)]
    named = not any(quantity(_cell(row, filled[0])) for row in data)
    counted = _counts(data, filled[0])
    label = filled.pop(0) if named or (counted and len(filled) == 4) else None
    doubt = None
    if len(filled) not in (2, 3):
        doubt = f"line {data[0].line} has {len(filled)} value{'s' * (len(filled) != 1)}"
    elif label is None and counted and len({tuple(row.cells[1:]) for row in data}) > 1:
        doubt = "its first column may be x or may number the sensors"
    elif first == ["0", "1", "2"]:
        doubt = "its first row may be a sensor or may number the columns"
    elif label is None and len(data) == len(filled) == 3 and _flat_if_turned(data, filled):
        doubt = "its sensors may be the rows or the columns"
    if doubt:
        raise GeometryError(f"The table has no header, and {doubt}. {_ADD_HEADER}")
    return Columns(len(first), dict(zip("xyz", filled, strict=False)), label=label)


def _flat_if_turned(data: list[Row], filled: list[int]) -> bool:
    values = [[number(_cell(row, at)) for at in filled] for row in data]
    return not any(values[2]) and any(row[2] for row in values)


def _check_rows(data: list[Row], columns: Columns) -> None:
    marked = [row for row in data if re.fullmatch(r"#\d+", row.cells[0])]
    for row in data:
        if any(row.cells[columns.width :]):
            raise GeometryError(
                f"Line {row.line} has {len(row.cells)} cells, but the table has {columns.width} "
                "columns. If its numbers have decimal commas, separate the cells with semicolons."
            )
        if re.fullmatch(r"(grand |sub)?total|sum|mean|average", row.cells[0].lower()):
            raise GeometryError(f"Line {row.line}, {row.cells[0]!r}, is not a sensor. Remove it.")
    if 0 < len(marked) < len(data):
        raise GeometryError(
            f"Line {marked[0].line} may be a comment or a sensor named {marked[0].cells[0]}. "
            "Remove the #, or put a space after it."
        )


def _positions(
    data: list[Row], columns: Columns, title_unit: str | None
) -> tuple[list[list[float]], str | None]:
    """The positions, and the unit that they are then in: None if the table states none."""
    values: list[list[tuple[float, str | None]]] = []
    for row in data:
        values.append([])
        for axis, at in sorted(columns.axes.items()):
            if (found := quantity(_cell(row, at))) is None:
                raise GeometryError(
                    f"Line {row.line} has {_cell(row, at)!r:.40} for {axis}. Give a number."
                )
            units = [u for u in (found[1], _cell(row, columns.unit), columns.units.get(axis)) if u]
            if len(set(map(metres_in, units))) > 1:
                raise GeometryError(f"Line {row.line} has two units for {axis}. Keep one.")
            values[-1].append((found[0], units[0] if units else title_unit))
    stated = {metres_in(unit): unit for row in values for _, unit in row if unit}
    if len(stated) <= 1:
        return [[value for value, _ in row] for row in values], next(iter(stated.values()), None)
    if any(value and not unit for row in values for value, unit in row):
        raise GeometryError("It mixes units, and some values have none. Give each column a unit.")
    return [[value * metres_in(unit or "m") for value, unit in row] for row in values], "m"


def _with_channels(
    positions: list[list[float]], data: list[Row], columns: Columns
) -> dict[str, Any]:
    if columns.channel is None:
        _check_order(data, columns)
        return {"positions": positions}
    channels = []
    for row in data:
        cell = _cell(row, columns.channel)
        if not (match := re.fullmatch(r"[A-Za-z ]*([0-9]{1,9})([.,]0*)?", cell)):
            raise GeometryError(
                f"Line {row.line} has {cell!r:.40} for its channel. Give a whole number."
            )
        channels.append(int(match[1]))
    first = 0 if columns.first_channel is None and 0 in channels else columns.first_channel
    if first is not None:
        return {"positions": positions, "channels": [channel - first for channel in channels]}
    if sorted(channels) == list(range(1, len(channels) + 1)):
        # With no channel map the input must have just these channels, so they count from 1.
        return {"positions": [place for _, place in sorted(zip(channels, positions, strict=True))]}
    raise GeometryError(
        f"The channels {channels[:32]} may count from 0 or from 1. Head their column "
        "'channel (from 0)' or 'channel (from 1)'."
    )


def _check_order(data: list[Row], columns: Columns) -> None:
    """Refuse rows that a spreadsheet has sorted out of the order of their numbers."""
    labels = [re.fullmatch(r"(\D*)([0-9]{1,9})", _cell(row, columns.label)) for row in data]
    numbers = [int(label[2]) for label in labels if label]
    alike = len(numbers) == len(data) and len({label[1] for label in labels if label}) == 1
    if alike and numbers != sorted(numbers):
        raise GeometryError(
            f"The sensors are numbered {numbers[:32]}, so the order of their channels is unclear. "
            "If these are their channels, head that column 'channel'. If the rows are in the "
            "order of the channels, remove it."
        )


def _warn_of_unused_numbers(data: list[Row], columns: Columns) -> None:
    for at, heading in columns.unknown.items():
        varies = len({number(_cell(row, at)) for row in data}) > 1
        if "z" not in columns.axes and varies and not _counts(data, at):
            logging.getLogger("streamdoa").warning(
                "The array file's column %r is ignored, and the array is taken to be flat. If "
                "that column is the height, head it z.",
                heading[:40],
            )


def _row_of_units(row: Row, columns: Columns) -> dict[str, str]:
    units = {axis: _cell(row, at).strip("()[]").lower() for axis, at in columns.axes.items()}
    return units if all(unit in METRES for unit in units.values()) else {}


def _is_data(row: Row) -> bool:
    """Whether a row is mostly numbers. One with a misprint must not pass for a title."""
    return not row.comment and row.numbers > 0 and 2 * row.numbers >= sum(map(bool, row.cells))


def _is_footnote(row: Row) -> bool:
    return len(re.findall(r"[^\W\d_]{2,}", row.cells[0])) > 1 and not any(row.cells[1:])


def _counts(data: list[Row], column: int = 0) -> bool:
    """Whether a column counts the rows, from 0 or from 1."""
    cells = [_cell(row, column) for row in data]
    counts = [[str(n + first) for n in range(len(data))] for first in (0, 1)]
    return cells in counts or [number(cell) for cell in cells] == list(range(1, len(data) + 1))


def _cell(row: Row, column: int | None) -> str:
    return row.cells[column] if column is not None and column < len(row.cells) else ""
