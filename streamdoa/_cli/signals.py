"""Ends a command within 2 s of Ctrl-C or SIGTERM, or of the end of the `run` that started it."""

import os
import signal
import socket
import sys
import threading
import time
from types import FrameType

from .._runtime.pipelines.lifeline import wait_for_end
from .._runtime.pipelines.variables import LIFELINE_VARIABLE

_GRACE_S = 1.7
_STOPPING = [signal.SIGINT, signal.SIGTERM]
if sys.platform == "win32":
    _STOPPING.append(signal.SIGBREAK)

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
    threading.Thread(target=_watch, args=(reader, writer), daemon=True).start()
    if (port := os.environ.pop(LIFELINE_VARIABLE, "")).isdecimal():
        threading.Thread(target=_follow_supervisor, args=(int(port),), daemon=True).start()


def _follow_supervisor(port: int) -> None:
    wait_for_end(port)
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)  # there os.kill ends a process with no flush
    else:
        os.kill(os.getpid(), signal.SIGTERM)


def _watch(reader: socket.socket, writer: socket.socket) -> None:
    """Python handles a signal only between its own steps, which compiled code can put off."""
    while (number := reader.recv(1)[0]) not in _STOPPING:
        pass
    time.sleep(_GRACE_S)
    os._exit(128 + number)
