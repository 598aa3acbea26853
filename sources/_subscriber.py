"""Reads the messages of another node over ZeroMQ."""

import logging
import sys
import time
from collections.abc import Iterator

import zmq

from streamdoa import End, Gap, InputError, Message, Request, TrackFrame
from streamdoa.plugins import MAX_MESSAGE_BYTES, Backlog
from streamdoa.wire import HOLD_TOPIC, Decoder, Endpoint, client_options

# As plain numbers: pyzmq's own helpers spend more time on enums than on the frames.
_EVENTS, _READABLE = int(zmq.EVENTS), int(zmq.POLLIN)
_QUEUED_MESSAGES = 64
_DRAINED_AT_ONCE = 5_000  # so that a flood cannot keep the node from its work
_QUIET_S = 2.0
_RETRY_S = 0.5
_REFUSED = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)

_log = logging.getLogger("streamdoa")


def subscribe(request: Request) -> Iterator[Message]:
    """The messages published at an endpoint, until a stream ends. It outlasts its publisher."""
    return _Subscription(request).messages()


class _Subscription:
    def __init__(self, request: Request) -> None:
        self._endpoint = Endpoint.parse(request.target)
        self._address = self._endpoint.to_connect
        self._options = client_options(request.settings)
        self._counters = request.counters
        self._backlog = Backlog(request.settings.max_delay_s, self._counters, "a node fell behind")
        self._decoder = Decoder()
        self._last: Message | None = None
        self._last_frame: TrackFrame | None = None
        self._sequence = self._rejected_then = 0
        self._connected = self._said_waiting = self._said_refused = self._lost_tracks = False
        self._dropped_at: float | None = None

    def messages(self) -> Iterator[Message]:
        with zmq.Context() as self._context:
            self._connect()
            try:
                while True:
                    self._fill()
                    message = self._backlog.take()
                    if isinstance(message, End):
                        break
                    yield message
            finally:
                self._disconnect()
        yield message

    def _connect(self) -> None:
        self._socket = socket = self._context.socket(zmq.SUB)
        socket.linger, socket.rcvhwm, socket.maxmsgsize = 0, _QUEUED_MESSAGES, MAX_MESSAGE_BYTES
        socket.reconnect_ivl, socket.rcvtimeo, socket.ipv6 = 50, 100, self._endpoint.ipv6
        # Without these, a host that lost power would seem connected for ever.
        socket.tcp_keepalive, socket.tcp_keepalive_idle = 1, 5
        socket.tcp_keepalive_intvl, socket.tcp_keepalive_cnt = 2, 3
        for option, value in self._options.items():
            socket.setsockopt(option, value)
        socket.subscribe(HOLD_TOPIC)
        socket.subscribe(b"")
        events = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED
        self._monitor = socket.get_monitor_socket(events | _REFUSED)
        self._dropped_at, self._connected = None, False
        try:
            socket.connect(self._address)
        except zmq.ZMQError as error:
            self._disconnect()
            raise InputError(
                f"Cannot connect to {self._address}: {zmq.strerror(error.errno or 0)}. "
                "Give tcp://HOST:PORT, as the other node's --bind has it."
            ) from None

    def _disconnect(self) -> None:
        if not self._socket.closed:
            self._socket.disable_monitor()
            self._monitor.close(0)
            self._socket.close(0)

    def _fill(self) -> None:
        """Wait for a message. Of a live stream take all that has come, so that the old can go."""
        started = time.monotonic()
        while not self._backlog:
            if self._receive():
                continue
            self._follow_connection()
            expected = self._last is None or self._last.stream.live or not self._connected
            if expected and not self._said_waiting and time.monotonic() - started > _QUIET_S:
                self._said_waiting = True
                what = "data from the node at" if self._connected else "a node to publish on"
                _log.info("Waiting for %s %s.", what, self._address)
        for _ in range(_DRAINED_AT_ONCE):
            live = self._last and self._last.stream.live
            if not (live and int(self._socket.get(_EVENTS)) & _READABLE):
                break
            self._receive()

    def _receive(self) -> bool:
        """Take one message off the socket. False if none came in time."""
        try:
            frames = [self._socket.recv(0, copy=False)]
        except zmq.Again:
            return False
        while frames[-1].more:
            frames.append(self._socket.recv(0, copy=False))
        try:
            message = self._decoder.decode([frame.buffer for frame in frames])
        except InputError as error:
            self._counters.reject(f"Skipped a message from {self._address}: {error}.")
            return True
        if self._said_waiting:
            self._said_waiting = self._said_refused = False
            _log.info("Receiving %s from %s.", message.stream.name or "a stream", self._address)
        self._note_missing(message)
        self._backlog.put(message)
        return True

    def _note_missing(self, message: Message) -> None:
        """Count what the publisher dropped. Blocks show their own gaps, but tracks do not."""
        same = self._last is not None and self._last.stream is message.stream
        skipped = self._counters.rejected - self._rejected_then
        missing = self._decoder.sequence - self._sequence - 1 if same else 0
        self._counters.drops += max(missing - skipped, 0)
        self._last, self._sequence = message, self._decoder.sequence
        self._rejected_then = self._counters.rejected
        self._lost_tracks = missing > 0 or (same and self._lost_tracks)
        if isinstance(message, TrackFrame):
            last, self._last_frame = self._last_frame, message
            if last and last.stream is message.stream and last.end_sample < message.end_sample:
                restarted = last.run != message.run
                if restarted or self._lost_tracks:
                    reason = "the estimator restarted" if restarted else "lost on the way"
                    self._backlog.put(Gap(last.stream, last.end_sample, message.end_sample, reason))
            self._lost_tracks = False

    def _follow_connection(self) -> None:
        """ZeroMQ reconnects by itself, except after an oversized frame or a refused key."""
        while self._monitor.poll(0):
            event = int.from_bytes(self._monitor.recv_multipart()[0][:2], sys.byteorder)
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self._connected, self._dropped_at = True, None
            elif event == zmq.EVENT_CONNECT_RETRIED:
                self._connected, self._dropped_at = False, None
            elif event == zmq.EVENT_DISCONNECTED:
                self._dropped_at = time.monotonic()
            elif not self._said_refused:
                self._said_refused = True
                _log.warning(
                    "%s refused the connection. If it encrypts, give --server-key its public "
                    "key, and --key a key that it allows. Trying on.",
                    self._address,
                )
        if self._dropped_at is not None and time.monotonic() - self._dropped_at > _RETRY_S:
            if self._connected:
                self._counters.reject(
                    f"Skipped a message from {self._address}: it is past the limit of "
                    f"{MAX_MESSAGE_BYTES:,} bytes, or not ZeroMQ's protocol."
                )
            self._disconnect()
            self._connect()
