"""Finds where the samples of a WAV, RF64, W64, AIFF, CAF or AU file really are.

A recorder fills in the length last, so one that was killed or wrote to a pipe leaves it wrong.
libsndfile believes a length that is too short, and then reads part of the file or nothing.
"""

import os
from dataclasses import dataclass
from typing import BinaryIO, Literal

_MAX_CHUNKS = 1000
_TAGS = (b"TAG", b"ID3", b"APETAGEX", b"LIST", b"id3 ", b"cue ", b"iXML", b"bext", b"JUNK")


@dataclass(frozen=True)
class Span:
    """The bytes of a file's samples.

    Attributes:
        claimed: How many bytes the header says that there are.
        header: The header, as libsndfile will take it with no samples after it.
    """

    start: int
    stop: int
    claimed: int
    header: bytes


@dataclass(frozen=True)
class _Layout:
    """How a format lays out its chunks. `counted` bytes of a chunk's head are part of its size."""

    first: int
    order: Literal["little", "big"]
    data: bytes = b"data"
    id_bytes: int = 4
    size_bytes: int = 4
    counted: int = 0
    align: int = 2

    @property
    def head(self) -> int:
        return self.id_bytes + self.size_bytes

    def chunk(self, file: BinaryIO, at: int) -> tuple[bytes, int]:
        """The name of the chunk at that byte, and the size of its body."""
        head = _read(file, at, self.head)
        return head[:4], max(int.from_bytes(head[self.id_bytes :], self.order) - self.counted, 0)

    def after(self, end: int) -> int:
        return end + -end % self.align


_LAYOUTS = {
    b"RIFF": _Layout(12, "little"),
    b"RIFX": _Layout(12, "big"),
    b"RF64": _Layout(12, "little"),
    b"riff": _Layout(40, "little", id_bytes=16, size_bytes=8, counted=24, align=8),
    b"FORM": _Layout(12, "big", data=b"SSND"),
    b"caff": _Layout(8, "big", size_bytes=8, align=1),
}


def misdescribed_samples(file: BinaryIO) -> Span | None:
    """Where the samples are, if the header has it wrong. None if it is right or is not known."""
    size, magic = file.seek(0, os.SEEK_END), _read(file, 0, 4)
    if magic == b".snd":
        start, claimed = (int.from_bytes(_read(file, at, 4)) for at in (4, 8))
        known = start <= min(size, 1 << 20) and start + claimed != size
        return Span(start, size, claimed, _read(file, 0, start)) if known else None
    if (layout := _LAYOUTS.get(magic)) is None or not (found := _data(file, layout, size)):
        return None
    start, claimed = found
    if magic == b"RF64" and _read(file, 12, 4) == b"ds64":
        claimed = int.from_bytes(_read(file, 28, 8), "little")
    # AIFF and CAF put a few bytes of their own before the samples.
    own = {b"FORM": 8 + int.from_bytes(_read(file, start, 4)), b"caff": 4}.get(magic, 0)
    body, start, claimed = start, start + own, max(claimed - own, 0)
    if start > min(size, 1 << 24):
        return None
    if start + claimed <= size and _only_chunks_follow(file, layout, start + claimed, size):
        return None
    header = _read(file, 0, start)
    if magic == b"caff":  # libsndfile refuses a CAF file whose data end early
        header = header[: body - 8] + own.to_bytes(8) + header[body:]
    # Where libsndfile writes to a pipe, each update of the header lands among the samples.
    length = start
    while _read(file, start, 4) == magic and start + length <= size:
        start += length
    if size - length >= start and _read(file, size - length, 4) == magic:
        size -= length
    return Span(start, size, claimed, header)


def _data(file: BinaryIO, layout: _Layout, size: int) -> tuple[int, int] | None:
    """The first byte and the stated size of the body of the data chunk."""
    at = layout.first
    for _ in range(_MAX_CHUNKS):
        if at + layout.head > size:
            break
        name, length = layout.chunk(file, at)
        if name == layout.data:
            return at + layout.head, length
        at = layout.after(at + layout.head + length)
    return None


def _only_chunks_follow(file: BinaryIO, layout: _Layout, end: int, size: int) -> bool:
    """Whether all after byte `end` is metadata, as against samples that the header left out."""
    if any(_read(file, at, 8).startswith(_TAGS) for at in (end, layout.after(end))):
        return True
    at = layout.after(end)
    for _ in range(_MAX_CHUNKS):
        if at + layout.head > size:
            return at <= size + layout.align
        name, length = layout.chunk(file, at)
        if not name.replace(b" ", b"").replace(b"_", b"").isalnum():
            break
        at = layout.after(at + layout.head + length)
    return False


def _read(file: BinaryIO, at: int, count: int) -> bytes:
    file.seek(at)
    return file.read(count)
