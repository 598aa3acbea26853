"""Shows how far a node has come through a long file, and sums up what it found."""

import logging
import time

import rich.progress

from .._messages import Block, Message, TrackFrame
from .._report.summary import Summary
from .console import stderr

_BAR_AFTER_S = 0.5
_LINE_EVERY_S = 10.0

_log = logging.getLogger("streamdoa")


class Progress:
    """A bar on a terminal, and a line now and then elsewhere. A short run shows neither."""

    def __init__(self, bar: bool, summary: bool, hold_s: float | None = None) -> None:
        self._wanted = bar
        self._summary = Summary(hold_s) if summary else None
        self._any_tracks = False
        self._bar: rich.progress.Progress | None = None
        self._due: float | None = None

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def see(self, message: Message) -> None:
        if isinstance(message, TrackFrame) and self._summary is not None:
            self._any_tracks = True
            self._summary.add(message)
        stream = message.stream
        if self._wanted and stream.length and not stream.live:
            now = time.monotonic()
            if self._due is None:
                self._due = now + (_BAR_AFTER_S if stderr.is_terminal else _LINE_EVERY_S)
            elif now > self._due and isinstance(message, Block | TrackFrame):
                self._due = now + (0.1 if stderr.is_terminal else _LINE_EVERY_S)
                self._show(stream.name, min(message.end_sample / stream.length, 1.0))

    def summary_lines(self) -> list[str]:
        return self._summary.lines() if self._summary is not None and self._any_tracks else []

    def _show(self, name: str, share: float) -> None:
        if not stderr.is_terminal:
            _log.info("%s: %.0f%% done.", name, 100 * share)
            return
        if self._bar is None:
            self._bar = rich.progress.Progress(
                rich.progress.TextColumn("{task.description}", markup=False),
                rich.progress.BarColumn(),
                rich.progress.TaskProgressColumn(),
                rich.progress.TimeRemainingColumn(),
                console=stderr,
                transient=True,
                auto_refresh=False,
                redirect_stdout=False,
            )
            self._bar.add_task("".join(filter(str.isprintable, name))[-40:], total=1.0)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=share, refresh=True)
