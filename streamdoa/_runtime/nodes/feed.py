"""Turns whatever a source yields into an orderly stream: cut to size, with its gaps and an end."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from ..._errors import InputError
from ..._messages import AudioBlock, Block, End, Gap, Message, Stream, TrackFrame

_MAX_BLOCK_BYTES = 1 << 20
_SENT_FRAMES = 4096


def slice_block(block: Block, first_sample: int, end_sample: int) -> Block:
    """The samples of `block` from `first_sample` up to `end_sample`, as a view."""
    first, end = max(first_sample, block.first_sample), min(end_sample, block.end_sample)
    if (first, end) == (block.first_sample, block.end_sample):
        return block
    kept = slice(first - block.first_sample, end - block.first_sample)
    utc = block.utc and block.utc - (block.end_sample - end) / block.stream.rate_hz
    if isinstance(block, AudioBlock):
        return AudioBlock(block.stream, first, block.samples[kept], utc=utc)
    return replace(block, first_sample=first, snapshots=block.snapshots[..., kept], utc=utc)


def split_block(block: Block, length: int) -> Iterator[Block]:
    """`block`, split at the multiples of `length` samples."""
    for first in range(block.first_sample // length * length, block.end_sample, length):
        yield slice_block(block, first, first + length)


def in_short_blocks(messages: Iterable[Message]) -> Iterator[Message]:
    """For sending. ZeroMQ bounds its queues in messages, so long blocks would fill the memory."""
    for message in messages:
        if isinstance(message, AudioBlock) and len(message.samples) > _SENT_FRAMES:
            yield from split_block(message, _SENT_FRAMES)
        else:
            yield message


def cut(
    messages: Iterable[Message],
    start_s: float,
    duration_s: float | None,
    began: Callable[[], int | None] = lambda: None,
) -> Iterator[Message]:
    """Yield `duration_s` of the input, from `start_s` or from wherever it begins after that.

    `began` gives the sample at which it began before the node was restarted, if it was.
    """
    stop_s: float | None = None
    for message in messages:
        if not isinstance(message, Block | TrackFrame | Gap):
            yield message
            continue
        rate_hz = message.stream.rate_hz
        start = round(min(start_s * rate_hz, 2.0**62))
        if isinstance(message, Gap) and message.missed and message.end_sample <= start:
            if message.stream.length is None:  # it may stand for all the rest
                yield message
            continue
        if message.end_sample <= start:
            stop_s = start_s + (duration_s or math.inf)
            continue
        first = message.end_sample if isinstance(message, TrackFrame) else message.first_sample
        if stop_s is None:
            origin = first if (earlier := began()) is None else earlier
            stop_s = max(start_s, origin / rate_hz) + (duration_s or math.inf)
        stop = round(min(stop_s * rate_hz, 2.0**62))
        if isinstance(message, TrackFrame):
            if message.end_sample <= stop:
                yield message
        elif isinstance(message, Gap):
            end = min(message.end_sample, stop)
            yield replace(message, first_sample=min(max(first, start), end), end_sample=end)
        elif max(first, start) < stop:
            yield slice_block(message, start, stop)
        if message.end_sample >= stop:
            return


def in_order(
    messages: Iterable[Message],
    name: str,
    start_s: float = 0.0,
    resumed: Callable[[], bool] = lambda: False,
) -> Iterator[Message]:
    """Yield blocks of bounded size, a `Gap` wherever samples are missing, and at last one `End`.

    An input with no data is a mistake, unless it was `resumed` when only its end was left.
    """
    stream: Stream | None = None
    covered: tuple[str, int] | None = None
    for message in messages:
        if isinstance(message, End):
            stream = stream or (message.stream if resumed() else None)
            continue
        if isinstance(message, Block | TrackFrame):
            stream = message.stream
        if isinstance(message, Block | Gap):
            if covered and covered[0] == message.stream.id and covered[1] < message.first_sample:
                yield Gap(message.stream, covered[1], message.first_sample, "lost on the way")
            covered = message.stream.id, message.end_sample
        if isinstance(message, Block):
            values = message.samples if isinstance(message, AudioBlock) else message.snapshots
            if values.nbytes > _MAX_BLOCK_BYTES:
                length = message.end_sample - message.first_sample
                yield from split_block(message, max(length * _MAX_BLOCK_BYTES // values.nbytes, 1))
            elif values.size:
                yield message
        else:
            if isinstance(message, TrackFrame):
                covered = None
            yield message
    if stream is None:
        way_out = f"after {start_s:g} s. Give an earlier start" if start_s else "at all. Check it"
        raise InputError(f"{name} gave no data {way_out}.")
    yield End(stream)
