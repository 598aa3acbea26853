"""ZeroMQ endpoints as users type them."""

import ipaddress
import re
from dataclasses import dataclass

from ..._errors import SettingsError

_TCP = re.compile(r"(?:tcp://)?(?:(\[[0-9a-f:.]+\]|[\w.*-]*):)?(\d{1,5})/?", re.IGNORECASE)


@dataclass(frozen=True)
class Endpoint:
    """An address that ZeroMQ takes, and whether only this host can reach it."""

    address: str
    local: bool

    @classmethod
    def parse(cls, text: str) -> "Endpoint":
        """tcp://HOST:PORT or ipc://PATH. Without a host, it is on loopback."""
        if text[:6].lower() == "ipc://" and text[6:]:
            return cls("ipc://" + text[6:], True)
        match = _TCP.fullmatch(text)
        if not match or not 0 < int(match[2]) < 65536:
            raise SettingsError(
                f"{text} is not an endpoint. Give tcp://HOST:PORT with a port from 1 to 65535, "
                "such as tcp://127.0.0.1:5555, or ipc://PATH."
            )
        host = "127.0.0.1" if (match[1] or "localhost").lower() == "localhost" else match[1]
        try:
            local = ipaddress.ip_address(host.strip("[]")).is_loopback
        except ValueError:
            local = False
        return cls(f"tcp://{host}:{int(match[2])}", local)

    @property
    def to_connect(self) -> str:
        """The address at which a node on this host reaches one that binds this endpoint."""
        return re.sub(r"^tcp://(\*|0\.0\.0\.0):", "tcp://127.0.0.1:", self.address)

    @property
    def ipv6(self) -> bool:
        """Whether its socket needs the IPV6 option."""
        return self.address.startswith("tcp://[")
