"""A connection from each node to its supervisor, whose end tells the node to stop.

It carries no data. The system closes it however the supervisor dies, and it works on Windows,
where a process cannot be asked to stop with a signal.
"""

import socket
from contextlib import suppress

_HOST = "127.0.0.1"


class Lifeline:
    """The supervisor's end."""

    def __init__(self, nodes: int) -> None:
        self._most = 2 * nodes
        self._server = socket.create_server((_HOST, 0), backlog=self._most)
        self._server.setblocking(False)
        self._connections: list[socket.socket] = []
        self.port: int = self._server.getsockname()[1]

    def accept(self) -> None:
        """Take up the nodes that have connected."""
        with suppress(OSError):
            while len(self._connections) < self._most:
                self._connections.append(self._server.accept()[0])

    def close(self) -> None:
        self.accept()
        for end in self._server, *self._connections:
            end.close()


def wait_for_end(port: int) -> None:
    """Return when the supervisor has closed its end, or has died, which may be at once."""
    with suppress(OSError), socket.create_connection((_HOST, port)) as connection:
        connection.recv(1)
