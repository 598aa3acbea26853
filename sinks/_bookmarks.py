"""Finds where a file that a node left behind stops, so that `--resume` can carry it on."""

import csv
import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

from streamdoa import AudioBlock, End, Gap, SnapshotBlock, TrackFrame
from streamdoa.plugins import Bookmark
from streamdoa.wire import CaptureReader, Damage

MISSED_NOTE = " (missed)"

_LONGEST_LINE = 1 << 24


@dataclass(frozen=True)
class Remains:
    """The first `size` bytes are kept. What follows them is torn, or gaps that will come again."""

    size: int = 0
    bookmark: Bookmark | None = None
    run: str = ""


# It raises ValueError, or the like, for a file that is not of its kind.
Scan = Callable[[BinaryIO], Remains]


def scan_json_lines(file: BinaryIO) -> Remains:
    _require_start(file, b'{"streamdoa": "tracks"')
    last, size, missed, pending, ended = None, 0, "", "", False
    for line, end in _whole_lines(file):
        if line.startswith(b'{"time"'):
            last, size, missed, ended = line, end, missed or pending, False
        elif (record := json.loads(line)).get("end"):
            size, ended = end, True
        elif (gap := record.get("gap")) and gap.get("missed"):
            pending = pending or _span(gap["start_s"], gap["stop_s"])
    if last is None:
        return Remains()
    record = json.loads(last)
    bookmark = Bookmark(str(record["stream"]), float(record["time"]), ended=ended, missed=missed)
    return Remains(size, bookmark, record["run"])


def scan_csv(file: BinaryIO, columns: list[str]) -> Remains:
    """A window has several rows, and one that is torn is written anew."""
    _require_start(file, ",".join(columns).encode() + b"\r\n")
    before, last, pending, end = Remains(), Remains(), "", 0
    for line, end in _whole_lines(file):
        if line.startswith(b"time,"):
            continue
        row = dict(zip(columns, next(csv.reader([line.decode()])), strict=True))
        if gap := re.match(r"gap until ([\d.]+) s", row["note"]):
            if row["note"].endswith(MISSED_NOTE):
                pending = pending or _span(float(row["time"]), float(gap[1]))
            continue
        bookmark = Bookmark(row["stream"].removeprefix("'"), float(row["time"]), missed=pending)
        before, last = before if bookmark == last.bookmark else last, Remains(end, bookmark)
    file.seek(end)
    torn_time, comma, _ = file.read(64).partition(b",")
    if torn_time and last.bookmark:
        time = f"{last.bookmark.time_s!r},".encode()
        return before if time.startswith(torn_time + comma) else last
    return last


def scan_capture(file: BinaryIO) -> Remains:
    _require_start(file, b"\x89SDOA")
    reader = CaptureReader(file, str(file.name))
    size, bookmark, missed = reader.size, None, ""
    for item in reader.read():
        if isinstance(item, Damage):
            size = item.start if item.torn else size
        elif isinstance(item, AudioBlock | SnapshotBlock | TrackFrame):
            time_s = item.end_sample / item.stream.rate_hz
            bookmark = Bookmark(item.stream.id, time_s, missed=missed)
        elif isinstance(item, Gap) and item.missed:
            rate_hz = item.stream.rate_hz
            missed = missed or _span(item.first_sample / rate_hz, item.end_sample / rate_hz)
        elif isinstance(item, End) and bookmark:
            bookmark = replace(bookmark, ended=True)
    return Remains(size, bookmark) if bookmark else Remains()


def _require_start(file: BinaryIO, start: bytes) -> None:
    if not start.startswith(file.read(len(start))):
        raise ValueError
    file.seek(0)


def _whole_lines(file: BinaryIO) -> Iterator[tuple[bytes, int]]:
    """Each line, and the offset after it."""
    while (line := file.readline(_LONGEST_LINE)).endswith(b"\n"):
        yield line, file.tell()
    if len(line) == _LONGEST_LINE:
        raise ValueError


def _span(start_s: float, stop_s: float) -> str:
    return f"from {start_s:.2f} s to {stop_s:.2f} s"
