"""What a publisher and its readers say to each other. docs/wire-format.md is the specification.

It is credit-based flow control, as in chapter 7 of the ZeroMQ guide, over the publisher's one
socket: a reader speaks by subscribing, and is answered under a topic of its own.
"""

import time
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import msgpack
from pydantic import AfterValidator, Field

from ..._faults import Fault
from ..._ledger import Place
from ..._settings.network import NetworkSettings
from .headers import Count, Header, Text

ADDRESS_PREFIX, ADDRESS_BYTES = b"@", 13
ACK_PREFIX = b"ack"
# What a subscription to the empty topic brings. Earlier releases report any other kind as broken.
BROADCAST_KINDS = (b"audio", b"snapshots", b"tracks", b"gap", b"status", b"end")

# Under half of the socket's queue, whose room ZeroMQ frees a half at a time.
CREDIT_MESSAGES, CREDIT_BYTES = 240, 4 << 20
QUEUED_MESSAGES = 512

TICK_S = 0.1
SILENT_S = 4.0  # after which the other end counts as out of reach
_DEFAULT_WAIT_S = 60.0
_MAX_FAULT_BYTES = 2500  # a publisher takes subscriptions of up to 4,096

_Mark = Annotated[int, Field(ge=-1, le=1 << 62)]
if TYPE_CHECKING:
    _Place = Place
else:
    _Place = Annotated[tuple[Text, Count, _Mark], AfterValidator(Place._make)]
_Faults = Annotated[tuple[tuple[Text, bool, Text], ...], Field(max_length=64)]
_Model = TypeVar("_Model", bound=Header)


class Ack(Header):
    """All that a publisher knows of a reader. Each one replaces the last."""

    reader: Text
    number: Count
    node: Text = ""
    role: Text = ""
    needed: bool = True
    state: Literal["reading", "done", "left"] = "reading"
    taken: _Place | None = None
    released: _Place | None = None
    began: Count | None = None
    faults: _Faults = ()


class Envelope(Header):
    """What follows the reader's address in the first frame of whatever is sent to it."""

    kind: Text
    place: _Place | None = None
    after: _Place | None = None
    publisher: Text = ""
    began: Count | None = None
    faults: _Faults = ()


def pack(**fields: Any) -> bytes:
    packed: bytes = msgpack.packb(fields)
    return packed


def unpack(model: type[_Model], data: bytes | memoryview) -> _Model | None:
    """None for bytes that are not such a map."""
    try:
        return model.model_validate(
            msgpack.unpackb(data, use_list=False, max_array_len=64, max_map_len=64)
        )
    except (ValueError, TypeError, OverflowError):
        return None


def faults_to_tell(faults: list[Fault], node: str) -> tuple[tuple[str, bool, str], ...]:
    """As many as there is room for."""
    told = [(fault.text, fault.error, fault.node or node) for fault in faults[:16]]
    while told and len(msgpack.packb(told)) > _MAX_FAULT_BYTES:
        told.pop()
    return tuple(told)


def wait_in_replay_s(settings: NetworkSettings) -> float:
    return settings.max_wait_s or _DEFAULT_WAIT_S


class WakingClock:
    """Seconds in which this process ran. A node that was frozen has not waited for its peer."""

    def __init__(self) -> None:
        self.now = 0.0
        self._read_at = time.monotonic()

    def advance(self) -> float:
        read_at, self._read_at = self._read_at, time.monotonic()
        self.now += min(self._read_at - read_at, 0.5)
        return self.now
