"""The sink, which only notes each message. The server's thread does the rest."""

import logging
from dataclasses import replace

from streamdoa import Message, Request, Sink, TrackFrame

from .._address import Address
from .access import Listener
from .history import History
from .server import Server
from .voices import RecentVoices

log = logging.getLogger("streamdoa")


class WebView(Sink):
    """Serves the page at web://HOST:PORT. Port 0 picks a free one."""

    shows_spectrum = True

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        address = Address.parse(request.target, "web://127.0.0.1:8765", lowest_port=0)
        listener = Listener(address, request.settings.insecure)
        self.url = listener.url
        self._history = History(request.faults)
        self._voices = RecentVoices()
        self._server = Server(listener, self._history, self._voices)
        # With a port picked for the user, even a quiet node has to tell which.
        log.log(logging.INFO if address.port else logging.WARNING, "Live view: %s", self.url)

    def write(self, message: Message) -> None:
        if isinstance(message, TrackFrame) and message.voices is not None:
            self._voices.add(message)
            message = replace(message, voices=None)
        self._history.add(message)

    def close(self) -> None:
        self._server.stop()
