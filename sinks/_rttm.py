"""Writes who spoke when, in NIST's Rich Transcription Time Marked format."""

import re
from collections.abc import Iterable
from pathlib import PurePath

from streamdoa import Message, Request, TrackFrame
from streamdoa.plugins import Turns

from ._output_file import FileSink


class RttmFile(FileSink):
    """A line is written when its turn ends. The speaker's label is the track's id."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._turns = Turns(request.settings.hold_s)
        self._recording: str | None = None

    def write(self, message: Message) -> None:
        if isinstance(message, TrackFrame):
            self._write(self._turns.add(message))
            self._recording = re.sub(r"[^\w.-]", "_", PurePath(message.stream.name).stem) or "input"

    def _flush(self) -> None:
        if self._recording is not None:
            self._write(self._turns.under_way())

    def _write(self, turns: Iterable[tuple[int, float, float]]) -> None:
        lines = [
            f"SPEAKER {self._recording} 1 {start_s:.3f} {stop_s - start_s:.3f} "
            f"<NA> <NA> {track_id} <NA> <NA>\n"
            for track_id, start_s, stop_s in turns
        ]
        self._output.write_whole("".join(lines).encode())
