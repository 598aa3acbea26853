"""Joins a replay to what a sink's file holds already: nothing twice, and no hole unmarked."""

from collections.abc import Iterator
from dataclasses import replace

from ..._errors import OutputError
from ..._ledger import Ledger, Place, part_named
from ..._messages import Block, End, Gap, Message, Status, Stream
from ..._plugins import Bookmark
from .feed import slice_block


class Seam:
    """For one sink that keeps what it is given.

    Args:
        takes_input: Whether the sink gets the node's input, and not its output.
    """

    def __init__(
        self, target: str, bookmark: Bookmark | None, ledger: Ledger, takes_input: bool
    ) -> None:
        self._target, self._bookmark = target, bookmark
        self._ledger, self._takes_input = ledger, takes_input
        self._written: Place | None = None
        self._streams: tuple[Stream, Stream] | None = None
        self._checked = False

    def join(self, message: Message) -> Iterator[Message]:
        """What the sink should get for a message of a replay."""
        if isinstance(message, Status):
            yield message
            return
        if not self._checked:
            self._checked = True
            yield from self._begin(message)
        bookmark, written = self._bookmark, self._written
        if bookmark is None or written is None:
            yield message
            return
        place = self._ledger.place_of(message)
        if place[:2] == written[:2]:
            # The bookmark is in seconds, and only its own stream has the rate for them.
            sample = round(bookmark.time_s * message.stream.rate_hz)
            written = written._replace(mark=2 * sample)
            message = replace(message, stream=self._as_in_file(message.stream, bookmark.stream))
            if isinstance(message, Block) and place > written:
                message = slice_block(message, sample, message.end_sample)
        if place > written and not (bookmark.ended and isinstance(message, End)):
            yield message

    def _begin(self, first: Message) -> Iterator[Gap]:
        ledger, bookmark, stream = self._ledger, self._bookmark, first.stream
        part = ledger.part_of(stream.id)
        if bookmark is not None:
            held = part if bookmark.stream == stream.id else part_named(bookmark.stream)
            if held is None or held[0] != part[0]:
                raise OutputError(
                    f"{self._target} is from another input than {stream.name or 'this one'}, so "
                    "it cannot be resumed. Choose another name, or give --overwrite in place of "
                    "--resume."
                )
            self._written = Place(*held, 2 * round(bookmark.time_s * stream.rate_hz))
            if bookmark.missed:
                ledger.losses.append(f"{bookmark.missed} (marked in {self._target} before)")
        follows, written = (
            ledger.joined_after if self._takes_input else ledger.follows,
            self._written,
        )
        if follows is not None and (written is None or written < follows):
            start = written.sample if written and written[:2] == part else 0
            stop = follows.sample if follows[:2] == part else 0
            reason = "the replay was under way when this node joined"
            if ledger.resumed:
                reason = f"the node was restarted, and {self._target} lacks what came before"
            gap = Gap(stream, start, max(stop, start), reason, missed=True)
            ledger.note_loss(gap)
            yield gap

    def _as_in_file(self, stream: Stream, stream_id: str) -> Stream:
        if self._streams is None or self._streams[0] is not stream:
            self._streams = stream, replace(stream, id=stream_id)
        return self._streams[1]
