"""Messages as frames of bytes, and back. docs/wire-format.md is the specification."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import msgpack
import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from ..._arrays.array import sensor_channels
from ..._errors import InputError, OutputError, StreamdoaError
from ..._limits import (
    MAX_CHANNELS,
    MAX_FREQUENCIES,
    MAX_HEADER_BYTES,
    MAX_MESSAGE_BYTES,
    MAX_SPECTRUM_POINTS,
    MAX_TRUTH_STRETCHES,
)
from ..._messages import (
    AudioBlock,
    End,
    Gap,
    Message,
    SnapshotBlock,
    Status,
    Stream,
    Track,
    TrackFrame,
    Truth,
    Voice,
)
from . import headers
from .tables import MissingTable, TableStore, described_response

VERSION = 1
# A subscriber to this topic, which no message has, keeps a finished publisher open.
HOLD_TOPIC = b"hold"

Frame = bytes | memoryview

_REMEMBERED_STREAMS = 8


class BrokenMessage(InputError):
    """Frames that are not a message of a version that this release reads."""


def describe(stream: Stream) -> dict[str, Any]:
    """A stream as plain values."""
    array = stream.array
    playback = list(array.playback_channels)
    return {
        "id": stream.id,
        "name": stream.name[-1000:].encode(errors="replace").decode(),
        "rate_hz": float(stream.rate_hz),
        "frequencies_hz": stream.frequencies_hz and [*map(float, stream.frequencies_hz)],
        "live": stream.live,
        "length": None if stream.length is None else int(stream.length),
        "array": {
            "positions": array.positions.tolist(),
            "channels": array.channels and list(array.channels),
            "wave_speed": array.wave_speed,
            "name": array.name[-1000:].encode(errors="replace").decode(),
            **({"playback_channels": playback} if playback else {}),
            **({"facing": list(array.facing)} if array.facing else {}),
            **({"calibration": array.calibration.table()} if array.calibration else {}),
            **described_response(array),
        },
        "truth": [dict(vars(stretch)) for stretch in stream.truth[:MAX_TRUTH_STRETCHES]],
    }


class Encoder:
    """Numbers messages, and makes four frames of each. A payload is a view, not a copy."""

    def __init__(self) -> None:
        self._packer = msgpack.Packer(default=lambda scalar: scalar.item())
        self._stream: Stream | None = None
        self._description = b""
        self._sequence = 0

    def encode(self, message: Message) -> list[Frame]:
        """The kind, the stream's description, the header and the payload."""
        if message.stream is not self._stream:
            self._stream = message.stream
            self._description = self._packer.pack(describe(message.stream))
        header = {"version": VERSION, "sequence": self._sequence} | vars(message)
        del header["stream"]
        self._sequence += 1
        values: NDArray[Any] | None = None
        if isinstance(message, AudioBlock):
            kind, values = b"audio", np.ascontiguousarray(header.pop("samples"), "<f4")
        elif isinstance(message, SnapshotBlock):
            dtype = "<c8" if message.snapshots.itemsize == 8 else "<c16"
            kind, values = b"snapshots", np.ascontiguousarray(header.pop("snapshots"), dtype)
        elif isinstance(message, TrackFrame):
            kind, spectrum = b"tracks", header.pop("spectrum")
            values = None if spectrum is None else np.ascontiguousarray(spectrum, "<f4")
            header |= {"time": message.time, "tracks": [vars(track) for track in message.tracks]}
            del header["voices"]
            if message.voices is not None:
                header["voices"] = _voice_maps(message.voices)
        else:
            kind = type(message).__name__.lower().encode()
        if values is not None and kind != b"tracks":
            header |= {"dtype": values.dtype.str, "shape": values.shape}
        payload = b"" if values is None else values.reshape(-1).view(np.uint8).data
        return [kind, self._description, self._packer.pack(header), payload]


