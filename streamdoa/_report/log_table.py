"""Reads a CSV track log, also after pandas or a spreadsheet has saved it again."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from .._arrays.formats.cells import number
from .._errors import InputError

Line = dict[str, Any] | None
Row = dict[str, str]

_NEEDED = {"time", "id", "azimuth_deg"}
_ANGLES = ("azimuth_deg", "elevation_deg", "azimuth_std_deg", "elevation_std_deg")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "<na>", "null", "none", "nat"}
# A spreadsheet writes these in its user's language.
_TRUE = (
    "true wahr vrai verdadero vero verdadeiro waar sant sand sann tosi prawda pravda истина t yes"
)
_FALSE = "false falsch faux falso onwaar falskt falsk usann epätosi fałsz nepravda ложь f no"
_BOOLEANS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
_GROUPED = re.compile(r"\d{1,3}(,\d{3})+\.\d+|\d{1,3}(\.\d{3})+,\d+|\d{1,3}(\s\d{3})+([.,]\d+)?")


@dataclass(frozen=True)
class Heading:
    separator: str
    columns: list[str]

    @classmethod
    def of(cls, text: str) -> "Heading | None":
        """None unless the line names the columns of a track log."""
        for separator in ",;\t|":
            cells = next(_split([text], separator), [])
            columns = [re.sub(r"[\s-]+", "_", cell.lower()) for cell in cells]
            if _NEEDED.issubset(columns):
                return cls(separator, columns)
        return None

    def rows(self, texts: Iterable[str]) -> Iterator[Row]:
        """Without empty rows, or the headings of logs that were joined."""
        columns = list(enumerate(self.columns))[::-1]  # the first of two alike counts
        for cells in _split(texts, self.separator):
            row = {
                name: "" if cells[at].lower() in _MISSING else cells[at]
                for at, name in columns
                if at < len(cells)
            }
            if any(row.values()) and row.get("time", "").lower() != "time":
                yield row


def is_shuffled(rows: Iterable[Row]) -> bool:
    """Whether time runs backward within a run, as it does once rows are sorted by track."""
    latest: dict[object, float] = {}
    for row in rows:
        if not row.get("note") and (time_s := _value(row.get("time", ""))) is not None:
            if time_s < latest.get(_run(row), time_s):
                return True
            latest[_run(row)] = time_s
    return False


def in_time_order(rows: Iterable[Row]) -> list[Row]:
    """The rows of each stream by time. Logs that were joined end to end stay as they are."""
    table = list(rows)
    places = {(_run(row), row.get("time"), row.get("id"), row.get("note")) for row in table}
    if len(places) < len(table):
        return table
    streams = {name: n for n, name in enumerate(dict.fromkeys(r.get("stream") for r in table))}
    return sorted(table, key=lambda r: (streams[r.get("stream")], _value(r.get("time", "")) or 0))


def table_lines(rows: Iterable[Row], heading: Heading, name: str) -> Iterator[Line]:
    """Each window or gap as the JSON Lines log has it, or None for one that cannot be read."""
    keys = ("time", "stream", "run")
    any_track, flaw = False, ""
    for (time, stream, run), group in groupby(rows, lambda row: [*map(row.get, keys)]):
        window = list(group)
        try:
            start_s = _number(window[0], "time")
            if gap := re.match(r"gap until ([\d.]+) s", window[0].get("note", ""), re.IGNORECASE):
                yield {"gap": {"start_s": start_s, "stop_s": float(gap[1])}, "stream": stream}
            elif run is None and "run" in heading.columns:  # a row that was cut short
                yield None
            else:
                tracks = [_track(row) for row in window if row.get("id") or row.get("azimuth_deg")]
                any_track |= bool(tracks)
                yield {"time": start_s, "tracks": tracks, "stream": stream, "run": run}
        except ValueError as error:
            flaw = flaw or f"At time {time!r:.20}, {error}"
            yield None
    if flaw and not any_track:
        raise InputError(
            f"No track in {name} can be read. {flaw}. Plot the log as `track` wrote it, or import "
            "it into the spreadsheet with a point as the decimal mark."
        )


def _split(texts: Iterable[str], separator: str) -> Iterator[list[str]]:
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    while True:
        try:
            yield [cell.strip() for cell in next(reader)]
        except csv.Error:
            yield ["?"]
        except StopIteration:
            return


def _run(row: Row) -> tuple[str | None, str | None]:
    return row.get("stream"), row.get("run")


def _value(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        cell = cell.lstrip("'")
        if _GROUPED.fullmatch(cell):
            cell = re.sub(r"\s|[.,](?=.*[.,])", "", cell)
        return number(cell)


def _number(row: Row, column: str) -> float:
    if (value := _value(cell := row.get(column, ""))) is None:
        raise ValueError(f"{column} is {cell!r:.40}, which is no number")
    return value


def _track(row: Row) -> dict[str, Any]:
    angles = {key: _number(row, key) for key in _ANGLES if row.get(key) or key == "azimuth_deg"}
    if not abs(angles["azimuth_deg"]) <= 360:
        raise ValueError(f"azimuth_deg is {row['azimuth_deg']!r:.40}, which is no angle")
    if not (track_id := _number(row, "id")).is_integer():
        raise ValueError(f"id is {row['id']!r:.40}, which is no whole number")
    word = row.get("active", "true").lower()
    if (active := _BOOLEANS.get(word, _value(word))) not in (0, 1):
        raise ValueError(f"active is {word!r:.40}, which is neither true nor false")
    return angles | {"id": int(track_id), "active": bool(active)}
