"""Decides what becomes of a stream that a node cannot use."""

from collections.abc import Callable, Iterable, Iterator

from ..._errors import LimitError, StreamdoaError
from ..._messages import Block, End, Message, Stream, TrackFrame
from ..._plugins import Counters

# This many messages of one stream, with no good one before, are a mistake and not an attack.
_MAX_REFUSED = 50


def admitted(
    messages: Iterable[Message], check: Callable[[Block | TrackFrame], None], counters: Counters
) -> Iterator[Message]:
    """Skip the data of each stream for whose first message `check` raises.

    One message from the network must not end a node. But if nothing else ever comes, the error
    is raised after all.
    """
    good: tuple[Stream, type] | None = None
    bad: tuple[Stream, type] | None = None
    error: StreamdoaError | None = None
    refused = 0
    for message in messages:
        if isinstance(message, Block | TrackFrame):
            kind = message.stream, type(message)
            if kind not in (good, bad):
                try:
                    check(message)
                    good = kind
                except StreamdoaError as raised:
                    bad, error, refused = kind, raised, 0
            if error is not None and kind == bad:
                refused += 1
                if good is None and refused >= _MAX_REFUSED and not isinstance(error, LimitError):
                    raise error
                if refused == 1:
                    counters.reject(f"Skipping a stream that cannot be used. {error}")
                else:
                    counters.rejected += 1
                continue
        elif isinstance(message, End) and good is None and error is not None:
            raise error
        yield message
