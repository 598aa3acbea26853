"""Writes an experiment's results, as a table or a plot."""

import csv
import io
import math
from dataclasses import fields
from importlib.util import find_spec
from pathlib import Path

from .._errors import OutputError
from .._spreadsheet import spreadsheet_text
from .experiment import ExperimentKeys
from .monte_carlo import Row

PLOT_FORMATS = (".png", ".svg", ".pdf")


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


def write_results(path: Path, rows: list[Row], keys: ExperimentKeys, overwrite: bool) -> None:
    """Write the table or the plot, as the extension of `path` says."""
    if path.suffix.lower() == ".csv":
        data = csv_text(rows).encode(errors="replace")
    else:
        from .plot import draw

        data = draw(rows, keys, path.suffix.lower()[1:])
    try:
        with path.open("wb" if overwrite else "xb") as file:
            file.write(data)
    except OSError as error:
        raise OutputError(f"Cannot write {path}: {error.strerror}. Write elsewhere.") from None


def csv_text(rows: list[Row]) -> str:
    """A line for each method in each cell. A bound that is infinite is left empty."""
    columns = [field.name for field in fields(Row)][1:]
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow([*rows[0].labels, *columns])
    for row in rows:
        labels = [spreadsheet_text(v) if isinstance(v, str) else v for v in row.labels.values()]
        table.writerow([*labels, *(_rounded(getattr(row, column)) for column in columns)])
    return text.getvalue()


def _rounded(value: str | float) -> str | float:
    if not isinstance(value, float):
        return value
    return f"{value:.5g}" if math.isfinite(value) else ""
