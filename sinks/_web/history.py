"""The recent past of the stream, from which each browser takes what it has not yet seen."""

import threading
import time
from collections import deque
from dataclasses import dataclass, replace
from itertools import islice

from streamdoa import End, Gap, Message, Status, Stream, TrackFrame
from streamdoa.plugins import Fault, Faults

_KEPT = 1000
_MAX_NODES = 16
_SPAN_S, _LONGEST_WHOLE_S = 30.0, 60.0


@dataclass(frozen=True)
class Cursor:
    """How far one browser has got."""

    epoch: int = -1
    count: int = 0


@dataclass(frozen=True)
class Update:
    """All that happened after a cursor.

    Attributes:
        restart: Whether the browser should forget what it has, as for a new stream or run.
        age_s: Seconds since the last frame came, or None if none has.
        delay_ms: How old that frame was when it came, for a live stream.
    """

    cursor: Cursor
    restart: bool
    stream: Stream | None
    events: list[TrackFrame | Gap]
    statuses: list[Status]
    age_s: float | None
    delay_ms: float | None
    ended: bool
    faults: list[Fault]


def span_s(stream: Stream) -> float:
    """The seconds that the page shows: the whole of a short stream, or the end of a long one."""
    whole_s = (stream.length or 0) / stream.rate_hz
    return whole_s if 0 < whole_s <= _LONGEST_WHOLE_S else _SPAN_S


class History:
    """One thread adds and another reads. Neither waits for a browser, and the size is bounded."""

    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self._lock = threading.Lock()
        self._epoch = 0
        self._restart(None)

    def add(self, message: Message) -> None:
        with self._lock:
            if self._stream is None or message.stream.id != self._stream.id:
                self._restart(message.stream)
            if isinstance(message, TrackFrame):
                self._add_frame(message)
            elif isinstance(message, Gap):
                self._append(message)
            elif isinstance(message, Status):
                if message.node in self._statuses or len(self._statuses) < _MAX_NODES:
                    self._statuses[message.node] = message
            elif isinstance(message, End):
                if self._newest is not None and self._newest is not self._newest_kept:
                    self._append(self._newest)
                self._ended = True

    def since(self, cursor: Cursor) -> Update:
        with self._lock:
            restart = cursor.epoch != self._epoch
            unseen = self._count - (0 if restart else cursor.count)
            return Update(
                Cursor(self._epoch, self._count),
                restart,
                self._stream,
                list(islice(self._events, max(len(self._events) - unseen, 0), None)),
                list(self._statuses.values()),
                None if self._newest is None else time.monotonic() - self._arrival,
                self._delay_ms,
                self._ended,
                self._faults.current(),
            )

    def _restart(self, stream: Stream | None) -> None:
        self._epoch += 1
        self._stream = stream
        self._events: deque[TrackFrame | Gap] = deque(maxlen=_KEPT)
        self._count = 0
        self._statuses: dict[str, Status] = {}
        self._newest: TrackFrame | None = None
        self._newest_kept: TrackFrame | None = None
        self._arrival = 0.0
        self._delay_ms: float | None = None
        self._ended = False

    def _add_frame(self, frame: TrackFrame) -> None:
        if self._newest is not None and frame.run != self._newest.run:
            self._restart(frame.stream)
        if frame.spectrum is None and self._newest is not None:  # fast streams send few
            frame = replace(frame, spectrum=self._newest.spectrum)
        self._newest, self._arrival = frame, time.monotonic()
        self._delay_ms = None if frame.utc is None else 1000 * (time.time() - frame.utc)
        # Frames closer than a pixel of the page are left out, so that those kept fill its span.
        kept = self._newest_kept
        if kept is None or frame.time - kept.time >= span_s(frame.stream) / (0.9 * _KEPT):
            self._newest_kept = frame
            self._append(frame)

    def _append(self, event: TrackFrame | Gap) -> None:
        self._events.append(event)
        self._count += 1
