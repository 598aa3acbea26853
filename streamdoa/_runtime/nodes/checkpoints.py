"""Works out how much of its input a node would need again, were it killed and restarted now.

Acknowledgements run from end to end: an estimator releases audio only when the last node has
written the tracks that came of it.
"""

from collections import deque
from typing import NamedTuple

from ..._ledger import Ledger, Place
from ..._messages import AudioBlock, Block, Gap, Message, Status, TrackFrame

# A restarted estimator goes over this many windows again, so that it has its tracks back.
_RUN_IN_WINDOWS = 48
# One checkpoint does for this many small messages.
_EVERY_MESSAGES, _EVERY_BYTES = 16, 1 << 20
# Well within what a publisher keeps.
_RUN_IN_BYTES, _UNRELEASED_BYTES = 12 << 20, 32 << 20


class _Checkpoint(NamedTuple):
    output: Place
    input: Place
    bytes_read: int


class Checkpoints:
    def __init__(self, ledger: Ledger, start_s: float) -> None:
        self._ledger, self._start_s = ledger, start_s
        self._block: Block | None = None
        self._unbroken_from = self._bytes_read = self._bytes_released = 0
        self._window: int | None = None
        self._run_in: deque[_Checkpoint] = deque()
        self._pending: deque[_Checkpoint] = deque()
        self._outputs = self._due_output = self._due_bytes = 0
        self._any_input = self._any_output = False

    def see_input(self, message: Message) -> None:
        ledger = self._ledger
        if not self._any_input and isinstance(message, Block | TrackFrame | Gap):
            self._any_input = True
            joined, unwanted = ledger.joined_after, self._start_s * message.stream.rate_hz
            if joined and joined.part == 0 and joined.sample <= round(unwanted):
                ledger.joined_after = None
        if isinstance(message, Block):
            last, self._block = self._block, message
            if not last or (last.stream, last.end_sample) != (message.stream, message.first_sample):
                self._unbroken_from, self._window = message.first_sample, None
                self._due_output = 0  # the next window shows how long one is
            values = message.samples if isinstance(message, AudioBlock) else message.snapshots
            self._bytes_read += values.nbytes

    def before_output(self, message: Message) -> None:
        """An estimator that joins late cannot vouch for any window before its first."""
        ledger = self._ledger
        if not self._any_output and not isinstance(message, Status):
            self._any_output = True
            ledger.follows = ledger.joined_after
            if ledger.follows and self._block and isinstance(message, TrackFrame):
                ledger.follows = ledger.place_of(message)

    def after_output(self, message: Message) -> None:
        """The node's own sinks have written it."""
        ledger = self._ledger
        if ledger.began is None or not isinstance(message, Block | TrackFrame):
            return  # the input is no replay from another node
        self._outputs += 1
        if self._outputs < self._due_output and self._bytes_read < self._due_bytes:
            return
        self._due_output = self._outputs + _EVERY_MESSAGES
        self._due_bytes = self._bytes_read + _EVERY_BYTES
        place = ledger.place_of(message)
        if message.stream.live:  # by `realtime`, and so there is no going back
            ledger.released = place
            return
        if restart := self._restart_for(message, place):
            self._pending.append(_Checkpoint(place, restart.input, restart.bytes_read))
        self._release()
        if self._bytes_read - self._bytes_released > _UNRELEASED_BYTES:
            for readers in ledger.downstream:
                readers.drain()
            self._release()

    def _restart_for(self, message: Block | TrackFrame, place: Place) -> _Checkpoint | None:
        """Where input must start to give all from a message on. Windows lie on a fixed grid."""
        if self._block is None or isinstance(message, Block):
            return _Checkpoint(place, place, self._bytes_read)
        if message.stream is not self._block.stream or message.end_sample <= self._unbroken_from:
            return None
        self._window = self._window or message.end_sample - self._unbroken_from
        start = Place(place.replay, place.part, 2 * (message.end_sample - self._window))
        run_in = self._run_in
        run_in.append(_Checkpoint(place, start, self._bytes_read))
        while (
            len(run_in) > 1 + _RUN_IN_WINDOWS // _EVERY_MESSAGES
            or self._bytes_read - run_in[0].bytes_read > _RUN_IN_BYTES
        ):
            run_in.popleft()
        return run_in[0]

    def _release(self) -> None:
        ledger, pending = self._ledger, self._pending
        places = [readers.released() for readers in ledger.downstream]
        while pending and all(place and pending[0].output <= place for place in places):
            _, released, self._bytes_released = pending.popleft()
            ledger.released = max(released, ledger.released or released)
