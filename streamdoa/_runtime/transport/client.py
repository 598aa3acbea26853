"""A subscriber's socket: it keeps itself connected, and acknowledges what its node has read."""

import secrets
import time
from collections.abc import Iterator
from typing import Any, Literal

import zmq

from ..._errors import InputError
from ..._faults import Fault
from ..._ledger import Place
from ..._limits import MAX_MESSAGE_BYTES
from ..._plugins import Request
from . import control
from .control import Envelope, WakingClock
from .endpoints import Endpoint
from .monitor import REFUSALS, ClientMistakes, events, readable
from .security import client_options
from .ticker import Ticker
from .wire import HOLD_TOPIC, Frame

_QUEUED_MESSAGES = 64
_REFILL_MS = 50
_RETRY_S = 0.5
_LINGER_MS = 200
_ALIVE_S = 0.25
_UPSTREAM = "upstream"


class Client:
    """It subscribes to everything too, which is all that an earlier release's publisher hears.

    Attributes:
        publisher: The id of the last publisher that answered this reader by its address.
        answered: Whether the present connection's publisher does.
        breaks: How often a connection was lost.
        silent_s: For how long it has listened to the present connection and heard nothing, not
            even a sign of life. Time in which this process did not run is no part of it.
    """

    def __init__(self, request: Request) -> None:
        self._endpoint = Endpoint.parse(request.target)
        self.address = self._endpoint.to_connect
        self.clock = WakingClock()
        self.taken: Place | None = None
        self.state: Literal["reading", "done", "left"] = "reading"
        self.publisher = ""
        self.connected = self.answered = False
        self.breaks = 0
        self.silent_s = 0.0
        self._request, self._faults, self._ledger = request, request.faults, request._ledger
        self._options = client_options(request.settings)
        self._mistakes = ClientMistakes(self.address, bool(self._options))
        self._name = secrets.token_hex(control.ADDRESS_BYTES // 2)
        self._topic = control.ADDRESS_PREFIX + self._name.encode()
        self._number = self._unacknowledged = self._unacknowledged_bytes = 0
        self._told: dict[str, Any] = {}
        self._told_at = self._tick_due = 0.0
        self._dropped_at: float | None = None
        self._ticker: Ticker | None = None

    def open(self) -> None:
        self._context = zmq.Context()
        try:
            self._connect()
        except BaseException:
            self._context.destroy(0)
            raise
        self._ticker = Ticker(self._tick)

    def close(self) -> None:
        ticker, self._ticker = self._ticker, None
        if ticker is not None:
            ticker.stop()
            try:
                self._tick()  # its last word, which may be the error that ends this node
            finally:
                self._socket.disable_monitor()
                self._socket.close(_LINGER_MS * self.answered)
                self._context.destroy(0)

    def arrived(self) -> Iterator[None]:
        """Yields once for each message that has come, which the caller must then receive.

        More may wait behind the socket's short queue. ZeroMQ's thread refills it when half has
        been taken, and on a busy machine may not have done so by the time that it is empty.
        """
        assert self._ticker is not None
        taken = 0
        while True:
            with self._ticker.lock:
                if not readable(self._socket):
                    if taken < _QUEUED_MESSAGES // 2 or not self._socket.poll(_REFILL_MS):
                        return
                    taken = 0
            taken += 1
            yield

    def receive(self) -> tuple[Envelope | None, list[Frame]] | None:
        """A message, with its envelope if it was addressed. None if none came in time."""
        assert self._ticker is not None
        with self._ticker.lock:
            if (
                self._unacknowledged > control.CREDIT_MESSAGES // 4
                or self._unacknowledged_bytes > control.CREDIT_BYTES // 4
                or time.monotonic() > self._tick_due
            ):
                self._tick()
            try:
                parts = [self._socket.recv(0, copy=False)]
            except zmq.Again:
                self._tick()
                self.silent_s += control.TICK_S * self.connected
                self._mend()
                return None
            while parts[-1].more:
                parts.append(self._socket.recv(0, copy=False))
            frames: list[Frame] = [part.buffer for part in parts]
            self.silent_s = 0.0
            if frames[0][: control.ADDRESS_BYTES] != self._topic:
                return None, frames
            if envelope := control.unpack(Envelope, frames[0][control.ADDRESS_BYTES :]):
                self._hear(envelope, len(frames[-1]))
                frames[0] = envelope.kind.encode()
            return envelope, frames

    def acknowledge(self) -> None:
        """Catch up on the connection's events, and tell the publisher whatever is new."""
        assert self._ticker is not None
        with self._ticker.lock:
            self._tick()

    def reconnect(self) -> None:
        """The publisher then sends again all that follows `taken`."""
        assert self._ticker is not None
        with self._ticker.lock:
            self._connect_anew()

    def _hear(self, envelope: Envelope, size: int) -> None:
        if envelope.kind == "start":
            self._follow_connection()
            self.publisher, self.answered = envelope.publisher, True
        elif envelope.kind == "alive":
            self._faults._hear(_UPSTREAM, (Fault(*fault) for fault in envelope.faults))
        elif envelope.place:
            self._unacknowledged += 1
            self._unacknowledged_bytes += size

    def _tick(self) -> None:
        now = self.clock.advance()
        self._tick_due = time.monotonic() + control.TICK_S
        self._follow_connection()
        if self.connected and self.publisher:
            facts = self._facts()
            if facts != self._told or now - self._told_at > _ALIVE_S:
                last = self._ack
                self._subscribe_to(facts)
                self._socket.set(zmq.UNSUBSCRIBE, last)

    def _facts(self) -> dict[str, Any]:
        ledger, node = self._ledger, self._request.settings.name or ""
        return {
            "node": node.encode(errors="replace").decode(),
            "role": ledger.role,
            "needed": ledger.needed,
            "state": self.state,
            "taken": self.taken,
            "released": ledger.released if ledger.managed else self.taken,
            "began": ledger.began,
            "faults": control.faults_to_tell(self._faults._all_but(_UPSTREAM), node or "reader"),
        }

    def _subscribe_to(self, facts: dict[str, Any]) -> None:
        """ZeroMQ repeats subscriptions on each new connection, so the last word is never lost."""
        self._number += 1
        self._told, self._told_at = facts, self.clock.now
        self._unacknowledged = self._unacknowledged_bytes = 0
        fields = control.pack(reader=self._name, number=self._number, **facts)
        self._ack: bytes = control.ACK_PREFIX + fields
        self._socket.set(zmq.SUBSCRIBE, self._ack)

    def _follow_connection(self) -> None:
        for event in events(self._monitor):
            if event[0] == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self.connected, self._dropped_at = True, None
                self._mistakes.succeeded()
                self._faults.end("keys")
            elif event[0] == zmq.EVENT_CONNECT_RETRIED:
                self._dropped_at = None
            elif event[0] == zmq.EVENT_DISCONNECTED:
                self._dropped_at, self._was_connected = self.clock.now, self.connected
                self._lose_connection()
            elif mistake := self._mistakes.of(event):
                self._faults.begin("keys", mistake)

    def _lose_connection(self) -> None:
        self.breaks += self.connected
        self.connected = self.answered = False
        self.silent_s = 0.0
        self._faults._lose(_UPSTREAM)

    def _mend(self) -> None:
        """ZeroMQ reconnects by itself, except after an oversized frame or a refused key.

        And it takes minutes to notice a link that is dead one way, or that a relay holds open.
        """
        now = self.clock.now
        if self._dropped_at is not None and now - self._dropped_at > _RETRY_S:
            if self._was_connected:
                self._request.counters.reject(
                    f"Skipped a message from {self.address}: it is past the limit of "
                    f"{MAX_MESSAGE_BYTES:,} bytes, or not ZeroMQ's protocol."
                )
            self._connect_anew()
        elif self.answered and self.silent_s > control.SILENT_S:
            self._connect_anew()

    def _connect_anew(self) -> None:
        self._socket.disable_monitor()
        self._monitor.close(0)
        self._socket.close(0)
        self._lose_connection()
        self._connect()

    def _connect(self) -> None:
        self._socket = socket = self._context.socket(zmq.SUB)
        socket.linger, socket.rcvhwm, socket.maxmsgsize = 0, _QUEUED_MESSAGES, MAX_MESSAGE_BYTES
        socket.sndhwm = 0  # a subscription that is dropped is never repeated
        socket.reconnect_ivl, socket.rcvtimeo = 50, round(1000 * control.TICK_S)
        socket.handshake_ivl, socket.ipv6 = round(1000 * control.SILENT_S), self._endpoint.ipv6
        socket.connect_timeout = socket.handshake_ivl
        # Without these, a host that lost power would seem connected for ever.
        socket.tcp_keepalive, socket.tcp_keepalive_idle = 1, 5
        socket.tcp_keepalive_intvl, socket.tcp_keepalive_cnt = 2, 3
        for option, value in self._options.items():
            socket.setsockopt(option, value)
        for topic in b"", self._topic, HOLD_TOPIC:
            socket.subscribe(topic)
        self._subscribe_to(self._facts())
        wanted = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED
        self._monitor = socket.get_monitor_socket(wanted | REFUSALS)
        self._dropped_at, self._was_connected = None, False
        try:
            socket.connect(self.address)
        except zmq.ZMQError as error:
            raise InputError(
                f"Cannot connect to {self.address}: {zmq.strerror(error.errno or 0)}. "
                "Give tcp://HOST:PORT, as the other node's --bind has it."
            ) from None
