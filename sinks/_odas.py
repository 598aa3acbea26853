"""The track feed of ODAS, for the programs that were written to listen to it."""

import logging
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from streamdoa import Message, Request, Sink, Track, TrackFrame
from streamdoa.plugins import unit_vectors

from ._address import Address

log = logging.getLogger("streamdoa")

_RETRY_S = 0.25
_CONNECT_S = 0.5
# The system would otherwise queue minutes of a live stream for a listener that has stalled.
_SEND_BUFFER_BYTES = 16_384


class OdasFeed(Sink):
    """Connects to odas://HOST:PORT, as ODAS does, and again whenever the listener is lost.

    A replay waits for the listener. A live stream carries on, and sends from when it is there.
    """

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._address = Address.parse(request.target, "odas://127.0.0.1:9000")
        self._socket: socket.socket | None = None
        self._slots: list[Track | None] = [None] * request.settings.odas_slots
        self._stamp = 0
        self._unsent = b""
        self._next_try = 0.0
        self._said_waiting = False
        self._closed = threading.Event()

    def write(self, message: Message) -> None:
        if not isinstance(message, TrackFrame):
            return
        self._slots = _assign_slots(self._slots, message.tracks)
        if message.stream.live:
            self._offer()
        else:
            self._deliver()

    def close(self) -> None:
        self._closed.set()
        if (connection := self._socket) is not None:
            with connection, suppress(OSError):
                connection.settimeout(_RETRY_S)
                connection.sendall(self._unsent)

    def _offer(self) -> None:
        if not self._connect():
            return
        if self._flush(0):
            self._queue()
            self._flush(0)
        else:
            self.request.counters.drops += 1

    def _deliver(self) -> None:
        while not self._closed.is_set():
            if not self._connect():
                self._closed.wait(_RETRY_S)
                continue
            if not self._unsent:
                self._queue()
            if self._flush(_RETRY_S):
                return

    def _queue(self) -> None:
        self._stamp += 1
        self._unsent = _encoded(self._stamp, self._slots)

    def _connect(self) -> bool:
        if self._socket is not None:
            return True
        if time.monotonic() < self._next_try:
            return False
        try:
            connection = socket.create_connection(
                (self._address.host, self._address.port), _CONNECT_S
            )
        except (OSError, UnicodeError) as error:
            self._next_try = time.monotonic() + _RETRY_S
            if not self._said_waiting:
                cause = getattr(error, "strerror", None) or error
                text = f"Waiting for an ODAS listener at {self._address} ({cause})."
                self.request.faults.begin(self.request.target, text)
                self._said_waiting = True
            return False
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        self._socket, self._stamp = connection, 0
        self.request.faults.end(self.request.target)
        log.info("Sending the ODAS feed to %s.", self._address)
        return True

    def _flush(self, timeout_s: float) -> bool:
        """Send the rest of the current object, and tell whether all of it has gone."""
        assert self._socket is not None
        try:
            self._socket.settimeout(timeout_s)
            while self._unsent:
                self._unsent = self._unsent[self._socket.send(self._unsent) :]
        except (BlockingIOError, TimeoutError):
            return False
        except OSError:
            self._socket.close()
            self._socket, self._unsent, self._said_waiting = None, b"", True
            self._next_try = time.monotonic() + _RETRY_S
            if not self._closed.is_set():
                text = f"Lost the ODAS listener at {self._address}. Waiting for it."
                self.request.faults.begin(self.request.target, text)
            return False
        return True


def _assign_slots(slots: Sequence[Track | None], tracks: Sequence[Track]) -> list[Track | None]:
    """The slots after a frame. A track keeps its own, unless it is silent and another sounds."""
    held = {track.id for track in slots if track}
    ranked = sorted(tracks, key=lambda t: (not t.active, t.id not in held, -t.power_db))
    chosen = {track.id: track for track in ranked[: len(slots)]}
    newcomers = (chosen[number] for number in sorted(chosen.keys() - held))
    return [(track and chosen.get(track.id)) or next(newcomers, None) for track in slots]


def _encoded(stamp: int, slots: Sequence[Track | None]) -> bytes:
    """One object, spaced as ODAS spaces it: odas_web cannot parse the same JSON on one line."""
    sources = ",\n".join(f"        {{ {_fields(track)} }}" for track in slots)
    return f'{{\n    "timeStamp": {stamp},\n    "src": [\n{sources}\n    ]\n}}\n'.encode()


def _fields(track: Track | None) -> str:
    x, y, z = unit_vectors(track.azimuth_deg, track.elevation_deg or 0.0) if track else (0, 0, 0)
    number, tag, activity = (track.id, "dynamic", track.active) if track else (0, "", False)
    return (
        f'"id": {number}, "tag": "{tag}", "x": {x:z.3f}, "y": {y:z.3f}, "z": {z:z.3f}, '
        f'"activity": {activity:.3f}'
    )
