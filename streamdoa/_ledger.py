"""Places in a replay, and what a node's source, stages and sinks tell each other about them."""

import re
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from ._messages import Block, End, Gap, Stream, TrackFrame

_REPLAY_ID = re.compile(r"(x[0-9a-f]{12})_(\d{1,9})_[0-9a-f]{6}")
_END = 1 << 62
_REMEMBERED_STREAMS = 64


class Place(NamedTuple):
    """How far a message takes a replay. Unlike a sequence number, it outlasts a restart.

    Attributes:
        replay: Names the input. It is the same whenever the same file is played.
        part: Counts the streams within it.
        mark: Twice the end sample. A gap has one less, since a window may end where it does.
    """

    replay: str
    part: int
    mark: int

    @property
    def sample(self) -> int:
        return (self.mark + 1) // 2

    @property
    def is_end(self) -> bool:
        return self.mark == _END


def replay_stream_id(replay: str, part: int) -> str:
    """An id that is new, and yet tells which replay it is to whoever finds it in a log."""
    return f"{replay}_{part}_{secrets.token_hex(3)}"


def part_named(stream_id: str) -> tuple[str, int] | None:
    """The replay and the part that an id from `replay_stream_id` names."""
    match = _REPLAY_ID.fullmatch(stream_id)
    return (match[1], int(match[2])) if match else None


def span_in_words(stream: Stream, first_sample: int, end_sample: int | None) -> str:
    """Samples as "from 1.00 s to 2.00 s". With None, they reach to an end that is not known."""
    stop = "the end" if end_sample is None else f"{end_sample / stream.rate_hz:.2f} s"
    return f"from {first_sample / stream.rate_hz:.2f} s to {stop}"


class AlreadyComplete(Exception):
    """A node was started again after all its work was done, and its input has gone."""


class Upstream(Protocol):
    def confirm_end(self) -> None:
        """Tell the publisher that the node has all, and wait until it has heard that."""

    def close(self) -> None: ...


class Downstream(NamedTuple):
    """The readers of one of a node's sockets.

    Attributes:
        released: The place up to which none of them will ask again.
        drain: Waits until they have taken all that was sent.
        complete: Whether there are any, and all of them have a whole replay.
    """

    released: Callable[[], Place | None]
    drain: Callable[[], None]
    complete: Callable[[], bool]


@dataclass
class Ledger:
    """One node's account of a replay.

    Attributes:
        managed: Whether a node keeps it. If not, whatever is read counts as done with.
        role: The same when the node is started again. Empty if nothing of it outlasts it.
        needed: Whether its publisher should wait for it to come back. A view is not needed.
        released: The place in its input up to which it needs nothing, even after a restart.
        joined_after: The place that its first input follows, unless that is the very start.
        resumed: Whether it took up the work of an earlier node with its role.
        began: The first sample that it, or that earlier node, was sent.
        follows: The place that its first output follows, unless that is the very start.
        carries_on: Whether its files held anything when it started.
        complete: Whether its files held a whole replay when it started.
        finished: Whether it has dealt with the end, and its publisher knows.
        leaving: Whether it stops for good, so that its publisher need not wait for it.
        losses: In words, each span that its outputs lack.
    """

    managed: bool = False
    role: str = ""
    needed: bool = True
    released: Place | None = None
    joined_after: Place | None = None
    resumed: bool = False
    began: int | None = None
    follows: Place | None = None
    carries_on: bool = False
    complete: bool = False
    finished: bool = False
    leaving: bool = False
    losses: list[str] = field(default_factory=list)
    upstream: Upstream | None = None
    downstream: list[Downstream] = field(default_factory=list)
    _parts: dict[str, tuple[str, int]] = field(default_factory=dict)

    def place_of(self, message: Block | TrackFrame | Gap | End) -> Place:
        if isinstance(message, End):
            return Place(*self.part_of(message.stream.id), _END)
        mark = 2 * int(message.end_sample) - isinstance(message, Gap)
        return Place(*self.part_of(message.stream.id), mark)

    def part_of(self, stream_id: str) -> tuple[str, int]:
        """Streams whose ids name no replay are numbered as they come."""
        if (known := self._parts.get(stream_id)) is None:
            replay, last = next(reversed(self._parts.values()), (stream_id, -1))
            self.number(stream_id, known := part_named(stream_id) or (replay, last + 1))
        return known

    def number(self, stream_id: str, part: tuple[str, int]) -> None:
        self._parts[stream_id] = part
        if len(self._parts) > _REMEMBERED_STREAMS:
            del self._parts[next(iter(self._parts))]

    def note_loss(self, gap: Gap) -> None:
        """A gap of one sample stands for the rest of a stream whose length is not known."""
        open_ended = gap.stream.length is None and gap.end_sample - gap.first_sample == 1
        span = span_in_words(gap.stream, gap.first_sample, None if open_ended else gap.end_sample)
        if (loss := f"{span} ({gap.reason})") not in self.losses:
            self.losses.append(loss)
