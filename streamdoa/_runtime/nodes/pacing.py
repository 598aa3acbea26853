"""Plays a replay at its own pace, as a live stream."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from ..._messages import Block, Gap, Message, Stream, TrackFrame
from ..._plugins import Counters
from .feed import split_block

_PIECE_S = 0.008  # what a sound card might deliver


def paced(
    messages: Iterable[Message],
    max_delay_s: float,
    counters: Counters,
    prepare: Callable[[Block], None],
) -> Iterator[Message]:
    """Yield data when its last sample is due. A reader `max_delay_s` behind skips to the present.

    `prepare` gets each stream's first block before that stream's clock starts.
    """
    clock: _Clock | None = None
    asked = time.monotonic()
    for message in messages:
        if message.stream.live:
            yield message
            continue
        if clock is None or clock.replayed is not message.stream:
            clock = _Clock(message.stream, max_delay_s, counters)
        message = replace(message, stream=clock.live)
        if isinstance(message, Block):
            if not clock.started:
                prepare(message)
            clock.allow(time.monotonic() - asked, message.first_sample)
            for piece in split_block(message, max(round(_PIECE_S * message.stream.rate_hz), 1)):
                yield from clock.release(piece)
        elif isinstance(message, TrackFrame):
            clock.allow(time.monotonic() - asked, message.end_sample)
            yield from clock.release(message)
        else:
            yield message
        asked = time.monotonic()


class _Clock:
    def __init__(self, replayed: Stream, max_delay_s: float, counters: Counters) -> None:
        self.replayed, self.live = replayed, replace(replayed, live=True)
        self.started = False
        self._max_delay_s, self._counters = max_delay_s, counters
        self._origin = 0.0
        self._released = 0
        self._dropping = False

    def allow(self, waited_s: float, sample: int) -> None:
        """Start at `sample`. Later, do not count a wait for the source as the reader's delay."""
        late_s = self._late_s(sample)
        if not self.started:
            self.started, self._released = True, sample
            self._origin += late_s
        elif waited_s > _PIECE_S and late_s > 0:
            self._origin += min(late_s, waited_s)

    def release(self, data: Block | TrackFrame) -> Iterator[Message]:
        late_s = self._late_s(data.end_sample)
        if late_s > (_PIECE_S if self._dropping else self._max_delay_s):
            self._dropping = True
            self._counters.drops += 1
            return
        if self._dropping:
            self._dropping = False
            resumed = data.end_sample if isinstance(data, TrackFrame) else data.first_sample
            yield Gap(self.live, self._released, resumed, "a node fell behind")
        if late_s < 0:
            time.sleep(-late_s)
        self._released = data.end_sample
        yield replace(data, utc=time.time() - self._late_s(data.end_sample))

    def _late_s(self, sample: int) -> float:
        return time.monotonic() - self._origin - sample / self.live.rate_hz
