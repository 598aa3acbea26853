"""Shows the tracks on standard output: a live table on a terminal, and plain lines elsewhere."""

import sys
import threading
import time
from contextlib import suppress

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from streamdoa import Gap, Message, Request, Sink, Status, Stream, Track, TrackFrame
from streamdoa.plugins import Fault, broadside_deg

_REDRAW_EVERY_S = 0.08
_FAULTS_EVERY_S = 0.25
_LINE_EVERY_S = 0.5  # of the stream, while the same tracks are active
_COLOURS = ("dodger_blue1", "dark_orange", "cyan3", "orchid", "gold3", "medium_purple")
_TABLE_WIDTH = 46


class TerminalView(Sink):
    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._view = _LiveTable() if sys.stdout.isatty() else _PlainLines()
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._faults: list[Fault] = []
        threading.Thread(target=self._watch_faults, daemon=True).start()

    def write(self, message: Message) -> None:
        with self._lock:
            self._view.show(message)

    def close(self) -> None:
        self._closed.set()
        if self._lock.acquire(timeout=1):  # or else standard output is stalled
            self._show_faults()
            if isinstance(self._view, _LiveTable):
                self._view.close()
            self._lock.release()

    def _watch_faults(self) -> None:
        """A fault may be the very reason why no message comes."""
        while not self._closed.wait(_FAULTS_EVERY_S):
            with self._lock:
                if not self._closed.is_set():
                    self._show_faults()

    def _show_faults(self) -> None:
        before, self._faults = self._faults, self.request.faults.current()
        if self._faults != before:
            with suppress(OSError):  # the next message meets the same error, and reports it
                self._view.show_faults(self._faults, before)


def _fault_in_words(fault: Fault) -> str:
    where = f" in {fault.node}" if fault.node else ""
    return f"{'Error' if fault.error else 'Warning'}{where}: {fault.text}"


class _PlainLines:
    def __init__(self) -> None:
        self._ids: list[int] | None = None
        self._time = 0.0

    def show(self, message: Message) -> None:
        if isinstance(message, Gap):
            time_s = message.first_sample / message.stream.rate_hz
            print(f"{time_s:8.2f} s  gap: {message.reason}", flush=True)
        elif isinstance(message, TrackFrame):
            active = [track for track in message.tracks if track.active]
            ids = [track.id for track in active]
            if ids != self._ids or (ids and abs(message.time - self._time) >= _LINE_EVERY_S):
                self._ids, self._time = ids, message.time
                words = "   ".join(map(_in_words, active)) or "no source"
                print(f"{message.time:8.2f} s  {words}", flush=True)

    def show_faults(self, faults: list[Fault], before: list[Fault]) -> None:
        """Those of other nodes. This node's own are on standard error already."""
        for fault in before:
            if fault.node and fault not in faults:
                print(f"Over in {fault.node}: {fault.text}", flush=True)
        for fault in faults:
            if fault.node and fault not in before:
                print(_fault_in_words(fault), flush=True)


def _in_words(track: Track) -> str:
    elevation = "" if track.elevation_deg is None else f" el {track.elevation_deg:5.1f}"
    return f"#{track.id} az {track.azimuth_deg:6.1f}{elevation}"


class _LiveTable:
    def __init__(self) -> None:
        self._live = Live(console=Console(highlight=False), auto_refresh=False)
        self._frame: TrackFrame | None = None
        self._status: Status | None = None
        self._span: tuple[Stream, float, float] | None = None
        self._due = 0.0
        self._faults: list[Text] = []

    def show(self, message: Message) -> None:
        if isinstance(message, Status):
            self._status = message
        elif isinstance(message, TrackFrame):
            self._frame = message
            if time.monotonic() >= self._due:
                self._live.start()
                self._live.update(self._picture(message), refresh=True)
                self._due = time.monotonic() + _REDRAW_EVERY_S

    def show_faults(self, faults: list[Fault], before: list[Fault]) -> None:
        self._faults = [Text(_fault_in_words(f), "red" if f.error else "yellow") for f in faults]
        self._live.start()
        picture = Group(*self._faults) if self._frame is None else self._picture(self._frame)
        self._live.update(picture, refresh=True)

    def close(self) -> None:
        if self._frame is not None:
            self._live.update(self._picture(self._frame))
        self._live.stop()

    def _picture(self, frame: TrackFrame) -> Group:
        low, high = self._azimuths(frame.stream)
        width = min(max(self._live.console.width - _TABLE_WIDTH, 13), 73) | 1
        ends = f"{low:.0f}°", f"{high:.0f}°"
        middle = f"{(low + high) / 2:.0f}°".center(width)
        table = Table(box=None, header_style="dim", pad_edge=False)
        for title in "id", "azimuth", "±", "elevation", "dB":
            table.add_column(title, justify="right", no_wrap=True)
        table.add_column(ends[0] + middle[len(ends[0]) : -len(ends[1])] + ends[1], no_wrap=True)
        for track in frame.tracks:
            colour = _COLOURS[(track.id - 1) % len(_COLOURS)] if track.active else "dim"
            place = min(
                round((track.azimuth_deg - low) % 360 / (high - low) * (width - 1)), width - 1
            )
            dial = Text("·" * place, "dim")
            dial.append("●" if track.active else "○", f"not dim {colour}" if track.active else "")
            dial.append("·" * (width - 1 - place))
            table.add_row(
                Text(str(track.id), colour),
                f"{track.azimuth_deg:6.1f}°",
                f"{track.azimuth_std_deg:4.1f}",
                "" if track.elevation_deg is None else f"{track.elevation_deg:.1f}°",
                f"{track.power_db:4.0f}",
                dial,
                style=None if track.active else "dim",
            )
        nothing = [] if frame.tracks else [Text("No source.", "dim")]
        return Group(self._title(frame), table, *nothing, *self._faults)

    def _title(self, frame: TrackFrame) -> Text:
        stream, status = frame.stream, self._status
        whole = f" of {stream.length / stream.rate_hz:.1f}" if stream.length else ""
        facts = f"  {frame.time:.1f}{whole} s  {frame.downweighted:4.0%} down-weighted"
        if status is not None and status.delay_ms is not None:
            facts += f"  delay {status.delay_ms:.0f} ms  {status.drops} dropped"
        name = "".join(filter(str.isprintable, stream.name))[-30:]
        return Text.assemble((name, "bold"), facts, no_wrap=True, overflow="ellipsis")

    def _azimuths(self, stream: Stream) -> tuple[float, float]:
        """Half the circle for a line along x, which is all that it can tell apart."""
        if self._span is None or self._span[0] is not stream:
            half = broadside_deg(stream.array) == 90
            self._span = stream, 0.0 if half else -180.0, 180.0
        if self._frame and any(track.azimuth_deg < 0 for track in self._frame.tracks):
            self._span = stream, -180.0, 180.0
        return self._span[1:]
