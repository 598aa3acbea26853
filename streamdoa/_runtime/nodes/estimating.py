"""The stage that turns the blocks among a node's messages into tracks, stream after stream."""

import logging
import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count

from ..._errors import StreamdoaError
from ..._messages import Block, End, Message, TrackFrame
from ..._plugins import Counters, Request, open_source
from ..._settings import Settings

_IDS_A_SECOND = 100

_log = logging.getLogger("streamdoa")


def tracked(
    messages: Iterable[Message],
    settings: Settings,
    spectrum: bool,
    run: str,
    counters: Counters | None,
) -> Iterator[Message]:
    """Yield tracks in place of blocks, and pass all other messages on.

    Args:
        counters: Counts a stream that fails, if another may follow it. With None, it raises.
    """
    from ..chain import track_blocks
    from ..snapshot_faults import warn_of_ambiguity

    rest = iter(messages)
    ids: Iterator[int] | None = None
    any_tracked = False
    message = next(rest, None)
    while message is not None:
        if not isinstance(message, Block):
            yield message
            message = next(rest, None)
            continue
        ids = ids or count(_first_id(message, settings))
        segment = _Segment(message, rest)
        blocks, background = segment.blocks, _background(settings, message)
        frames = track_blocks(blocks, settings, spectrum, ids=ids, run=run, background=background)
        try:
            warn_of_ambiguity(message.stream, settings)
            for frame in frames:
                any_tracked = True
                yield from segment.others()
                yield segment.stamped(frame)
        except StreamdoaError as error:
            over = segment.following is None or isinstance(segment.following, End)
            if counters is None or segment.source_failed or (over and not any_tracked):
                raise
            counters.reject(f"Skipped a stream that cannot be tracked. {error}")
            deque(blocks, maxlen=0)
        yield from segment.others()
        message = segment.following
        if isinstance(message, Block):
            _log.info("A new stream began: %s.", message.stream.name or message.stream.id)


def _first_id(block: Block, settings: Settings) -> int:
    """A node that joins late counts from far above any id that an earlier node could have given."""
    joined_s = block.first_sample / block.stream.rate_hz - settings.start_s
    return (
        1 + _IDS_A_SECOND * min(math.ceil(round(joined_s, 3)), 1 << 40) if joined_s > 0.001 else 1
    )


def _background(settings: Settings, like: Block) -> Iterator[Block]:
    if settings.background is not None:
        whole = Settings.parse({})
        for message in open_source(Request(str(settings.background), like.stream.array, whole)):
            if isinstance(message, Block):
                yield message


class _Segment:
    """The blocks that carry on from one block, with time running forward in one stream."""

    def __init__(self, first: Block, rest: Iterator[Message]) -> None:
        self.following: Message | None = None
        self.source_failed = False
        self._last = first
        self._others: deque[Message] = deque(maxlen=1000)
        self.blocks = self._read(rest)

    def others(self) -> Iterator[Message]:
        """The gaps and statuses that came between the blocks so far."""
        while self._others:
            yield self._others.popleft()

    def stamped(self, frame: TrackFrame) -> TrackFrame:
        block = self._last
        if block.utc is None:
            return frame
        earlier_s = (block.end_sample - frame.end_sample) / block.stream.rate_hz
        return replace(frame, utc=max(block.utc - earlier_s, 0.0))

    def _read(self, rest: Iterator[Message]) -> Iterator[Block]:
        yield self._last
        try:
            for message in rest:
                if not isinstance(message, Block | TrackFrame | End):
                    self._others.append(message)
                elif isinstance(message, Block) and _follows(message, self._last):
                    self._last = message
                    yield message
                else:
                    self.following = message
                    return
        except StreamdoaError:
            self.source_failed = True
            raise


def _follows(block: Block, last: Block) -> bool:
    return block.stream is last.stream and block.first_sample >= last.end_sample
