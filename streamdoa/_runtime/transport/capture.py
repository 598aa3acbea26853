"""The .sdoa file: wire messages in checked records. docs/recording.md is the specification."""

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO
from zlib import crc32

from ..._errors import InputError
from ..._limits import MAX_HEADER_BYTES, MAX_MESSAGE_BYTES
from ..._messages import Message
from .tables import TABLE_KIND, pieces, table_of
from .wire import Decoder, Encoder

VERSION = 1
MAGIC = b"\x89SDOA\r\n\x1a"
PREAMBLE = MAGIC + struct.pack("<I", VERSION)

_MARKER = b"\xa7REC"
# The marker, the lengths of the four frames, the CRC of the description and that of the frames.
_HEAD = struct.Struct("<4s4III")
_HEAD_BYTES = _HEAD.size + 4  # and the CRC of all that
_MAX_LENGTHS = (32, MAX_HEADER_BYTES, MAX_HEADER_BYTES, MAX_MESSAGE_BYTES)
_DESCRIBE_EVERY_BYTES = 1 << 16
_TABLE_EVERY = 20  # times its size, so that damage to one copy does not cost the whole file
_SEARCH_BYTES = 1 << 12


@dataclass(frozen=True)
class Damage:
    """Bytes of a capture that hold no readable message. A `torn` file stops within a record."""

    start: int
    stop: int
    cause: str
    torn: bool = False


class CaptureWriter:
    """Turns messages into the bytes of a capture."""

    def __init__(self) -> None:
        self._encoder = Encoder()
        self._preamble = PREAMBLE
        self._description = b""
        self._since_described = self._until_table = 0
        self._table = ""

    def record(self, message: Message) -> bytes:
        """The bytes to append to the file. The first call includes the start of the file."""
        kind, description, header, payload = map(bytes, self._encoder.encode(message))
        if description != self._description or self._since_described >= _DESCRIBE_EVERY_BYTES:
            self._description, self._since_described = description, 0
        else:
            description = b""
        record = pack_record([kind, description, header, payload], crc32(self._description))
        self._since_described += len(record)
        if table := table_of(message.stream.array):
            self._until_table -= len(record)
            if table.digest != self._table or self._until_table < 0:
                parts = ([TABLE_KIND, b"", head, bytes(piece)] for head, piece in pieces(table))
                record = b"".join([*(pack_record(part, 0) for part in parts), record])
                self._table, self._until_table = table.digest, _TABLE_EVERY * len(record)
        preamble, self._preamble = self._preamble, b""
        return preamble + record


def pack_record(frames: list[bytes], description_crc: int) -> bytes:
    body = b"".join(frames)
    head = _HEAD.pack(_MARKER, *map(len, frames), description_crc, crc32(body))
    return b"".join([head, struct.pack("<I", crc32(head)), body])


class CaptureReader:
    """Reads a file from anyone, as long as it was when the reader was made. `size` is that."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file, self._name = file, name
        self._decoder = Decoder()
        self._description = b""
        self.size = file.seek(0, os.SEEK_END)

    def read(self, offset: int = 0) -> Iterator[Message | Damage]:
        """Everything from `offset` on. Bad bytes that lie together make one `Damage`."""
        damage: Damage | None = None
        while offset < self.size:
            item, offset = self._item(offset)
            if isinstance(item, Damage):
                damage = item if damage is None else Damage(damage.start, offset, damage.cause)
            elif item is not None:
                if damage is not None:
                    yield damage
                    damage = None
                yield item
        if damage is not None:
            yield damage

    def next_record(self, offset: int) -> int:
        """Where the first sound record head at or after `offset` is, or else the file's size."""
        while offset < self.size:
            chunk = self._bytes(offset, _SEARCH_BYTES + _HEAD_BYTES)
            found = chunk.find(_MARKER)
            while 0 <= found < _SEARCH_BYTES:
                if _is_head(chunk[found : found + _HEAD_BYTES]):
                    return offset + found
                found = chunk.find(_MARKER, found + 1)
            offset += _SEARCH_BYTES
        return self.size

    def _item(self, start: int) -> tuple[Message | Damage | None, int]:
        head = self._bytes(start, _HEAD_BYTES)
        if head.startswith(MAGIC) and len(head) >= len(PREAMBLE):  # again, after `cat A B`
            self._check_version(int.from_bytes(head[len(MAGIC) : len(PREAMBLE)], "little"))
            return None, start + len(PREAMBLE)
        if not _is_head(head):
            stop = self.next_record(start + 1)
            torn = stop == self.size and len(head) < _HEAD_BYTES
            return Damage(start, stop, "no record starts there", torn), stop
        _, *lengths, description_crc, body_crc = _HEAD.unpack_from(head)
        stop = start + _HEAD_BYTES + sum(lengths)
        if stop > self.size:
            return Damage(start, self.size, "a record is cut short", torn=True), self.size
        kind, description, header, payload = (self._file.read(length) for length in lengths)
        if crc32(payload, crc32(kind + description + header)) != body_crc:
            return Damage(start, stop, "a record fails its checksum"), stop
        self._description = description or self._description
        if kind != TABLE_KIND and crc32(self._description) != description_crc:
            return Damage(start, stop, "the description of a stream is lost"), stop
        try:
            if kind == TABLE_KIND:
                self._decoder.take_table([kind, description, header, payload])
                return None, stop
            return self._decoder.decode([kind, self._description, header, payload]), stop
        except InputError as error:
            return Damage(start, stop, f"a message is broken: {error}"), stop

    def _bytes(self, offset: int, most: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(min(most, self.size - offset))

    def _check_version(self, version: int) -> None:
        if version != VERSION:
            raise InputError(
                f"{self._name} is a capture of version {version}, and this release reads version "
                f"{VERSION}. Upgrade streamdoa."
            )


def _is_head(head: bytes) -> bool:
    if len(head) < _HEAD_BYTES or not head.startswith(_MARKER):
        return False
    lengths = _HEAD.unpack_from(head)[1:5]
    return crc32(head[: _HEAD.size]) == int.from_bytes(head[_HEAD.size :], "little") and all(
        length <= limit for length, limit in zip(lengths, _MAX_LENGTHS, strict=True)
    )
