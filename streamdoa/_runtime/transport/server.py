"""A publisher's socket: who subscribes to it, and what each of them is sent."""

import socket
from collections import Counter
from contextlib import ExitStack, suppress

import zmq

from ..._arrays.steering_table import SteeringTable
from ..._errors import OutputError
from ..._faults import Fault
from ..._ledger import Place
from ..._messages import new_id
from ..._plugins import Request
from . import control
from .control import Ack, WakingClock, pack
from .endpoints import Endpoint
from .monitor import REFUSALS, events, readable, server_mistake
from .readers import Journal, Reader
from .security import secure_server
from .tables import TABLE_KIND, pieces
from .wire import HOLD_TOPIC, Frame

_DATA_KINDS = (b"audio", b"snapshots", b"tracks")
_MORE = int(zmq.SNDMORE)
_send_frame = zmq.backend.Socket.send  # without the wrapper, which is for other kinds of socket
_ALIVE_S = 0.2
_MISTAKE_SHOWN_S = 3.0  # a subscriber that is refused tries again well within this
_MAX_READERS = 2000


class Server:
    """It never waits for a reader, and it does no locking.

    A plain subscriber gets the broadcast. One that gives an address is a `Reader`, and gets its
    own copy of each message, so that it can be sent again what it missed and no other notices.
    """

    def __init__(self, request: Request) -> None:
        self.endpoint = Endpoint.parse(request.target)
        self.readers: dict[bytes, Reader] = {}
        self.journal = Journal()
        self.clock = WakingClock()
        self.holders = 0
        self.linger_ms = 200
        self._faults, self._node = request.faults, request.settings.name or "publish"
        self._encrypts = bool(request.settings.allow)
        self._id = new_id()
        self._subscribers = self._subscriptions = self._connections = 0
        self._addresses: Counter[bytes] = Counter()
        self._mistakes: dict[str, float] = {}
        self._lossless = self._torn = False
        with ExitStack() as stack:
            context = stack.enter_context(zmq.Context())
            self._socket = context.socket(zmq.XPUB)
            stack.callback(self._socket.close, 0)
            stack.callback(secure_server(self._socket, self.endpoint, request.settings))
            stack.callback(lambda: self._socket.close(self.linger_ms))
            self._monitor = self._socket.get_monitor_socket(REFUSALS)
            stack.callback(self._monitor.close, 0)
            stack.callback(self._socket.disable_monitor)
            self._bind()
            self._resources = stack.pop_all()

    @property
    def plain(self) -> int:
        """The number of subscribers that do not acknowledge."""
        return max(self._subscribers - self._connections, 0)

    @property
    def listened_to(self) -> bool:
        """Whether anyone gets any of the broadcast, if only its statuses."""
        return self._subscriptions > self._connections

    @property
    def plain_holders(self) -> int:
        return max(self.holders - self._connections, 0)

    def close(self) -> None:
        self._resources.close()

    def wait(self) -> None:
        """Until a subscriber says something, or for a tick."""
        self._socket.poll(round(1000 * control.TICK_S))

    def broadcast(self, frames: list[Frame], lossless: bool) -> bool:
        """False if a subscriber has no room for a message that it must not lose."""
        try:
            self._send(frames[0], frames[1:], lossless and self.plain > 0)
        except zmq.Again:
            self._torn = False  # ZeroMQ refuses a message at its first frame, or not at all
            return False
        return True

    def tell(self, reader: Reader, envelope: bytes, frames: list[Frame] | None = None) -> None:
        if reader.connected:
            reader.sent_at = self.clock.now
            self._send(reader.address + envelope, frames or [], False)

    def share(self, reader: Reader, table: SteeringTable | None) -> None:
        """Send a reader the table that its next message needs, unless it has it."""
        if table is not None and table is not reader.table:
            reader.table = table
            for header, payload in pieces(table):
                self.tell(reader, pack(kind=TABLE_KIND.decode()), [b"", header, payload])

    def serve(self) -> None:
        """Hear the subscribers, and send each reader what it is due."""
        while readable(self._socket):
            notice = self._socket.recv()
            if notice[:1] in (b"\0", b"\1"):
                self._hear(notice[1:], 1 if notice[0] else -1)
        self.deliver()

    def deliver(self) -> None:
        for reader in self.readers.values():
            if reader.attached and not reader.stranger:
                for entry in self.journal.due(reader):
                    self.share(reader, entry.table)
                    self.tell(reader, entry.envelope, entry.frames)
                if reader.stranger:
                    self.tell(reader, pack(kind="other"))

    def tick(self) -> None:
        """Serve, and do what is not urgent: signs of life, faults, and letting go."""
        now = self.clock.advance()
        self.serve()
        for reader in list(self.readers.values()):
            if reader.within_reach(now):
                told = control.faults_to_tell(self._faults._all_but(_origin(reader)), self._node)
                if told != reader.told_faults or now - reader.sent_at > _ALIVE_S:
                    reader.told_faults = told
                    self.tell(reader, pack(kind="alive", faults=told))
            elif self._is_replaced(reader, now):
                del self.readers[reader.address]
        self._report_mistakes(now)

    def released(self, sent: Place | None) -> Place | None:
        """The place up to which no reader will ask again. Plain subscribers never do."""
        places = [reader.released for reader in self.readers.values() if not reader.done]
        return None if None in places else min(filter(None, places), default=sent)

    def drop(self, reader: Reader) -> None:
        del self.readers[reader.address]
        self._faults._lose(_origin(reader))
        if not reader.ack.role:  # nothing could ever take its error back
            self._faults._hear(_origin(reader), ())

    def _hear(self, topic: bytes, step: int) -> None:
        """In manual mode a subscription takes effect only when it is set here."""
        option = zmq.SUBSCRIBE if step > 0 else zmq.UNSUBSCRIBE
        if topic.startswith(control.ACK_PREFIX):
            if step > 0 and (ack := control.unpack(Ack, topic[len(control.ACK_PREFIX) :])):
                self._hear_ack(ack)
        elif topic.startswith(control.ADDRESS_PREFIX) and len(topic) == control.ADDRESS_BYTES:
            self._socket.set(option, topic)
            self._hear_address(topic, step)
        elif topic == HOLD_TOPIC:
            self.holders = max(self.holders + step, 0)
        else:
            self._subscriptions = max(self._subscriptions + step, 0)
            for kind in control.BROADCAST_KINDS:
                if kind.startswith(topic):
                    self._socket.set(option, kind)
            if any(kind.startswith(topic) for kind in _DATA_KINDS):
                self._subscribers = max(self._subscribers + step, 0)

    def _hear_address(self, address: bytes, step: int) -> None:
        """A dead connection may seem open for minutes, so one reader can have several."""
        if step > 0:
            for kind in control.BROADCAST_KINDS:
                self._socket.set(zmq.UNSUBSCRIBE, kind)
        self._addresses[address] += step
        self._addresses = +self._addresses
        self._connections = self._addresses.total()
        if reader := self.readers.get(address):
            reader.connected = address in self._addresses
            reader.attached &= reader.connected and step < 0
            if not reader.connected:
                self._faults._lose(_origin(reader))
                begun = reader.served or reader.taken
                if reader.stranger or not (reader.ack.needed and begun):
                    self.drop(reader)

    def _hear_ack(self, ack: Ack) -> None:
        address, now = control.ADDRESS_PREFIX + ack.reader.encode(), self.clock.now
        if (reader := self.readers.get(address)) is None:
            if address not in self._addresses or len(self.readers) >= _MAX_READERS:
                return
            reader = self.readers[address] = Reader(address, ack, now, self._predecessor(ack))
        if ack.number < reader.ack.number:
            return
        reader.hear(ack, now)
        self._faults._hear(_origin(reader), (Fault(*fault) for fault in ack.faults))
        if ack.state == "left":
            self.tell(reader, pack(kind="bye"))
            self.drop(reader)
        elif not reader.attached and reader.connected:
            reader.attached, reader.stranger, reader.told_faults = True, False, None
            reader.table = None
            self.journal.rewind(reader)
            began = reader.inherited and reader.inherited.began
            self.tell(
                reader, pack(kind="start", publisher=self._id, after=reader.taken, began=began)
            )

    def _predecessor(self, ack: Ack) -> Ack | None:
        """What was last known of the node that this one is a restart of."""
        same = [
            reader.ack if reader.ack.released else reader.inherited
            for reader in self.readers.values()
            if ack.role and reader.ack.role == ack.role and not reader.stranger
        ]
        return max(filter(None, same), key=lambda ack: ack.released or (), default=None)

    def _is_replaced(self, reader: Reader, now: float) -> bool:
        return bool(reader.ack.role) and any(
            other.ack.role == reader.ack.role and other.within_reach(now)
            for other in self.readers.values()
        )

    def _report_mistakes(self, now: float) -> None:
        for event in events(self._monitor):
            if mistake := server_mistake(event, self._encrypts):
                self._mistakes[mistake] = now
                self._faults.begin(mistake, mistake)
        for mistake, made_at in list(self._mistakes.items()):
            if now - made_at > _MISTAKE_SHOWN_S:
                del self._mistakes[mistake]
                self._faults.end(mistake)

    def _send(self, first: Frame, rest: list[Frame], lossless: bool) -> None:
        if self._torn:  # Ctrl-C came between two frames, and more would join that message
            return
        if lossless is not self._lossless:
            self._lossless = lossless
            self._socket.set(zmq.XPUB_NODROP, lossless)
        *head, last = first, *rest
        self._torn = True
        for frame in head:
            _send_frame(self._socket, frame, _MORE)
        _send_frame(self._socket, last, 0, copy=False)
        self._torn = False

    def _bind(self) -> None:
        address = self.endpoint.address
        self._socket.setsockopt(zmq.XPUB_MANUAL, True)
        self._socket.sndhwm = control.QUEUED_MESSAGES
        self._socket.sndtimeo = round(1000 * control.TICK_S)
        self._socket.maxmsgsize = 4096  # subscribers send only topics
        self._socket.tcp_keepalive, self._socket.tcp_keepalive_idle = 1, 10
        self._socket.ipv6 = self.endpoint.ipv6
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


def _origin(reader: Reader) -> str:
    """A restarted node takes back the faults that it had before."""
    return reader.ack.role or reader.ack.reader


def _answers(path: str) -> bool:
    """ZeroMQ would take an ipc path from the node that is using it, without an error."""
    if not hasattr(socket, "AF_UNIX"):
        return False
    with socket.socket(socket.AF_UNIX) as probe, suppress(OSError):
        probe.connect(path)
        return True
    return False
