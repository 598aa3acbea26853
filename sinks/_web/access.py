"""Where the view listens, and which requests it answers."""

import errno
import ipaddress
import socket
from urllib.parse import urlsplit

from streamdoa import OutputError

from .._address import Address


class Listener:
    """A listening socket, and the names by which a browser may ask for it.

    Attributes:
        socket: Bound and listening.
        url: What to open in a browser.
    """

    def __init__(self, address: Address, insecure: bool) -> None:
        family, place = address.resolve(socket.SOCK_STREAM)
        ip = ipaddress.ip_address(place[0])
        if not ip.is_loopback and not insecure:
            raise OutputError(
                f"At {address}, anyone on the network could open the live view, which has no "
                "password or encryption. Keep it at 127.0.0.1 and forward the port with ssh -L, "
                "or add --insecure."
            )
        try:
            self.socket = socket.create_server(place, family=family)
        except OSError as error:
            causes = {
                errno.EADDRINUSE: "the port is in use. Stop the program that has it",
                errno.EADDRNOTAVAIL: "that is no address of this computer. Correct the host",
            }
            cause = causes.get(error.errno or 0, "the system forbids it. Try a port above 1023")
            raise OutputError(
                f"Cannot serve the live view at {address}: {cause}, or let it pick a free port "
                "with --web-address 127.0.0.1:0."
            ) from None
        self._loopback = ip.is_loopback
        self._names = {"localhost", address.host}
        machine = socket.gethostname().lower()
        if not self._loopback:
            self._names |= {machine, machine.partition(".")[0] + ".local"}
        host = machine if ip.is_unspecified else address.host
        self.url = f"http://{Address(host, self.socket.getsockname()[1])}/"

    def admits(self, host: str, origin: str | None) -> bool:
        """Whether a request with these headers comes from the view's own page, or from no page.

        Any site can point a name of its own at 127.0.0.1, or open a WebSocket to it. The first
        shows in Host and the second in Origin. The port is free, since ssh may forward another.
        """
        if origin is not None and origin.lower().partition("://")[2] != host.lower():
            return False
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if name in self._names:
                return True
            return ipaddress.ip_address(name).is_loopback or not self._loopback
        except ValueError:
            return False
