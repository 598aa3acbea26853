"""Finds what is missing among messages that are sent only once, and why.

Those are a live stream's, and a replay's from a publisher that takes no acknowledgements.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from ..._messages import Block, End, Gap, Message, Stream, TrackFrame
from ..._plugins import Counters

BEHIND = "a node fell behind"
LINK_LOST = "the link was lost"
LINK_STALLED = "the link stalled"
_RESTARTED = "the publishing node restarted"
_NEW_RUN = "the estimator restarted"
_BROKEN = "a broken message was skipped"
_REMEMBERED_STREAMS = 8


def rest_of(stream: Stream, first_sample: int, reason: str) -> Gap:
    """A replay's loss of all from `first_sample` on. It is one sample if the end is not known."""
    return Gap(stream, first_sample, max(stream.length or 0, first_sample + 1), reason, missed=True)


@dataclass(frozen=True)
class Arrival:
    """How a message came.

    Attributes:
        publisher: Its publisher's id, if that gave one.
        breaks: How many connections were lost before it.
        stalled: Whether it is among those that a silent link held back.
    """

    sequence: int
    publisher: str
    breaks: int
    stalled: bool


@dataclass
class _Progress:
    """Of one stream. `cause` is that of a hole in the sequence since its last data."""

    sequence: int
    data: Block | TrackFrame | Gap | None = None
    run: str | None = None
    cause: str | None = None


class Continuity:
    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._last: Arrival | None = None
        self._streams: dict[str, _Progress] = {}  # the newest last
        self._breaks = self._rejected = 0

    def follows(self, sequence: int) -> bool:
        return self._last is not None and sequence == self._last.sequence + 1

    def gaps_before(self, message: Message, arrival: Arrival) -> Iterator[Gap]:
        stream, cause = message.stream, self._cause_of_hole(message.stream, arrival)
        if stream.id not in self._streams and self._streams and cause in (_RESTARTED, LINK_LOST):
            yield from self._end_of(next(reversed(self._streams.values())), cause)
        progress = self._streams.pop(stream.id, None) or _Progress(arrival.sequence)
        self._streams[stream.id] = progress
        if len(self._streams) > _REMEMBERED_STREAMS:
            del self._streams[next(iter(self._streams))]
        progress.sequence, progress.cause = arrival.sequence, cause or progress.cause
        if isinstance(message, Block | TrackFrame | Gap | End):
            yield from self._hole_before(message, progress)

    def _hole_before(
        self, message: Block | TrackFrame | Gap | End, progress: _Progress
    ) -> Iterator[Gap]:
        stream, last, cause = message.stream, progress.data, progress.cause
        progress.data, progress.cause = None if isinstance(message, End) else message, None
        if isinstance(message, TrackFrame):
            # A replay's estimator may be resumed further up, which loses nothing.
            if progress.run not in (None, message.run) and (cause or stream.live):
                cause = _NEW_RUN
            progress.run = message.run
        elif isinstance(message, Gap) and message.reason == _NEW_RUN:
            progress.run = None
        if last is None or cause is None:
            return
        start, missed = last.end_sample, not stream.live and cause != _BROKEN
        if isinstance(message, End):
            if missed and start != stream.length:
                yield rest_of(stream, start, cause)
            return
        stop = message.end_sample if isinstance(message, TrackFrame) else message.first_sample
        if stop > start:
            yield Gap(stream, start, stop, cause, missed=missed)

    def _end_of(self, progress: _Progress, cause: str) -> Iterator[Gap]:
        """Another stream has taken its place. What a live one lost has no time within it."""
        if (last := progress.data) is not None:
            stream, end = last.stream, last.end_sample
            cause = "the producer restarted" if cause == _RESTARTED else cause
            yield Gap(stream, end, end, cause) if stream.live else rest_of(stream, end, cause)

    def _cause_of_hole(self, stream: Stream, arrival: Arrival) -> str | None:
        last, self._last = self._last, arrival
        skipped, self._rejected = self._counters.rejected - self._rejected, self._counters.rejected
        if last is None or arrival.publisher != last.publisher:
            self._breaks = arrival.breaks
            return None if last is None else _RESTARTED
        missing, own = arrival.sequence - last.sequence - 1, self._streams.get(stream.id)
        if missing == 0 or (own and arrival.sequence == own.sequence + 1):  # as after a stray
            return None
        broke, self._breaks = arrival.breaks > self._breaks, arrival.breaks
        if broke:
            anew = missing < 0 or (own is None and not arrival.publisher)
            return _RESTARTED if anew else LINK_LOST
        if missing <= skipped:
            return _BROKEN if missing > 0 else None
        if arrival.stalled:
            return LINK_STALLED
        self._counters.drops += missing - skipped
        return BEHIND
