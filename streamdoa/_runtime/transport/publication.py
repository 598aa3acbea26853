"""Publishes a node's messages: whom a replay waits for, for how long, and what it says of that."""

import logging
import math
import time
from collections.abc import Callable

import msgpack

from ..._errors import OutputError
from ..._ledger import Downstream, Place, span_in_words
from ..._messages import End, Gap, Message, Status, Stream
from ..._plugins import Request
from .control import TICK_S, pack, wait_in_replay_s
from .readers import Entry, Reader
from .server import Server
from .tables import table_of
from .ticker import Ticker
from .wire import Encoder, Frame

_QUIET_S = 1.0  # before it says what it waits for
_SLOW_S = 5.0  # before it says that a reader is slow
_RECONNECT_S = 0.2  # in which subscribers that were already running find a new socket
# Small messages of a file go out in batches, or with the next tick. Waking a reader for each one
# costs more than the message does.
_SMALL_BYTES, _BATCH_MESSAGES = 1 << 16, 64
_TOPIC = "readers of "

_log = logging.getLogger("streamdoa")


class Publication:
    """Binds `request.target`. A replay goes at the pace of its slowest reader. Live never waits."""

    def __init__(self, request: Request) -> None:
        self._settings, self._faults, self._ledger = (
            request.settings,
            request.faults,
            request._ledger,
        )
        self._server = Server(request)
        self._address = self._server.endpoint.address
        self._encoder, self._packer = Encoder(), msgpack.Packer()
        self._wanted = request.settings.subscribers
        self._stream: Stream | None = None
        self._sent: Place | None = None
        self._released: Place | None = None
        self._begun = self._ended = self._missed = self._complete = False
        self._losses: list[str] = []
        self._tick_due = 0.0
        self._ticker = Ticker(self._tick)
        self._ledger.downstream.append(
            Downstream(lambda: self._released, self._drain, lambda: self._complete)
        )
        _log.info("Publishing on %s.", self._address)
        if request.settings.realtime:
            time.sleep(_RECONNECT_S)

    def send(self, message: Message) -> None:
        """Publish a message. After the `End` of a replay, every reader has confirmed it.

        Raises:
            OutputError: A reader that the replay waited for did not come back.
        """
        with self._ticker.lock:
            self._stream = message.stream
            if message.stream.live or isinstance(message, Status):
                self._send_once(message)
            else:
                self._send_kept(message)
            if isinstance(message, End):
                self._finish(message.stream.live)

    def close(self) -> None:
        """Dismiss the readers of a replay that is over, and free the socket."""
        self._ticker.stop()
        server = self._server
        try:
            server.tick()  # the readers learn of the error that ends this node, if one does
            if self._ledger.finished or (self._ended and not self._ledger.managed):
                self._dismiss()
        finally:
            server.close()
        if self._losses:
            raise self._failure()

    def _send_once(self, message: Message) -> None:
        server = self._server
        self._serve()
        frames = self._encoder.encode(message)
        envelope = self._packer.pack({"kind": bytes(frames[0]).decode()})
        for reader in list(server.readers.values()):
            if message.stream.live and not reader.connected:
                server.drop(reader)
            elif reader.attached:
                server.share(reader, table_of(message.stream.array))
                server.tell(reader, envelope, frames[1:])
        self._broadcast(frames, not message.stream.live)

    def _send_kept(self, message: Message) -> None:
        assert not isinstance(message, Status)
        server = self._server
        if self._wanted > 1 or not (self._begun and server.readers):
            self._wait_for_audience()
        frames = self._encoder.encode(message)
        place, after = self._ledger.place_of(message), self._sent or self._ledger.follows
        kind = bytes(frames[0]).decode()
        envelope = self._packer.pack({"kind": kind, "place": place, "after": after})
        size, table = sum(map(len, frames)), table_of(message.stream.array)
        server.journal.append(Entry(place, envelope, frames[1:], size, table))
        self._sent = place
        self._missed |= isinstance(message, Gap) and message.missed
        if (
            server.journal.end % _BATCH_MESSAGES
            and size <= _SMALL_BYTES
            and message.stream.length is not None  # a pipe's data may come as they happen
            and not isinstance(message, End | Gap)
            and server.readers
            and not server.listened_to
            and time.monotonic() < self._tick_due
        ):
            return
        self._serve()
        server.journal.forget(self._released)
        if server.listened_to and not (self._missed and isinstance(message, End)):
            self._broadcast(frames, True)
        end = server.journal.end
        for reader in server.readers.values():
            if reader.cursor < end:
                self._wait_for_readers(lambda reader: reader.cursor < end and not reader.done)
                break

    def _drain(self) -> None:
        with self._ticker.lock:
            self._serve()
            self._wait_for_readers(lambda reader: bool(reader.in_flight) and not reader.done)
            self._tick()

    def _serve(self) -> None:
        if time.monotonic() < self._tick_due:
            self._server.serve()
        else:
            self._tick()

    def _tick(self) -> None:
        server = self._server
        self._tick_due = time.monotonic() + TICK_S
        server.tick()
        self._released = server.released(self._sent)
        self._complete = bool(server.readers) and all(r.done for r in server.readers.values())

    def _broadcast(self, frames: list[Frame], lossless: bool) -> None:
        if self._server.listened_to and not self._server.broadcast(frames, lossless):
            what = f"a subscriber of {self._address} to catch up"
            sent = self._wait(lambda: self._server.broadcast(frames, True), what, _SLOW_S)
            self._require(sent, "a subscriber stopped reading")

    def _wait_for_audience(self) -> None:
        server = self._server

        def present() -> int:
            readers = server.readers.values()
            self._begun |= self._ledger.resumed or any(reader.taken for reader in readers)
            roles = {reader.ack.role or reader.ack.reader for reader in readers}
            return server.plain + len(roles)

        if not (self._wanted == 1 and server.readers) and present() < self._wanted:
            whom = "a subscriber" if self._wanted == 1 else f"{self._wanted} subscribers"
            what = f"{whom} to connect to {self._address}"
            self._wait(lambda: present() >= self._wanted, what, bounded=lambda: self._begun)
            self._require(
                present() >= (1 if self._begun else self._wanted), "a subscriber was missing"
            )
        self._wanted, self._begun = min(self._wanted, 1), True

    def _wait_for_readers(self, behind: Callable[[Reader], bool]) -> None:
        """For as long as they show signs of life. A reader may itself be waiting for another."""
        server, topic = self._server, _TOPIC + self._address
        if not any(map(behind, server.readers.values())):
            return
        limit_s, slow_at = wait_in_replay_s(self._settings), server.clock.now + _SLOW_S
        while awaited := [reader for reader in server.readers.values() if behind(reader)]:
            now, reader = server.clock.now, min(awaited, key=lambda reader: reader.heard_at)
            if now - reader.heard_at > limit_s:
                self._give_up(reader, limit_s)
            elif not reader.within_reach(now) and now - reader.heard_at > _QUIET_S:
                how = "is silent" if reader.connected else "has lost its link, or has stopped"
                self._faults.begin(
                    topic,
                    f"A reader of {self._address}, {reader.name}, {how}. Waiting up to "
                    f"{limit_s:g} s for it to catch up.",
                )
            else:
                self._faults.end(topic)
                if now > slow_at:
                    slow_at = math.inf
                    _log.info("Waiting for %s on %s to catch up.", reader.name, self._address)
            server.wait()
            self._serve()
        self._faults.end(topic)

    def _give_up(self, reader: Reader, limit_s: float) -> None:
        server = self._server
        server.drop(reader)
        if reader.ack.needed and not reader.stranger:
            self._note_loss(reader.released, f"{reader.name} was away for over {limit_s:g} s")
            if not (server.readers or server.plain):
                raise self._failure()
            self._faults.begin(reader.ack.reader, f"{self._losses[-1]} The others go on.")

    def _finish(self, live: bool) -> None:
        """The system may drop what a closed socket left unsent, so wait until it has been read."""
        server = self._server
        if live:
            self._linger(lambda: not server.holders)
        else:
            self._wait_for_readers(lambda reader: not reader.done)
            if server.plain_holders and not self._missed:
                if self._ledger.upstream is not None:
                    self._ledger.upstream.confirm_end()
                self._dismiss()  # the other nodes need not wait for a slow plain subscriber
                what = f"the subscribers of {self._address} to finish reading"
                read = self._wait(lambda: not server.plain_holders, what)
                self._require(read, "a subscriber stopped reading")
            self._linger(lambda: not server.plain)
            if server.plain:
                limit_s = self._settings.max_wait_s
                server.linger_ms = -1 if limit_s is None else round(1000 * limit_s)
        self._ended = True

    def _dismiss(self) -> None:
        """Only once this node's own publisher is satisfied, or a restart would find no reader."""
        readers = self._server.readers
        for reader in readers.values():
            self._server.tell(reader, pack(kind="bye"))
        self._linger(lambda: not any(reader.connected for reader in readers.values()))

    def _wait(
        self,
        done: Callable[[], bool],
        what: str,
        quiet_s: float = _QUIET_S,
        bounded: Callable[[], bool] = lambda: False,
    ) -> bool:
        """False if it took too long. Unless it is `bounded`, only the user's setting limits it."""
        clock, settings = self._server.clock, self._settings
        started = clock.advance()
        while not done():
            if what and clock.now - started > quiet_s:
                _log.info("Waiting for %s.", what)
                what = ""
            limit_s = wait_in_replay_s(settings) if bounded() else settings.max_wait_s
            if clock.now - started > (limit_s or math.inf):
                return False
            self._server.wait()
            self._serve()
        return True

    def _linger(self, done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _QUIET_S
        while not done() and time.monotonic() < deadline:
            self._server.wait()
            self._serve()

    def _require(self, succeeded: bool, cause: str) -> None:
        if not succeeded:
            self._note_loss(self._sent, f"{cause} for {wait_in_replay_s(self._settings):g} s")
            raise self._failure()

    def _note_loss(self, place: Place | None, cause: str) -> None:
        stream = self._stream
        assert stream is not None
        span = "to its end"
        if place is None or not place.is_end:
            span = span_in_words(stream, place.sample if place else 0, stream.length)
        self._losses.append(f"The replay on {self._address} was not confirmed {span}: {cause}.")

    def _failure(self) -> OutputError:
        losses, self._losses = self._losses, []
        return OutputError(
            f"{' '.join(losses)} Start the nodes again, with --resume for a log, or allow "
            "more time with --max-wait-s."
        )
