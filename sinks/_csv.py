"""Tracks as a table: a row for each track in each window."""

import csv
import io
from dataclasses import fields
from typing import Any

from streamdoa import Gap, Message, Request, Track, TrackFrame
from streamdoa.plugins import spreadsheet_text

from ._bookmarks import MISSED_NOTE, scan_csv
from ._output_file import FileSink
from ._records import track_fields, utc_text

_COLUMNS = ["time", *(field.name for field in fields(Track)), "utc", "stream", "run", "note"]


class CsvFile(FileSink):
    """A window with no tracks has a row with no id, and so has a gap."""

    def __init__(self, request: Request) -> None:
        super().__init__(request, lambda file: scan_csv(file, _COLUMNS))

    def write(self, message: Message) -> None:
        if rows := _rows(message):
            text = io.StringIO()
            table = csv.DictWriter(text, _COLUMNS)
            if not self._output.started:
                table.writeheader()
            table.writerows(rows)
            self._output.write_whole(text.getvalue().encode(errors="replace"))


def _rows(message: Message) -> list[dict[str, Any]]:
    shared: dict[str, Any] = {"stream": spreadsheet_text(message.stream.id)}
    if isinstance(message, Gap):
        rate_hz = message.stream.rate_hz
        note = f"gap until {message.end_sample / rate_hz:.3f} s: {message.reason}"
        note += MISSED_NOTE * message.missed
        note = spreadsheet_text(note).removeprefix("'")  # it starts with a word
        return [shared | {"time": message.first_sample / rate_hz, "note": note}]
    if not isinstance(message, TrackFrame):
        return []
    utc = None if message.utc is None else utc_text(message.utc)
    shared |= {"time": message.time, "utc": utc, "run": spreadsheet_text(message.run)}
    return [shared | track_fields(track) for track in message.tracks] or [shared]
