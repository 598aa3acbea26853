"""Reads a track log, in JSON Lines or CSV, a line at a time."""

import json
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from .._errors import InputError
from .._text import marked_encoding
from .log_table import Heading, Line, in_time_order, is_shuffled, table_lines

__all__ = ["Line", "log_lines"]

_TITLE_LINES = 20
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
        texts = _texts(path)
        first = next(texts, "")
        if first.lstrip().startswith("{"):
            yield from map(_from_json, chain([first], texts))
            return
        if (heading := _heading(chain([first], texts))) is None:
            state = (
                "is not a track log, with columns time, id and azimuth_deg" if first else "is empty"
            )
            raise InputError(f"{path} {state}. {_MAKE_ONE}")
        rows = heading.rows(texts)
        if path.is_file() and _heading(again := _texts(path)) and is_shuffled(heading.rows(again)):
            rows = iter(in_time_order(rows))
        yield from table_lines(rows, heading, str(path))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _heading(texts: Iterator[str]) -> Heading | None:
    for text in islice(texts, _TITLE_LINES):
        if text.count('"') % 2:  # a cell that was wrapped
            text += next(texts, "")
        if heading := Heading.of(text):
            return heading
    return None


def _texts(path: Path) -> Iterator[str]:
    """The lines that are not blank. Windows PowerShell turns what it redirects into UTF-16."""
    encoding = None
    if path.is_file():
        with path.open("rb") as start:
            encoding = marked_encoding(start.read(4))
    with path.open(encoding=encoding or "utf-8", errors="replace") as file:
        lines = iter(lambda: file.readline(_LONGEST_LINE), "")
        yield from filter(str.strip, (line.strip("\ufeff\x1a") for line in lines))


def _from_json(text: str) -> Line:
    try:
        line = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if not isinstance(line, dict):
        return None
    # pandas gives every line every key, and null where it had none.
    return {key: value for key, value in line.items() if value is not None}
