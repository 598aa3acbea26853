"""Reads a track log, in JSON Lines or CSV, a line at a time."""

import codecs
import csv
import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from pathlib import Path
from typing import Any, TextIO

from .._errors import InputError

Line = dict[str, Any] | None

_LONGEST_LINE = 1 << 20
_MAKE_ONE = "Make one with: streamdoa track INPUT --out tracks.jsonl"


def log_lines(path: Path) -> Iterator[Line]:
    """Each line as the JSON Lines log has it, or None for one that cannot be read."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give one track log.")
    if not path.exists():
        raise InputError(f"There is no file {path}. Check the name. {_MAKE_ONE}")
    return _read(path)


def _read(path: Path) -> Iterator[Line]:
    try:
        with _opened(path) as file:
            texts = filter(str.strip, iter(lambda: file.readline(_LONGEST_LINE), ""))
            first = next(texts, "")
            if first.lstrip().startswith("{"):
                yield from map(_from_json, chain([first], texts))
            elif first.startswith("time,id,"):
                yield from _from_csv(first, texts)
            else:
                state = "is not a track log" if first else "is empty"
                raise InputError(f"{path} {state}. {_MAKE_ONE}")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _opened(path: Path) -> TextIO:
    """Windows PowerShell turns what it redirects to a file into UTF-16."""
    wide = False
    if path.is_file():
        with path.open("rb") as file:
            wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    return path.open(encoding="utf-16" if wide else "utf-8-sig", errors="replace")


def _from_json(text: str) -> Line:
    try:
        line = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return line if isinstance(line, dict) else None


def _from_csv(heading: str, texts: Iterable[str]) -> Iterator[Line]:
    columns = _cells(heading)
    rows = (dict(zip(columns, _cells(text), strict=False)) for text in texts)
    keys = ("time", "stream", "run", "note")
    for (time, stream, run, note), window in groupby(rows, lambda row: [*map(row.get, keys)]):
        try:
            start_s = float(time or "")
            if gap := re.match(r"gap until ([\d.]+) s", note or ""):
                yield {"gap": {"start_s": start_s, "stop_s": float(gap[1])}, "stream": stream}
            elif run is None and "run" in columns:  # a row that was cut short
                yield None
            else:
                tracks = [_track(row) for row in window if row["id"]]
                yield {"time": start_s, "tracks": tracks, "stream": stream, "run": run}
        except (ValueError, KeyError):
            yield None


def _cells(text: str) -> list[str]:
    try:
        return next(csv.reader([text]))
    except csv.Error:
        return []


def _track(row: dict[str, str]) -> dict[str, Any]:
    angles = {key: float(cell) for key, cell in row.items() if key.endswith("_deg") and cell}
    return angles | {"id": int(row["id"]), "active": row["active"].lower() == "true"}
