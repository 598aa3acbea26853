"""Publishes a node's output over ZeroMQ."""

import logging
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

import zmq

from streamdoa import End, Message, OutputError, Request, Sink
from streamdoa.wire import HOLD_TOPIC, Encoder, Endpoint, secure_server

_DATA_KINDS = (b"audio", b"snapshots", b"tracks")
# As plain numbers: pyzmq's own helpers spend more time on enums than on the frames.
_EVENTS, _READABLE, _MORE = int(zmq.EVENTS), int(zmq.POLLIN), int(zmq.SNDMORE)
_QUEUED_MESSAGES = 256
_QUIET_S = 1.0  # before it says what it waits for
_RECONNECT_S = 0.2  # in which subscribers that were already running find a new socket

_log = logging.getLogger("streamdoa")


class Publisher(Sink):
    """A replay waits for its subscribers and goes at the pace of the slowest. Live never waits."""

    takes = "output"
    shows_spectrum = True  # a view may subscribe at any time
    never_blocks = True

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._endpoint = Endpoint.parse(request.target)
        self._encoder = Encoder()
        self._wanted = request.settings.subscribers
        self._subscribers = self._holders = 0
        self._live: bool | None = None
        self._linger_ms = 200
        with ExitStack() as stack:
            context = stack.enter_context(zmq.Context())
            self._socket = context.socket(zmq.XPUB)
            stack.callback(secure_server(self._socket, self._endpoint, request.settings))
            stack.callback(lambda: self._socket.close(self._linger_ms))
            self._bind()
            self._resources = stack.pop_all()
        _log.info("Publishing on %s.", self._endpoint.address)
        if request.settings.realtime:
            time.sleep(_RECONNECT_S)

    def write(self, message: Message) -> None:
        live = message.stream.live
        if live is not self._live:
            self._live = live
            self._socket.setsockopt(zmq.XPUB_NODROP, not live)
        if live:
            self._send(message)
        self._count_subscribers()
        if not live:
            whom = "a subscriber" if self._wanted == 1 else f"{self._wanted} subscribers"
            self._wait(lambda: self._subscribers >= self._wanted, f"{whom} to connect to")
            self._send(message)
        self._wanted = min(self._wanted, 1)
        if isinstance(message, End):
            self._finish(live)

    def close(self) -> None:
        self._resources.close()

    def _bind(self) -> None:
        address = self._endpoint.address
        self._socket.setsockopt(zmq.XPUB_VERBOSER, True)
        self._socket.sndhwm = _QUEUED_MESSAGES
        self._socket.sndtimeo = 5000
        self._socket.maxmsgsize = 4096  # subscribers send only topics
        self._socket.tcp_keepalive, self._socket.tcp_keepalive_idle = 1, 10
        self._socket.ipv6 = self._endpoint.ipv6
        try:
            if address.startswith("ipc://") and _answers(address[6:]):
                raise zmq.ZMQError(zmq.EADDRINUSE)
            self._socket.bind(address)
        except zmq.ZMQError as error:
            if error.errno == zmq.EADDRINUSE:
                raise OutputError(
                    f"{address} is already in use. Stop the program that holds it, "
                    "or bind to another port."
                ) from None
            raise OutputError(
                f"Cannot bind to {address}: {zmq.strerror(error.errno or 0)}. "
                "Give an address of this host, such as tcp://127.0.0.1:5555."
            ) from None

    def _send(self, message: Message) -> None:
        *head, payload = self._encoder.encode(message)
        said = False
        while True:
            try:
                for frame in head:  # ZeroMQ refuses a message at its first frame, or not at all
                    self._socket.send(frame, _MORE)
                self._socket.send(payload, 0, copy=False)
                return
            except zmq.Again:
                if not said:
                    _log.info("Waiting for a subscriber of %s to catch up.", self._endpoint.address)
                said = True

    def _finish(self, live: bool) -> None:
        """The system may drop what a closed socket left unsent, so wait until it has been read."""
        if live:
            self._wait(lambda: not self._holders, limit_s=_QUIET_S)
        else:
            self._wait(lambda: not self._holders, "the subscribers to finish reading")
            self._wait(lambda: not self._subscribers, limit_s=_QUIET_S)
            self._linger_ms = -1

    def _wait(self, done: Callable[[], bool], what: str = "", limit_s: float | None = None) -> None:
        started = time.monotonic()
        while not done():
            waited = time.monotonic() - started
            if limit_s is not None and waited > limit_s:
                return
            if what and waited > _QUIET_S:
                _log.info("Waiting for %s %s.", what, self._endpoint.address)
                what = ""
            self._socket.poll(100)
            self._count_subscribers()

    def _count_subscribers(self) -> None:
        while int(self._socket.get(_EVENTS)) & _READABLE:
            notice = self._socket.recv()
            step, topic = {b"\1": 1, b"\0": -1}.get(notice[:1], 0), notice[1:]
            if topic == HOLD_TOPIC:
                self._holders = max(self._holders + step, 0)
            elif any(kind.startswith(topic) for kind in _DATA_KINDS):
                self._subscribers = max(self._subscribers + step, 0)


def _answers(path: str) -> bool:
    """ZeroMQ would take an ipc path from the node that is using it, without an error."""
    if not hasattr(socket, "AF_UNIX"):
        return False
    with socket.socket(socket.AF_UNIX) as probe, suppress(OSError):
        probe.connect(path)
        return True
    return False