def _voice_maps(voices: Sequence[Voice]) -> list[dict[str, Any]]:
    """Voices ride in the header, where a reader that does not know them passes them over."""
    count, room = sum(len(voice.samples) for voice in voices), MAX_HEADER_BYTES * 7 // 8
    if 2 * count > room:
        raise OutputError(
            f"A frame has {count:,} samples of voices, and a message has room for {room // 2:,}. "
            "Shorten hop, or give fewer beams or a lower rate."
        )
    dtype, most = ("<f4", np.inf) if 4 * count <= room else ("<f2", 65_000.0)
    return [
        {"id": voice.id, "first_sample": voice.first_sample, "dtype": dtype}
        | {"samples": voice.samples.clip(-most, most).astype(dtype).tobytes()}
        for voice in voices
    ]


class Decoder:
    """Checks frames from anyone, and allocates nothing on the word of a header.

    Attributes:
        sequence: The number of the last message that it decoded.
    """

    def __init__(self) -> None:
        # The same object for the same description, as long as it is in recent use.
        self._tables = TableStore()
        self._stream = lru_cache(_REMEMBERED_STREAMS)(partial(_described, self._tables))
        self.sequence = 0

    def take_table(self, frames: Sequence[Frame]) -> None:
        """Take a message of the kind `table`, which is a piece of a measured response."""
        if len(frames) != 4 or len(frames[2]) > MAX_HEADER_BYTES:
            raise BrokenMessage("it is not a piece of a table")
        try:
            self._tables.add(headers.TableHeader.model_validate(_unpack(frames[2])), frames[3])
        except ValidationError:
            raise BrokenMessage("its table's header is wrong") from None
        except StreamdoaError as error:
            raise BrokenMessage(str(error).rstrip(".")) from None

    def decode(self, frames: Sequence[Frame]) -> Message:
        """The message, whose arrays share the last frame's memory, or an `InputError`."""
        if len(frames) != 4:
            raise BrokenMessage(f"it has {len(frames)} frames, not 4")
        kind, description, header, payload = frames
        if max(len(description), len(header)) > MAX_HEADER_BYTES:
            raise BrokenMessage(f"its header is past the limit of {MAX_HEADER_BYTES:,} bytes")
        if len(payload) > MAX_MESSAGE_BYTES:
            raise BrokenMessage(f"its payload is past the limit of {MAX_MESSAGE_BYTES:,} bytes")
        fields = _unpack(header)
        if type(version := fields.get("version")) is not int:
            raise BrokenMessage("it has no wire version")
        if version != VERSION:
            raise BrokenMessage(
                f"its wire version is {version}, and this release reads {VERSION}. "
                "Upgrade streamdoa on this host"
            )
        try:
            message = _message(bytes(kind[:32]), self._stream(bytes(description)), fields, payload)
        except ValidationError as error:
            first = error.errors(include_input=False)[0]
            where = ".".join(map(str, first["loc"]))
            raise BrokenMessage(f"its {where} is wrong ({first['msg']})") from None
        except MissingTable:
            raise
        except StreamdoaError as error:
            raise BrokenMessage(str(error).rstrip(".")) from None
        self.sequence = fields["sequence"]
        return message


def _described(tables: TableStore, description: bytes) -> Stream:
    given = headers.StreamHeader.model_validate(_unpack(description))
    return Stream(
        tables.array_of(given.array),
        given.rate_hz,
        frequencies_hz=tuple(given.frequencies_hz) if given.frequencies_hz else None,
        name=given.name,
        live=given.live,
        length=given.length,
        truth=tuple(Truth(**vars(stretch)) for stretch in given.truth),
        id=given.id,
    )


def _unpack(frame: Frame) -> dict[str, Any]:
    try:
        # The cap on arrays bounds what nested headers can reserve before they turn out empty.
        fields = msgpack.unpackb(frame, max_array_len=MAX_FREQUENCIES, max_map_len=256)
    except (ValueError, TypeError, OverflowError):
        raise BrokenMessage("its header is cut short, too large or not msgpack") from None
    if not isinstance(fields, dict):
        raise BrokenMessage("its header is not a map")
    return fields


