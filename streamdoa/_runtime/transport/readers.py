"""A publisher's account of its readers, and the messages that it keeps for them. It does no I/O."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..._arrays.steering_table import SteeringTable
from ..._ledger import Place
from .control import CREDIT_BYTES, CREDIT_MESSAGES, SILENT_S, Ack
from .wire import Frame

# The newest are kept in any case, for a reader that is not known yet.
_LEAST_MESSAGES, _LEAST_BYTES = 2 * CREDIT_MESSAGES, 2 * CREDIT_BYTES
_MOST_MESSAGES, _MOST_BYTES = 50_000, 64 << 20


@dataclass(slots=True)
class Entry:
    place: Place
    envelope: bytes
    frames: list[Frame]
    size: int
    table: SteeringTable | None = None


@dataclass(eq=False)
class Reader:
    """A subscriber that acknowledges.

    Attributes:
        inherited: The last word of the node whose work it takes up.
        attached: Whether it has been told where it starts, on its newest connection.
        cursor: The number of the next entry for it.
        stranger: Whether it is in the middle of another replay.
        table: The measured response that it was sent last, on that connection.
    """

    address: bytes
    ack: Ack
    heard_at: float
    inherited: Ack | None = None
    connected: bool = True
    attached: bool = False
    served: bool = False
    stranger: bool = False
    table: SteeringTable | None = None
    cursor: int = 0
    sent_at: float = 0.0
    told_faults: object = ()
    in_flight: deque[Entry] = field(default_factory=deque)
    bytes_in_flight: int = 0

    @property
    def name(self) -> str:
        return f"the node '{self.ack.node}'" if self.ack.node else "a reader"

    @property
    def released(self) -> Place | None:
        return self.ack.released or (self.inherited.released if self.inherited else None)

    @property
    def taken(self) -> Place | None:
        return self.ack.taken or self.released

    @property
    def done(self) -> bool:
        return self.ack.state == "done" and not self.stranger

    def within_reach(self, now: float) -> bool:
        return self.connected and now - self.heard_at < SILENT_S

    def hear(self, ack: Ack, now: float) -> None:
        self.ack, self.heard_at = ack, now
        taken = self.taken
        while taken and self.in_flight and self.in_flight[0].place <= taken:
            self.bytes_in_flight -= self.in_flight.popleft().size


class Journal:
    """The messages of a replay that a reader may yet ask for, numbered from `first` to `end`."""

    def __init__(self) -> None:
        self._entries: dict[int, Entry] = {}
        self._bytes = 0
        self.first = self.end = 0

    def append(self, entry: Entry) -> None:
        self._entries[self.end] = entry
        self.end += 1
        self._bytes += entry.size

    def forget(self, released: Place | None) -> None:
        """Let go of what is released, and of the oldest of the rest if it is too much."""
        while (count := self.end - self.first) > 1:
            oldest = self._entries[self.first]
            spare = count > _LEAST_MESSAGES or self._bytes - oldest.size > _LEAST_BYTES
            excess = count > _MOST_MESSAGES or self._bytes > _MOST_BYTES
            if not (excess or (spare and released and oldest.place <= released)):
                return
            self._bytes -= self._entries.pop(self.first).size
            self.first += 1

    def rewind(self, reader: Reader) -> None:
        """Whatever was on its way to the reader is to be sent again."""
        reader.cursor, reader.bytes_in_flight = self.first, 0
        reader.in_flight.clear()

    def due(self, reader: Reader) -> Iterator[Entry]:
        """The entries that a reader lacks, as far as its credit goes."""
        reader.cursor, taken = max(reader.cursor, self.first), reader.taken
        while (
            reader.cursor < self.end
            and len(reader.in_flight) < CREDIT_MESSAGES
            and reader.bytes_in_flight < CREDIT_BYTES
        ):
            entry = self._entries[reader.cursor]
            if taken and taken.replay != entry.place.replay:
                reader.stranger = True
                return
            reader.cursor += 1
            reader.served = True
            if taken is None or entry.place > taken:
                reader.in_flight.append(entry)
                reader.bytes_in_flight += entry.size
                yield entry
