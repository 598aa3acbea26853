"""Joins a source to the stages. Commands and `streamdoa.track` share it, so they agree."""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from ..._errors import InputError
from ..._messages import AudioBlock, Block, Gap, Message, Stream, TrackFrame, new_id
from ..._plugins import Request, scheme_of
from .admission import admitted
from .estimating import tracked
from .feed import cut, in_order, in_short_blocks
from .naming import named
from .pacing import paced
from .warm_up import load_kernels, warm_up

_NAMED_LOSSES = 5

_log = logging.getLogger("streamdoa")


def is_endpoint(target: str) -> bool:
    return scheme_of(target) in ("tcp", "ipc")


def is_open_ended(target: str) -> bool:
    """Whether an input comes as it happens, so that being stopped is an ordinary way to end."""
    return target == "-" or scheme_of(target) not in (None, "sim", "mics")


class Flow:
    """The way from a source's messages to a node's output.

    Args:
        estimate: Whether blocks become tracks.
        need_tracks: Whether blocks that are not estimated are a mistake.
        spectrum: Whether tracks carry a spectrum for display.
        voices: Whether they carry voices, whatever the settings say.
        fixed_id: Names the stream and the run, so that a rerun gives the very same messages.
    """

    def __init__(
        self,
        request: Request,
        *,
        estimate: bool = True,
        need_tracks: bool = True,
        spectrum: bool = False,
        voices: bool = False,
        fixed_id: str | None = None,
    ) -> None:
        self._request, self._settings = request, request.settings
        if voices:
            self._settings = self._settings.model_copy(update={"voices": True})
        self._estimate, self._need_tracks = estimate, need_tracks
        self._spectrum, self._fixed_id = spectrum, fixed_id
        self._remote = is_endpoint(request.target)
        self._ledger = request._ledger

    def get_ready(self) -> None:
        """Load the kernels now, if the input will not wait for them."""
        if self._estimate and is_open_ended(self._request.target) and self._request.target != "-":
            load_kernels(
                None if self._remote else self._request.array, self._settings, self._spectrum
            )

    def messages(
        self, source: Iterable[Message], tap: Callable[[Message], None]
    ) -> Iterator[Message]:
        """The node's output. `tap` first gets each message of its input."""
        settings, counters, ledger = self._settings, self._request.counters, self._ledger
        messages = self._with_own_streams(source)
        if self._remote:
            messages = admitted(messages, self._check_remote, counters)
        elif self._ledger.managed and self._fixed_id is None and not settings.realtime:
            messages = named(messages, self._request, not is_open_ended(self._request.target))
        if settings.start_s or settings.duration_s:
            messages = cut(messages, settings.start_s, settings.duration_s, lambda: ledger.began)
        if settings.realtime:
            messages = paced(messages, settings.max_delay_s, counters, self._warm_up)
        if not (self._estimate or self._remote):
            messages = in_short_blocks(messages)
        name = "Standard input" if self._request.target == "-" else self._request.target
        messages = in_order(messages, name, settings.start_s, lambda: ledger.resumed)
        messages = self._tapped(messages, tap)
        if self._estimate:
            run, skipped = self._fixed_id or new_id(), counters if self._remote else None
            messages = tracked(messages, settings, self._spectrum, run, skipped)
        return self._whole(messages)

    def _whole(self, messages: Iterable[Message]) -> Iterator[Message]:
        """After the last message, raise if any of a replay was lost."""
        losses = self._ledger.losses
        try:
            yield from messages
        except InputError:
            if not losses:  # or else they are why the input was too short to use
                raise
        if losses:
            more = f", and {len(losses) - _NAMED_LOSSES} more" * (len(losses) > _NAMED_LOSSES)
            raise InputError(
                f"The output is incomplete. Lost: {', '.join(losses[:_NAMED_LOSSES])}{more}. "
                "Play the input again: --resume carries on a log that only lacks its end, and "
                "--max-wait-s sets how long nodes wait for each other."
            )

    def _with_own_streams(self, messages: Iterable[Message]) -> Iterator[Message]:
        """Give the streams the fixed id, and the user's array in place of a publisher's."""
        array = self._request.array if self._remote else None
        if array is None and self._fixed_id is None:
            yield from messages
            return
        given: Stream | None = None
        for message in messages:
            if message.stream is not given:
                given = message.stream
                own = replace(given, array=array or given.array, id=self._fixed_id or given.id)
            yield replace(message, stream=own)

    def _tapped(
        self, messages: Iterable[Message], tap: Callable[[Message], None]
    ) -> Iterator[Message]:
        first = True
        for message in messages:
            if first and isinstance(message, Block | TrackFrame):
                first = False
                self._check_kind(message)
                self._log_start(message)
            if isinstance(message, Gap) and message.missed:
                self._ledger.note_loss(message)
            tap(message)
            yield message

    def _check_remote(self, first: Block | TrackFrame) -> None:
        self._check_kind(first)
        if isinstance(first, Block):
            self._warm_up(first)

    def _check_kind(self, first: Block | TrackFrame) -> None:
        if isinstance(first, Block) and self._need_tracks and not self._estimate:
            kind = "audio" if isinstance(first, AudioBlock) else "snapshots"
            raise InputError(
                f"{self._request.target} carries {kind}, not tracks. Use `streamdoa track` to "
                "find the tracks in it, or record it with --out NAME.sdoa."
            )

    def _warm_up(self, block: Block) -> None:
        if self._estimate:
            warm_up(block.stream, self._settings, self._spectrum)

    def _log_start(self, first: Block | TrackFrame) -> None:
        target = self._request.target
        if isinstance(first, TrackFrame):
            if self._estimate:
                _log.info("%s carries tracks already. They are passed on as they are.", target)
        elif self._remote and not first.stream.live and not self._ledger.resumed:
            late_s = first.first_sample / first.stream.rate_hz - self._settings.start_s
            if late_s > 1 / first.stream.rate_hz:
                _log.warning(
                    "The replay on %s begins here %.2f s in. If that is not meant, give its "
                    "publisher --subscribers N, so that it waits for all N.",
                    target,
                    late_s,
                )
