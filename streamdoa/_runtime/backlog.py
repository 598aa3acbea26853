"""The queue of a live stream, which bounds delay by dropping the oldest data."""

from collections import deque

from .._limits import MAX_MESSAGE_BYTES
from .._messages import AudioBlock, Gap, Message, SnapshotBlock, TrackFrame
from .._plugins import Counters

_MAX_MESSAGES = 20_000
_MAX_BYTES = 8 * MAX_MESSAGE_BYTES

Data = AudioBlock | SnapshotBlock | TrackFrame


class Backlog:
    """Holds up to `seconds` of a stream. It does no locking.

    When it is full, all but the newest data go at once and a `Gap` takes their place. Dropping
    one block at a time would leave a slow node no unbroken stretch as long as a window.
    The drops are added to `counters`, and the gap gives `reason`, after those of any gaps that it
    takes in.
    """

    def __init__(self, seconds: float, counters: Counters, reason: str) -> None:
        self._seconds, self._counters, self.reason = seconds, counters, reason
        self._messages: deque[Message] = deque()
        self._data: deque[Data] = deque()
        self._bytes = 0
        self._taken: Data | Gap | None = None

    def __len__(self) -> int:
        return len(self._messages)

    def put(self, message: Message) -> None:
        """Queue a message. Only those of a live stream are ever dropped."""
        if isinstance(message, Data):
            if message.stream.live and self._full(message):
                self._drop()
            self._data.append(message)
            self._bytes += _size(message)
        elif message.stream.live and len(self._messages) > 2 * _MAX_MESSAGES:
            self._drop()
        self._messages.append(message)

    def take(self) -> Message:
        """The oldest message. There must be one."""
        message = self._messages.popleft()
        if isinstance(message, Data | Gap):
            self._taken = message
        if isinstance(message, Data):
            self._bytes -= _size(self._data.popleft())
        return message

    def _full(self, newest: Data) -> bool:
        if len(self._messages) >= _MAX_MESSAGES or self._bytes > _MAX_BYTES:
            return True
        if not self._data or self._data[0].stream.id != newest.stream.id:
            return False
        # Measured to the last one queued, so that a gap before `newest` does not count as delay.
        waiting = self._data[-1].end_sample - self._data[0].end_sample
        return waiting > self._seconds * newest.stream.rate_hz

    def _drop(self) -> None:
        live = [m for m in self._messages if isinstance(m, Data | Gap) and m.stream.live]
        self._counters.drops += sum(isinstance(message, Data) for message in live)
        self._messages = deque(message for message in self._messages if not message.stream.live)
        self._data = deque(message for message in self._data if not message.stream.live)
        self._bytes = sum(map(_size, self._data))
        if live:
            stream = live[-1].stream
            first = next(message for message in live if message.stream.id == stream.id)
            if self._taken is not None and self._taken.stream.id == stream.id:
                start = self._taken.end_sample
            else:
                start = first.end_sample if isinstance(first, TrackFrame) else first.first_sample
            gaps = [message for message in live if isinstance(message, Gap)]
            reasons = [reason for gap in gaps for reason in gap.reason.split("; ")][:4]
            reason = "; ".join(dict.fromkeys([*reasons, self.reason]))[-1000:]
            self._messages.append(Gap(stream, start, live[-1].end_sample, reason))


def _size(message: Data) -> int:
    if isinstance(message, TrackFrame):
        return sum(voice.samples.nbytes for voice in message.voices or ())
    return (message.samples if isinstance(message, AudioBlock) else message.snapshots).nbytes
