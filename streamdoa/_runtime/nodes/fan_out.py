"""Hands a node's messages to its sinks, so that on a live stream none can hold up another."""

import logging
import threading
import time
from collections.abc import Sequence
from dataclasses import replace

from ..._errors import OutputError, StreamdoaError
from ..._ledger import part_named
from ..._messages import Block, End, Message, TrackFrame
from ..._plugins import Bookmark, Counters, Request, Sink, scheme_of, sink_class
from ..backlog import Backlog
from .naming import is_file
from .resuming import Seam

_STOP_S = 1.0

_log = logging.getLogger("streamdoa")


class FanOut:
    """A node's sinks. It opens them all or none, and closes them at the end of a `with` block."""

    def __init__(self, requests: Sequence[Request], counters: Counters) -> None:
        self._workers: list[_SinkWorker] = []
        self._failures: list[Exception] = []
        self._ended = False
        classes = [sink_class(request.target) for request in requests]
        self.want_spectrum = any(sink.shows_spectrum for sink in classes)
        self.want_tracks = any(sink.takes == "tracks" for sink in classes)
        self.want_voices = any(sink.needs_voices for sink in classes)
        # Speech that is separated for one sink goes to the others only if the user says so.
        self._withhold = self.want_voices and not requests[0].settings.voices
        try:
            for sink, request in zip(classes, requests, strict=True):
                self._workers.append(_SinkWorker(sink(request), request, counters))
        except BaseException:
            self._close(0.0)
            raise
        if requests:
            # A table has no end of its own, but a log beside it has its end after every window.
            marks = [worker.bookmark for worker in self._workers if worker.is_file]
            replayed = [mark for mark in marks if mark and part_named(mark.stream)]
            ledger = requests[0]._ledger
            ledger.carries_on = bool(replayed)
            ledger.complete = all(marks) and any(mark.ended for mark in replayed)

    def __enter__(self) -> "FanOut":
        return self

    def __exit__(self, kind: type[BaseException] | None, *error: object) -> None:
        self._close(None if self._ended and kind is None else _STOP_S)
        if self._failures and (kind is None or kind is KeyboardInterrupt):
            raise self._failures[0]

    def write_input(self, message: Message) -> None:
        """Give recorders what the node has read."""
        for worker in self._workers:
            if worker.sink.takes == "input":
                worker.put(message)

    def write_output(self, message: Message) -> None:
        """Give the other sinks what the node puts out."""
        for worker in self._workers:
            takes = worker.sink.takes
            if takes == "output" or (takes == "tracks" and not isinstance(message, Block)):
                withheld = self._withhold and not worker.sink.needs_voices
                worker.put(_without_voices(message) if withheld else message)
        self._ended = isinstance(message, End)
        self._notice_failures()

    def _notice_failures(self) -> None:
        """A live node goes on while it has a sink that works, and fails when it ends."""
        for worker in self._workers:
            if worker.failure is not None and worker.failure not in self._failures:
                self._failures.append(worker.failure)
                working = any(other.failure is None for other in self._workers)
                if not working or not isinstance(worker.failure, StreamdoaError):
                    raise worker.failure
                text = f"{worker.failure} The other outputs go on."
                worker.faults.begin(text, text, error=True)

    def _close(self, timeout_s: float | None) -> None:
        deadline = None if timeout_s is None else time.monotonic() + timeout_s
        for worker in self._workers:
            worker.finish()
        for worker in self._workers:
            worker.close(deadline)
            if worker.failure is not None and worker.failure not in self._failures:
                self._failures.append(worker.failure)


def _without_voices(message: Message) -> Message:
    return replace(message, voices=None) if isinstance(message, TrackFrame) else message


class _SinkWorker:
    """One sink. From the first live message on, a thread feeds it from a bounded queue."""

    def __init__(self, sink: Sink, request: Request, counters: Counters) -> None:
        self.sink = sink
        self.failure: Exception | None = None
        self._target = target = request.target
        self.is_file, self.faults = is_file(target), request.faults
        self.bookmark: Bookmark | None = sink.resumes_at
        self._losses = request._ledger.losses
        self._publishes = scheme_of(target) in ("tcp", "ipc")
        self._seam = None
        if self.is_file or target == "-":
            self._seam = Seam(target, self.bookmark, request._ledger, sink.takes == "input")
        # A file is read later, so it can afford to wait for a disk that stalls.
        settings = request.settings
        on_disk = self.is_file or scheme_of(target) == "voices"
        seconds = max(settings.max_delay_s, on_disk * settings.max_file_delay_s)
        self._backlog = Backlog(seconds, counters, "a sink fell behind")
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._finishing = False

    def put(self, message: Message) -> None:
        for piece in (
            self._seam.join(message) if self._seam and not message.stream.live else [message]
        ):
            # An incomplete replay has no end, but the nodes after this one must learn it is over.
            if not (self._losses and isinstance(piece, End)) or self._publishes:
                self._put(piece)

    def _put(self, message: Message) -> None:
        if self._thread is None:
            if self.sink.never_blocks or not message.stream.live:
                self.sink.write(message)
                return
            self._thread = threading.Thread(target=self._feed, daemon=True)
            self._thread.start()
        with self._changed:
            # A replay that follows a live stream must wait for the sink again.
            while not message.stream.live and len(self._backlog) > 100 and self.failure is None:
                self._changed.wait(0.01)
            if self.failure is None:
                self._backlog.put(message)
                self._changed.notify()

    def finish(self) -> None:
        with self._changed:
            self._finishing = True
            self._changed.notify()

    def close(self, deadline: float | None) -> None:
        """Wait for the queue to empty: until `deadline`, or else as long as a file needs."""
        if self._thread is None:
            self._close_sink()
            return
        if deadline is None and not self.is_file:
            deadline = time.monotonic() + 5 * _STOP_S
        self._thread.join(None if deadline is None else max(deadline - time.monotonic(), 0.05))
        if self._thread.is_alive():
            message = f"{self._target} is stalled, and its last data were not written."
            if self.is_file:
                self.failure = self.failure or OutputError(f"{message} Use a faster disk.")
            else:
                _log.warning(message)

    def _feed(self) -> None:
        try:
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: len(self._backlog) or self._finishing)
                    if not self._backlog:
                        break
                    message = self._backlog.take()
                self.sink.write(message)
        except Exception as error:
            self.failure = error
        self._close_sink()

    def _close_sink(self) -> None:
        try:
            self.sink.close()
        except Exception as error:
            self.failure = self.failure or error
