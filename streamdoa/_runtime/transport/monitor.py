"""What ZeroMQ's monitor tells of a socket's connections, and which mistake with keys that is."""

import struct
from collections.abc import Iterator

import zmq

from .security import Socket

REFUSALS = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)

_EVENTS, _READABLE = int(zmq.EVENTS), int(zmq.POLLIN)
_MISMATCH = zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL, zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH
_UNREADABLE = zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL, zmq.PROTOCOL_ERROR_ZMTP_CRYPTOGRAPHIC
# Of two ends that disagree, the quicker hangs up, and the other learns nothing. So one hang-up
# proves nothing, but a server that cannot read the client's greeting hangs up every time.
_HANG_UPS = 20


def readable(socket: Socket) -> bool:
    """In plain numbers: pyzmq's own helpers spend more time on enums than on the frames."""
    return bool(int(socket.get(_EVENTS)) & _READABLE)


def events(monitor: Socket) -> Iterator[tuple[int, int]]:
    """Each event that has come, with its value."""
    while readable(monitor):
        yield struct.unpack("=HI", monitor.recv_multipart()[0])


def server_mistake(event: tuple[int, int], encrypts: bool) -> str | None:
    """Why a publisher's handshake failed. It reports a key that is not on its list elsewhere."""
    if event == _MISMATCH and encrypts:
        return (
            "Refused a subscriber that has no keys. Give it --key, and --server-key with this "
            "node's public key."
        )
    if event == _MISMATCH:
        return (
            "Refused a subscriber that has keys, because this node does not encrypt. Give this "
            "node --key and --allow, or leave out the subscriber's --key and --server-key."
        )
    if event == _UNREADABLE:
        return (
            "Refused a subscriber that has the wrong server key. Give its --server-key the "
            "public key of this node."
        )
    return None


class ClientMistakes:
    """Why a subscriber's handshakes fail."""

    def __init__(self, address: str, encrypts: bool) -> None:
        self._address, self._encrypts = address, encrypts
        self._hang_ups = 0
        self._explained = False

    def succeeded(self) -> None:
        """The keys are right, so a later hang-up is the link's doing."""
        self._explained = True

    def of(self, event: tuple[int, int]) -> str | None:
        self._hang_ups += 1
        if event[0] == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            cause = "this node's key is not on its list. Add the .key file to its --allow"
        elif event == _MISMATCH and self._encrypts:
            cause = (
                "it does not encrypt, and this node has keys. Leave out --key and --server-key "
                "here, or give it --key and --allow"
            )
        elif event == _MISMATCH:
            cause = (
                "it encrypts, and this node has no keys. Give --server-key its public key, and "
                "--key a key that it allows"
            )
        elif self._encrypts and not self._explained and self._hang_ups >= _HANG_UPS:
            cause = (
                "it hangs up, as a node does when the server key is wrong, or a tunnel with no "
                "node behind it. Give --server-key the public key of that node"
            )
        else:
            return None
        self._explained = True
        return f"{self._address} refused the connection: {cause}. Trying on."
