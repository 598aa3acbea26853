"""Records audio as 32-bit float WAV, which is valid after every write and grows into RF64."""

import itertools
import logging
import os
import struct
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from streamdoa import AudioBlock, Message, OutputError, Request, SnapshotBlock, TrackFrame

from ._output_file import FileSink, OutputFile
from ._recording import BATCH_S, in_short_pieces

_MAX_RIFF_BYTES = 0xFFFF_FFFE
_IN_DS64 = 0xFFFF_FFFF
_MAX_SILENCE_S = 3600

_log = logging.getLogger("streamdoa")


class WavRecorder(FileSink):
    """Lost samples become silence. A new stream, or a gap of over an hour, starts another file."""

    takes = "input"

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        if self._output.path.is_fifo():
            raise OutputError(f"{request.target} is a pipe, but WAV needs a file. Use .sdoa.")
        first = self._output.path
        self._names = (first.with_stem(f"{first.stem}-{n}") for n in itertools.count(2))
        self._wav: WavFile | None = None

    def write(self, message: Message) -> None:
        if isinstance(message, SnapshotBlock | TrackFrame) and self._wav is None:
            kind = "tracks" if isinstance(message, TrackFrame) else "snapshots"
            raise OutputError(
                f"{self._output.path} can hold only audio, but the input is {kind}. "
                "Record it to a .sdoa file."
            )
        if not isinstance(message, AudioBlock) or not len(message.samples):
            return
        if self._wav is not None and not self._wav.continues_with(message):
            self._next_file(next(name for name in self._names if not os.path.lexists(name)))
        if self._wav is None:
            self._wav = WavFile(self._output, message)
        for piece in in_short_pieces(message):
            self._wav.append(piece)

    def _flush(self) -> None:
        if self._wav is not None:
            self._wav.flush()

    def _next_file(self, path: Path) -> None:
        _log.warning("The input started anew, so the recording goes on in %s.", path)
        self.close()
        self._output, self._wav = OutputFile(replace(self.request, target=str(path))), None


class WavFile:
    """One stream, from its block `first` on."""

    def __init__(self, output: OutputFile, first: AudioBlock) -> None:
        self._output, self._stream = output, first.stream
        self._channels = int(first.samples.shape[1])
        self._first_sample = self.end_sample = first.first_sample
        self._pending: list[AudioBlock] = []
        rate, frame_bytes = max(1, round(first.stream.rate_hz)), 4 * self._channels
        if rate != first.stream.rate_hz:
            _log.warning(
                "WAV holds only whole rates, so %s says %d Hz for %s Hz. A .sdoa file is exact.",
                *(output.path, rate, first.stream.rate_hz),
            )
        description = struct.pack(
            "<HHIIHHH", 3, self._channels, rate, rate * frame_bytes, frame_bytes, 32, 0
        )
        self._format = _chunk(b"fmt ", description)
        self._comment = _chunk(b"LIST", b"INFO" + _chunk(b"ICMT", _origin(first)))
        self._header_bytes = len(self._header(0, 0))
        output.write(self._header(0, self._header_bytes))

    def continues_with(self, block: AudioBlock) -> bool:
        return (
            block.stream.id == self._stream.id
            and block.samples.shape[1] == self._channels
            and 0 <= block.first_sample - self.end_sample <= _MAX_SILENCE_S * self._stream.rate_hz
        )

    def append(self, block: AudioBlock) -> None:
        if block.first_sample > self.end_sample:
            self.flush()
        self._pending.append(block)
        self.end_sample = block.end_sample
        pending_s = (block.end_sample - self._pending[0].first_sample) / self._stream.rate_hz
        if pending_s >= BATCH_S or not self._stream.live:
            self.flush()

    def flush(self) -> None:
        blocks, self._pending = self._pending, []
        if not blocks:
            return
        samples = np.ascontiguousarray(np.concatenate([block.samples for block in blocks]), "<f4")
        # Writing past the end leaves zeros in between, which on most disks take no space.
        self._output.write(samples.data, at=self._offset(blocks[0].first_sample))
        # The header follows the samples, so it never promises any that are not there.
        frames = self.end_sample - self._first_sample
        self._output.write(self._header(frames, self._offset(self.end_sample)), at=0)

    def _offset(self, sample: int) -> int:
        return self._header_bytes + 4 * self._channels * (sample - self._first_sample)

    def _header(self, frames: int, file_bytes: int) -> bytes:
        """Always of one length: until RF64 needs the place for its 64-bit sizes, it is padding."""
        riff_bytes, data_bytes = max(0, file_bytes - 8), 4 * self._channels * frames
        if riff_bytes <= _MAX_RIFF_BYTES:
            kind, sizes = b"RIFF", _chunk(b"JUNK", bytes(28))
        else:
            wide = struct.pack("<QQQI", riff_bytes, data_bytes, frames, 0)
            kind, sizes = b"RF64", _chunk(b"ds64", wide)
            riff_bytes = data_bytes = frames = _IN_DS64
        return b"".join(
            [
                struct.pack("<4sI4s", kind, riff_bytes, b"WAVE"),
                sizes,
                self._format,
                _chunk(b"fact", struct.pack("<I", frames)),
                self._comment,
                struct.pack("<4sI", b"data", data_bytes),
            ]
        )


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack("<4sI", kind, len(body)) + body


def _origin(first: AudioBlock) -> bytes:
    """A comment that ties the file to the stream's time, padded so that samples are aligned."""
    text = f"streamdoa first_sample={first.first_sample}"
    if first.utc is not None:
        utc = first.utc - (len(first.samples) - 1) / first.stream.rate_hz
        if utc >= 0:
            text += f" utc={datetime.fromtimestamp(utc, UTC).isoformat(timespec='milliseconds')}"
    return text.encode().ljust(94, b"\0")
