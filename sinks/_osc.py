"""Tracks as Open Sound Control messages over UDP."""

import socket

from pythonosc.osc_message_builder import OscMessageBuilder

from streamdoa import Message, Request, Sink, TrackFrame

from ._address import Address


class OscFeed(Sink):
    """Sends each frame to osc://HOST:PORT, whether or not anything listens.

    The messages hold only 32-bit integers and floats, and go without bundles, so that the
    simplest receiver can read them.
    """

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._address = Address.parse(request.target, "osc://127.0.0.1:57120")
        family, self._peer = self._address.resolve(socket.SOCK_DGRAM)
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.settimeout(0.25)
        self._ids: set[int] = set()
        self._run: tuple[str, str] | None = None
        self._failing = False

    def write(self, message: Message) -> None:
        if not isinstance(message, TrackFrame):
            return
        run, ids = (message.stream.id, message.run), {track.id for track in message.tracks}
        self._send_gone(self._ids - ids if run == self._run else self._ids)
        self._run, self._ids = run, ids
        for track in message.tracks:
            angles = track.azimuth_deg, track.elevation_deg or 0.0
            self._send("track", "iffif", track.id, *angles, int(track.active), track.power_db)
        self._send("frame", "fi", message.time, len(ids))

    def close(self) -> None:
        self._send_gone(self._ids)
        self._socket.close()

    def _send_gone(self, ids: set[int]) -> None:
        for number in sorted(ids):
            self._send("gone", "i", number)

    def _send(self, name: str, types: str, *values: float) -> None:
        builder = OscMessageBuilder(f"/streamdoa/{name}")
        for kind, value in zip(types, values, strict=True):
            builder.add_arg(
                int(value) % 2**31 if kind == "i" else max(-3e38, min(value, 3e38)), kind
            )
        try:
            self._socket.sendto(builder.build().dgram, self._peer)
        except OSError as error:
            if not self._failing:
                cause = error.strerror or error
                text = f"Cannot send OSC to {self._address}: {cause}. Still trying."
                self.request.faults.begin(self.request.target, text)
            self._failing = True
        else:
            self._failing = False
            self.request.faults.end(self.request.target)
