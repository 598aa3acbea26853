"""The track log: JSON Lines, to a file or to standard output. docs/track-log.md has the format."""

import json
import math
import os
import sys
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

from streamdoa import End, Gap, Message, OutputError, Sink, TrackFrame

from ._output_file import FileSink
from ._records import track_fields, utc_text

VERSION = 1


class _JsonLines(Sink):
    _introduced: tuple[str, str] | None = None

    def write(self, message: Message) -> None:
        if text := "".join(json.dumps(line) + "\n" for line in self._lines(message)):
            self._emit(text.encode())

    @abstractmethod
    def _emit(self, lines: bytes) -> None: ...

    def _lines(self, message: Message) -> Iterator[dict[str, Any]]:
        stream = message.stream
        if isinstance(message, TrackFrame):
            if self._introduced != (stream.id, message.run):
                self._introduced = stream.id, message.run
                yield _header(message)
            record = {"time": message.time, "tracks": [*map(track_fields, message.tracks)]}
            if message.utc is not None:
                record["utc"] = utc_text(message.utc)
            yield record | {"stream": stream.id, "run": message.run}
        elif isinstance(message, Gap) and self._introduced:
            start_s, stop_s = (
                n / stream.rate_hz for n in (message.first_sample, message.end_sample)
            )
            gap = {"start_s": start_s, "stop_s": stop_s, "reason": message.reason}
            yield {"gap": gap, "stream": stream.id}
        elif isinstance(message, End):
            yield {"end": True, "stream": stream.id}


class JsonLinesFile(_JsonLines, FileSink):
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
        },
        # JSON has no infinity, so a source that never stops has null.
        "truth": [
            {key: None if value == math.inf else value for key, value in vars(stretch).items()}
            for stretch in stream.truth
        ],
    }
