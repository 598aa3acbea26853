"""How much the recorders write at a time, which is also how much a crash or a full disk costs."""

from collections.abc import Iterable
from typing import TypeVar, cast

from streamdoa import AudioBlock, Message
from streamdoa.plugins import split_block

# Live data are written this much at a time. After each system call a thread must win the GIL back,
# so with a call for every small block it could not keep up beside a busy estimator.
BATCH_S = 0.1

_MAX_PIECE_S = 0.5
_MIN_PIECE_FRAMES = 256

_Kind = TypeVar("_Kind", bound=Message)


def in_short_pieces(message: _Kind) -> Iterable[_Kind]:
    """The message, split if it is long audio: a write that fails half-way is lost whole."""
    most = max(round(_MAX_PIECE_S * message.stream.rate_hz), _MIN_PIECE_FRAMES)
    if isinstance(message, AudioBlock) and len(message.samples) > most:
        return cast(Iterable[_Kind], split_block(message, most))
    return [message]
