"""The HOST:PORT in a sink's target."""

import socket
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from streamdoa import OutputError


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @classmethod
    def parse(cls, target: str, example: str, *, lowest_port: int = 1) -> "Address":
        """The address in SCHEME://HOST:PORT, or an error that shows `example`."""
        try:
            parts = urlsplit(target)
            host, port = parts.hostname, parts.port
            extra = parts.path.strip("/") or parts.query or parts.fragment or parts.username
            if host and port is not None and port >= lowest_port and not extra:
                return cls(host, port)
        except ValueError:
            pass
        raise OutputError(
            f"{target} is not an address. Give a host and a port from {lowest_port} to 65535, "
            f"as in {example}."
        )

    def resolve(self, kind: socket.SocketKind) -> tuple[socket.AddressFamily, Any]:
        """A family and a socket address. IPv4 comes first, since most programs use it alone."""
        try:
            found = socket.getaddrinfo(self.host, self.port, type=kind)
        except (OSError, UnicodeError):
            raise OutputError(
                f"Cannot find the host '{self.host}'. Check its spelling, or give its IP address."
            ) from None
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        return family, address

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
