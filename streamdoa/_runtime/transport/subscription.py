"""Reads another node: a replay with each message once, and a live stream without delay."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from ..._errors import InputError
from ..._ledger import AlreadyComplete, Place, part_named
from ..._messages import Block, End, Gap, Message, Status, Stream, TrackFrame
from ..._plugins import Counters, Request
from ..backlog import Backlog
from .client import Client
from .continuity import BEHIND, LINK_LOST, LINK_STALLED, Arrival, Continuity, rest_of
from .control import Envelope, wait_in_replay_s
from .tables import TABLE_KIND, MissingTable
from .wire import Decoder, Frame

_DRAINED_AT_ONCE = 5_000  # so that a flood cannot keep the node from its work
_QUIET_S = 2.0
_STALL_S = 0.45  # well over the time between signs of life
_CATCH_UP_S = 2.0  # of the stream, which queue behind what a stalled link held back
_LOOK_S = 10.0  # for a publisher that may not have heard that all is done
_GOODBYE_S = 0.5
_TOPIC = "link"

_log = logging.getLogger("streamdoa")


def subscribe(request: Request) -> Iterator[Message]:
    """The messages published at `request.target`, until a stream ends. It outlasts its publisher.

    What is lost of a replay all the same comes as a `Gap` that is `missed`.
    """
    return _Subscription(request).messages()


class _Subscription:
    def __init__(self, request: Request) -> None:
        self._settings, self._counters = request.settings, request.counters
        self._faults, self._ledger = request.faults, request._ledger
        self._client = Client(request)
        self._address = self._client.address
        self._decoder = Decoder()
        self._continuity = Continuity(request.counters)
        self._dropped = Counters()
        self._backlog = Backlog(request.settings.max_delay_s, self._dropped, BEHIND)
        self._stream: Stream | None = None
        self._part: tuple[str, int] | None = None
        self._slipped: Place | None = None
        self._reached = self._statuses = 0
        self._held_back = "", 0.0  # the id of a stream, and the sample up to which it was
        self._table_due: float | None = None
        self._starting = self._said_waiting = self._dismissed = self._given_up = False

    def messages(self) -> Iterator[Message]:
        ledger, ended = self._ledger, False
        self._client.open()
        ledger.upstream = self
        try:
            while not ended:
                self._fill()
                message = self._backlog.take()
                if (ended := isinstance(message, End)) and not ledger.managed:
                    self.confirm_end()
                    self.close()
                yield message
        finally:
            if not ledger.managed:  # or else the node has yet to deal with what it has read
                ledger.leaving = True
                self.close()

    def confirm_end(self) -> None:
        """The node stays until it is dismissed, since its publisher may have to ask again."""
        client = self._client
        if self._given_up or client.taken is None or client.state != "reading":
            return
        whole = client.taken.is_end
        client.state = "done" if whole else "left"
        self._await_dismissal(wait_in_replay_s(self._settings) if self._ledger.needed else 0.0)

    def close(self) -> None:
        client = self._client
        try:
            if client.state == "reading" and (self._ledger.leaving or self._given_up):
                client.state = "left"
                if client.answered and client.taken:
                    self._await_dismissal(_GOODBYE_S)
        finally:
            client.close()

    def _await_dismissal(self, limit_s: float) -> None:
        client = self._client
        client.acknowledge()
        started, said = client.clock.now, False
        while not self._dismissed and (waited_s := client.clock.now - started) < limit_s:
            if waited_s > _QUIET_S and not said:
                said = True
                _log.info("Waiting up to %g s for the node at %s to end.", limit_s, self._address)
            if (received := client.receive()) and received[0]:
                self._dismissed = received[0].kind in ("bye", "other")

    def _fill(self) -> None:
        """Wait for a message. Of a live stream take all that has come, so that the old can go."""
        client = self._client
        started, away_s = client.clock.now, 0.0
        while not self._backlog:
            before = client.clock.now
            if self._receive():
                away_s = 0.0
            else:
                there = client.connected and not client.publisher
                away_s = 0.0 if there else away_s + client.clock.now - before
            if not self._backlog:
                self._mind_the_wait(client.clock.now - started, away_s)
        if self._stream and self._stream.live:
            for _ in islice(client.arrived(), _DRAINED_AT_ONCE):
                self._receive()
                if not self._stream.live:
                    break

    def _mind_the_wait(self, waited_s: float, away_s: float) -> None:
        """`away_s` is the time without a sign of life. A publisher that gives one may be slow."""
        client, ledger, stream = self._client, self._ledger, self._stream
        in_replay = stream is not None and not stream.live
        limit_s = self._settings.max_wait_s
        if in_replay or client.taken or (stream is None and ledger.carries_on):
            limit_s = wait_in_replay_s(self._settings)
        if client.connected and not client.publisher and self._settings.max_wait_s:
            away_s = waited_s
        done = ledger.complete or any(readers.complete() for readers in ledger.downstream)
        if done and not ledger.losses and (stream is None or in_replay):
            patience_s = wait_in_replay_s(self._settings)
            if away_s > (patience_s if in_replay else min(_LOOK_S, patience_s)):
                raise AlreadyComplete
        if limit_s is not None and away_s > limit_s:
            self._give_up(f"the node at {self._address} was out of reach for over {limit_s:g} s")
        elif stream is not None and away_s > _QUIET_S / 2:
            until = "" if limit_s is None else f" up to {limit_s:g} s"
            self._faults.begin(
                _TOPIC,
                f"The link to {self._address} is lost, or the node there has stopped. "
                f"Waiting{until} for it.",
            )
            self._said_waiting = True
        elif not away_s:
            self._faults.end(_TOPIC)
        if waited_s > _QUIET_S and not self._said_waiting:
            self._said_waiting = True
            what = "data from the node at" if client.connected else "a node to publish on"
            _log.info("Waiting for %s %s.", what, self._address)

    def _give_up(self, cause: str) -> None:
        self._given_up = True
        self._faults.end(_TOPIC)
        if self._stream is None or self._stream.live:
            lost = "Nothing was read" if self._stream is None else "The live stream broke off"
            raise InputError(f"{lost}: {cause}. Start that node, or set a longer --max-wait-s.")
        self._backlog.put(rest_of(self._stream, self._reached, cause))
        self._backlog.put(End(self._stream))

    def _receive(self) -> bool:
        """Take one message off the socket. False if none came in time."""
        client = self._client
        silent_s = client.silent_s
        if (received := client.receive()) is None:
            return False
        if silent_s > _STALL_S and (stream := self._stream):
            self._held_back = stream.id, self._reached + (silent_s + _CATCH_UP_S) * stream.rate_hz
        envelope, frames = received
        if envelope and len(frames) == 1:
            self._obey(envelope)
        elif envelope and envelope.place:
            self._take_kept(envelope, envelope.place, frames)
        elif message := self._decoded(frames):
            if isinstance(message, Status) and not message.stream.live and envelope:
                self._backlog.put(self._as_known(message))
            elif client.taken is None:
                self._take_once(message)
            elif message.stream.live or not self._is_this_replay(message.stream):
                self._meet_another_stream()
        return True

    def _is_this_replay(self, stream: Stream) -> bool:
        """Some of the broadcast may slip through before a publisher has this reader's address."""
        named, taken = part_named(stream.id), self._client.taken
        return stream is self._stream or bool(named and taken and named[0] == taken.replay)

    def _has_slipped(self, place: Place) -> bool:
        return bool(self._slipped and place[:2] == self._slipped[:2] and place <= self._slipped)

    def _obey(self, envelope: Envelope) -> None:
        client, ledger = self._client, self._ledger
        if envelope.kind == "start":
            self._starting = True
            if client.taken is None and envelope.after is not None:
                client.taken = ledger.released = envelope.after
                ledger.resumed, ledger.began = True, envelope.began
        elif envelope.kind == "other":
            self._meet_another_stream()

    def _meet_another_stream(self) -> None:
        """A view turns to the new stream. For any other node the replay is cut short."""
        if self._ledger.needed:
            self._give_up(f"the node at {self._address} was restarted, and plays another stream")
        else:
            self._client.taken = self._ledger.released = None
            self._client.reconnect()

    def _take_kept(self, envelope: Envelope, place: Place, frames: list[Frame]) -> None:
        client, after = self._client, envelope.after
        taken = client.taken
        if taken is not None and place.replay != taken.replay:
            self._meet_another_stream()  # its publisher went by an acknowledgement that was old
            return
        if taken is not None and place <= taken:
            return
        hole = taken is not None and after is not None and after > taken
        if hole and not self._starting:
            client.reconnect()
            return
        self._starting, client.taken = False, place
        if self._has_slipped(place) or not (message := self._decoded(frames)):
            return
        if place[:2] != self._part:
            self._part = place.replay, place.part
            self._ledger.number(message.stream.id, self._part)
        else:
            message = self._as_known(message)
        if self._stream is None:
            self._join(message, after)
        elif hole and after is not None:
            start = self._reached if message.stream is self._stream else 0
            stop = after.sample if after[:2] == self._part else 0
            reason = f"{LINK_LOST} for longer than the publisher waits"
            self._backlog.put(Gap(message.stream, start, max(stop, start), reason, missed=True))
        self._put(message)

    def _take_once(self, message: Message) -> None:
        client, sequence = self._client, self._decoder.sequence
        if not self._continuity.follows(sequence):
            client.acknowledge()
        stalled = message.stream.id == self._held_back[0] and self._reached < self._held_back[1]
        arrival = Arrival(sequence, client.publisher, client.breaks, stalled)
        self._backlog.reason = LINK_STALLED if stalled else BEHIND
        if self._stream is None and not message.stream.live and not isinstance(message, Status):
            late = sequence > self._counters.rejected + self._statuses and not isinstance(
                message, End
            )
            first = getattr(message, "first_sample", getattr(message, "end_sample", 0))
            part = self._ledger.part_of(message.stream.id)
            self._join(message, Place(*part, 2 * first) if late and first else None)
        self._statuses += isinstance(message, Status)
        if not (message.stream.live or isinstance(message, Status) or client.publisher):
            self._slipped = self._ledger.place_of(message)  # in case it comes again, addressed
        for gap in self._continuity.gaps_before(message, arrival):
            self._backlog.put(gap)
        self._put(message)
        self._counters.drops += 0 if stalled else self._dropped.drops
        self._dropped.drops = 0

    def _join(self, first: Message, after: Place | None) -> None:
        ledger = self._ledger
        ledger.joined_after = after
        if ledger.began is None and isinstance(first, Block | TrackFrame):
            ledger.began = first.end_sample if isinstance(first, TrackFrame) else first.first_sample
        if ledger.resumed and after is not None and not after.is_end:
            name = first.stream.name or "the replay"
            _log.info("Resuming %s at %.2f s.", name, after.sample / first.stream.rate_hz)

    def _put(self, message: Message) -> None:
        if self._said_waiting:
            self._said_waiting = False
            self._faults.end(_TOPIC)
            _log.info("Receiving %s from %s.", message.stream.name or "a stream", self._address)
        if isinstance(message, Block | TrackFrame | Gap):
            self._stream, self._reached = message.stream, message.end_sample
        self._backlog.put(message)

    def _as_known(self, message: Message) -> Message:
        """A restarted producer gives its stream a new id, but it is the same stream."""
        if self._stream is None or self._stream is message.stream:
            return message
        return replace(message, stream=self._stream)

    def _decoded(self, frames: list[Frame]) -> Message | None:
        try:
            if frames[0] == TABLE_KIND:
                self._table_due = None
                self._decoder.take_table(frames)
                return None
            return self._decoder.decode(frames)
        except InputError as error:
            if not (isinstance(error, MissingTable) and self._awaits_table()):
                self._counters.reject(f"Skipped a message from {self._address}: {error}.")
            return None

    def _awaits_table(self) -> bool:
        """The broadcast may come before it. If it is overdue, a new connection asks for it."""
        now = self._client.clock.now
        self._table_due = self._table_due or now + _QUIET_S
        if now < self._table_due:
            return True
        self._table_due = None
        self._client.reconnect()
        return False
