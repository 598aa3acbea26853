"""The track log: JSON Lines, to a file or to standard output. docs/track-log.md has the format."""

import json
import math
import os
import sys
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

from streamdoa import End, Gap, Message, OutputError, Request, Sink, TrackFrame
from streamdoa.plugins import response_name

from ._bookmarks import scan_json_lines
from ._output_file import FileSink
from ._records import track_fields, utc_text

VERSION = 1

_encode = json.JSONEncoder(check_circular=False).encode


class _JsonLines(Sink):
    _introduced: tuple[str, str] | None = None
    _missed_start: Gap | None = None  # a log begins with its header

    def write(self, message: Message) -> None:
        if text := "\n".join(map(_encode, self._lines(message))):
            self._emit(f"{text}\n".encode())

    @abstractmethod
    def _emit(self, lines: bytes) -> None: ...

    def _lines(self, message: Message) -> Iterator[dict[str, Any]]:
        stream = message.stream
        if isinstance(message, TrackFrame):
            if self._introduced != (stream.id, message.run):
                self._introduced = stream.id, message.run
                yield _header(message)
                if self._missed_start is not None:
                    yield _gap(self._missed_start)
                    self._missed_start = None
            record = {"time": message.time, "tracks": [*map(track_fields, message.tracks)]}
            if message.utc is not None:
                record["utc"] = utc_text(message.utc)
            yield record | {"stream": stream.id, "run": message.run}
        elif isinstance(message, Gap) and self._introduced:
            yield _gap(message)
        elif isinstance(message, Gap) and message.missed:
            self._missed_start = self._missed_start or message
        elif isinstance(message, End):
            yield {"end": True, "stream": stream.id}


class JsonLinesFile(_JsonLines, FileSink):
    def __init__(self, request: Request) -> None:
        super().__init__(request, scan_json_lines)
        if (remains := self._output.remains) and remains.bookmark:
            self._introduced = remains.bookmark.stream, remains.run

    def _emit(self, lines: bytes) -> None:
        self._output.write(lines)


class JsonLinesStdout(_JsonLines):
    def _emit(self, lines: bytes) -> None:
        # Unbuffered, so that a reader has each line at once and a stalled one holds no lock.
        try:
            while lines:
                lines = lines[os.write(sys.stdout.fileno(), lines) :]
        except BrokenPipeError:
            raise
        except OSError as error:
            raise OutputError(
                f"Cannot write to standard output: {error.strerror}. Send it elsewhere."
            ) from None


def _gap(gap: Gap) -> dict[str, Any]:
    start_s, stop_s = (n / gap.stream.rate_hz for n in (gap.first_sample, gap.end_sample))
    fields: dict[str, Any] = {"start_s": start_s, "stop_s": stop_s, "reason": gap.reason}
    return {"gap": fields | ({"missed": True} if gap.missed else {}), "stream": gap.stream.id}


def _header(frame: TrackFrame) -> dict[str, Any]:
    stream, array = frame.stream, frame.stream.array
    return {
        "streamdoa": "tracks",
        "version": VERSION,
        "stream": stream.id,
        "run": frame.run,
        "name": stream.name,
        "rate_hz": float(stream.rate_hz),
        "array": {
            "positions": array.positions.tolist(),
            "channels": array.channels,
            "wave_speed": array.wave_speed,
            "name": array.name,
            **({"response": response_name(array)} if array.response else {}),
        },
        # JSON has no infinity, so a source that never stops has null.
        "truth": [
            {key: None if value == math.inf else value for key, value in vars(stretch).items()}
            for stretch in stream.truth
        ],
    }