def _message(kind: bytes, stream: Stream, fields: dict[str, Any], payload: Frame) -> Message:
    if kind in (b"audio", b"snapshots"):
        return _block(kind, stream, headers.BlockHeader.model_validate(fields), payload)
    if kind == b"tracks":
        return _tracks(stream, headers.TracksHeader.model_validate(fields), payload)
    if kind == b"gap":
        gap = headers.GapHeader.model_validate(fields)
        if gap.end_sample < gap.first_sample:
            raise BrokenMessage("its gap ends before it starts")
        return Gap(stream, gap.first_sample, gap.end_sample, gap.reason, missed=gap.missed)
    if kind == b"status":
        status = headers.StatusHeader.model_validate(fields)
        return Status(stream=stream, **status.model_dump(exclude={"sequence"}))
    if kind == b"end":
        headers.MessageHeader.model_validate(fields)
        return End(stream)
    raise BrokenMessage(f"its kind, {kind!r}, is unknown")


def _block(kind: bytes, stream: Stream, header: headers.BlockHeader, payload: Frame) -> Message:
    shape = header.shape
    if math.prod(shape) * int(header.dtype[2:]) != len(payload):
        raise BrokenMessage(f"its {len(payload)} bytes are not {shape} values of {header.dtype}")
    if kind == b"audio":
        fits = stream.frequencies_hz is None and len(shape) == 2 and shape[1] <= MAX_CHANNELS
    else:
        fits = len(shape) == 3 and shape[:2] == [
            len(stream.frequencies_hz or ()),
            len(stream.array),
        ]
    if not fits or (header.dtype == "<f4") != (kind == b"audio"):
        raise BrokenMessage(f"its {shape} values of {header.dtype} do not fit its stream")
    values = _values(payload, header.dtype).reshape(shape)
    if kind == b"snapshots":
        return SnapshotBlock(stream, header.first_sample, values, utc=header.utc)
    sensor_channels(stream.array, shape[1], "it")
    return AudioBlock(stream, header.first_sample, values, utc=header.utc)


def _tracks(stream: Stream, header: headers.TracksHeader, payload: Frame) -> TrackFrame:
    if len(payload) % 4 or len(payload) > 4 * MAX_SPECTRUM_POINTS:
        raise BrokenMessage(f"its spectrum has {len(payload)} bytes")
    spectrum = _values(payload, "<f4") if len(payload) else None
    if spectrum is not None and not np.isfinite(spectrum).all():
        raise BrokenMessage("its spectrum is not finite")
    sensors = len(stream.array)
    if len(header.levels_db) not in (0, sensors) or max(header.dead_sensors, default=0) >= sensors:
        raise BrokenMessage("it speaks of sensors that its array does not have")
    return TrackFrame(
        stream,
        header.end_sample,
        tuple(Track(**vars(track)) for track in header.tracks),
        run=header.run,
        utc=header.utc,
        spectrum=spectrum,
        levels_db=tuple(header.levels_db),
        downweighted=header.downweighted,
        dead_sensors=tuple(header.dead_sensors),
        voices=None if header.voices is None else tuple(_voice(stream, v) for v in header.voices),
    )


def _voice(stream: Stream, header: headers.VoiceHeader) -> Voice:
    if len(header.samples) % int(header.dtype[2:]):
        raise BrokenMessage(f"its voice has {len(header.samples)} bytes of {header.dtype}")
    samples = np.frombuffer(header.samples, header.dtype).astype(np.float32)
    if not np.isfinite(samples).all():
        raise BrokenMessage("its voice is not finite")
    return Voice(header.id, header.first_sample, samples, stream.rate_hz)


def _values(payload: Frame, dtype: str) -> NDArray[Any]:
    values = np.frombuffer(payload, dtype)
    # ZeroMQ hands over small frames where they lie in its buffer, at any offset.
    return values if values.flags.aligned else values.copy()
