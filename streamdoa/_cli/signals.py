"""Ends a command within 2 s of Ctrl-C or SIGTERM, or of the death of the `run` that started it."""

import os
import signal
import socket
import threading
import time
from contextlib import suppress
from types import FrameType

from .._runtime.pipelines.variables import PARENT_VARIABLE

_GRACE_S = 1.7
_STOPPING = (signal.SIGINT, signal.SIGTERM)

_received: list[int] = []


def exit_code() -> int:
    """What a shell reports for a command that the signal ended."""
    return 128 + (_received[0] if _received else signal.SIGINT)


def stop_on_signals() -> None:
    """Make the first signal raise KeyboardInterrupt, so that all is flushed. Ignore the rest."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        if not _received:
            _received.append(number)
            raise KeyboardInterrupt

    for number in _STOPPING:
        signal.signal(number, interrupt)
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.fileno())
    parent = os.environ.pop(PARENT_VARIABLE, "")
    reader.settimeout(0.25 if parent else None)
    threading.Thread(target=_watch, args=(reader, writer, parent), daemon=True).start()


def _watch(reader: socket.socket, writer: socket.socket, parent: str) -> None:
    """Python handles a signal only between its own steps, which compiled code can put off."""
    number = 0
    while number not in _STOPPING:
        with suppress(TimeoutError):
            number = reader.recv(1)[0]
        if parent and os.name == "posix" and str(os.getppid()) != parent:
            parent = ""
            os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_GRACE_S)
    os._exit(128 + number)
