"""Publishes a node's output over ZeroMQ."""

from streamdoa import Message, Request, Sink
from streamdoa.wire import Publication


class Publisher(Sink):
    takes = "output"
    shows_spectrum = True  # a view may subscribe at any time
    never_blocks = True

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._publication = Publication(request)

    def write(self, message: Message) -> None:
        self._publication.send(message)

    def close(self) -> None:
        self._publication.close()
