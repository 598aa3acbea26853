"""Names a replay by its input, and a node by its outputs, so that each is known after a restart."""

import hashlib
import os
import re
import socket
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ..._ledger import replay_stream_id
from ..._messages import AudioBlock, Block, Message, SnapshotBlock, Stream, new_id, quickly
from ..._plugins import Request, scheme_of
from ..._settings.inputs import InputSettings
from ..transport.wire import describe

_NAMING_BYTES = 1 << 16  # of a file, which its size and time tell apart too
_DEFAULT_ID = re.compile(r"x[0-9a-f]{12}")


def is_file(target: str) -> bool:
    return target != "-" and scheme_of(target) is None


def is_view(target: str) -> bool:
    return scheme_of(target) in ("terminal", "web")


def location(target: str) -> str:
    """The same for all names of one file."""
    return os.path.realpath(os.path.expanduser(target)) if is_file(target) else target


def role_of(outs: Sequence[str]) -> str:
    """No two nodes that run at once on a host have the same outputs, unless those only show."""
    if all(out == "-" or is_view(out) for out in outs):
        return ""
    return _digest(socket.gethostname(), sorted(map(location, outs)))


def named(messages: Iterable[Message], request: Request, repeatable: bool) -> Iterator[Message]:
    """Give each stream of a replay an id that tells which it is, unless its source chose one.

    Args:
        repeatable: Whether the input gives the same again. Standard input need not.
    """
    given: Stream | None = None
    replay, part, reached = "", -1, 0
    for message in messages:
        if message.stream.live:
            yield message
            continue
        if isinstance(message, Block):
            given = None if message.first_sample < reached else given
            reached = message.end_sample
        if message.stream is not given:
            replay = replay or (_replay_name(message, request) if repeatable else new_id())
            own = given = message.stream
            part += 1
            if _DEFAULT_ID.fullmatch(given.id):
                own = replace(given, id=replay_stream_id(replay, part))
        yield quickly(type(message), **vars(message) | {"stream": own})


def _replay_name(first: Message, request: Request) -> str:
    path, file = location(request.target), None
    if is_file(request.target) and os.path.exists(path):
        if not os.path.isfile(path):
            return new_id()
        file = os.path.getsize(path), os.path.getmtime(path)
    values = b""
    if isinstance(first, AudioBlock | SnapshotBlock):
        values = (first.samples if isinstance(first, AudioBlock) else first.snapshots).tobytes()
        values = values[:_NAMING_BYTES] if file else values
    settings = request.settings.model_dump(include={*InputSettings.model_fields} - {"max_delay_s"})
    stream = describe(first.stream) | {"id": ""}
    return "x" + _digest(path, file, settings, stream, hashlib.blake2b(values).digest())


def _digest(*facts: object) -> str:
    return hashlib.blake2b(ascii(facts).encode(), digest_size=6).hexdigest()
