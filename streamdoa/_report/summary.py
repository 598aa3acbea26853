"""Who was where and for how long, in bounded memory."""

import math
from dataclasses import dataclass, replace

from .._messages import Track, TrackFrame
from .turns import Turn, Turns

_SAME_PLACE_DEG = 8.0
# A track has moved if its azimuths scatter as widely as a steady sweep of about 20° does.
_MOVING_STD_DEG = 6.0
_ROWS_KEPT, _ROWS_AWAY, _ROWS_SHOWN, _IDS_SHOWN = 200, 100, 20, 4


class Summary:
    """Takes every frame, and tells of the sources in a table.

    An id keeps its row while it is missing from the frames. A talker may also come back under a
    new id, so tracks that rest in one place share a row.
    """

    def __init__(self, hold_s: float | None = None) -> None:
        self._turns = Turns(hold_s)
        self._open: dict[int, _Row] = {}
        self._closed: list[_Row] = []
        self._forgotten_tracks, self._forgotten_s = 0, 0.0
        self._run: tuple[str, str] | None = None

    def add(self, frame: TrackFrame) -> None:
        """Count one frame."""
        for turn in self._turns.add(frame):
            self._open[turn.id] = self._open[turn.id].after(turn)
        if (frame.stream.id, frame.run) != self._run:
            self._close(set(self._open))
            self._run = frame.stream.id, frame.run
        if len(self._open) > _ROWS_AWAY + len(frame.tracks):
            away = self._open.keys() - {track.id for track in frame.tracks}
            by_age = sorted(away, key=lambda track_id: self._open[track_id].last_s)
            self._close(set(by_age[:-_ROWS_AWAY]))
        for track in frame.tracks:
            if track.active:
                if track.id not in self._open:
                    self._open[track.id] = _Row.starting(track)
                self._open[track.id].extend(track)

    def lines(self) -> list[str]:
        """The table so far, with the sources in the order in which they were first heard."""
        if self._run is None:
            return ["The input was too short for one window, so there are no tracks."]
        rows, under_way = self._closed, {turn.id: turn for turn in self._turns.under_way()}
        for track_id, row in self._open.items():
            rows = _joined(rows, row.after(under_way[track_id]) if track_id in under_way else row)
        if not rows:
            return ["No source was heard."]
        rows = sorted(rows, key=lambda row: -row.heard_s)
        shown, rest = sorted(rows[:_ROWS_SHOWN], key=lambda row: row.first_s), rows[_ROWS_SHOWN:]
        table = [("Track", "Azimuth", "Elevation", "Heard for", "From", "To")]
        table += [row.cells() for row in shown]
        columns = [column for column in zip(*table, strict=True) if any(column[1:])]
        widths = [max(map(len, column)) for column in columns]
        lines = [
            "  ".join([cells[0].ljust(widths[0]), *map(str.rjust, cells[1:], widths[1:])])
            for cells in zip(*columns, strict=True)
        ]
        if others := self._forgotten_tracks + sum(row.tracks for row in rest):
            heard_s = self._forgotten_s + sum(row.heard_s for row in rest)
            lines.append(f"Briefer tracks: {others:,}, heard for {_duration(heard_s)} in all.")
        return lines

    def _close(self, ids: set[int]) -> None:
        for track_id in sorted(ids):
            self._closed = _joined(self._closed, self._open.pop(track_id))
            if len(self._closed) > _ROWS_KEPT:
                briefest = min(self._closed, key=lambda row: row.heard_s)
                self._closed.remove(briefest)
                self._forgotten_tracks += briefest.tracks
                self._forgotten_s += briefest.heard_s


@dataclass(eq=False)
class _Row:
    """One track, or several in one place. Azimuths are unwrapped, so they may pass ±180°."""

    ids: tuple[int, ...]
    first_s: float
    last_s: float
    first_deg: float
    last_deg: float
    lowest_deg: float
    highest_deg: float
    elevation_deg: float | None
    mean_deg: float = 0.0
    squares: float = 0.0
    frames: int = 0
    tracks: int = 1
    heard_s: float = 0.0

    @classmethod
    def starting(cls, track: Track) -> "_Row":
        at = track.azimuth_deg
        return cls((track.id,), math.inf, 0.0, at, at, at, at, track.elevation_deg)

    def extend(self, track: Track) -> None:
        self.frames += 1
        self.last_deg += _wrapped(track.azimuth_deg - self.last_deg)
        self.lowest_deg = min(self.lowest_deg, self.last_deg)
        self.highest_deg = max(self.highest_deg, self.last_deg)
        step = self.last_deg - self.mean_deg
        self.mean_deg += step / self.frames
        self.squares += step * (self.last_deg - self.mean_deg)
        if self.elevation_deg is not None and track.elevation_deg is not None:
            self.elevation_deg += (track.elevation_deg - self.elevation_deg) / self.frames

    def after(self, turn: Turn) -> "_Row":
        heard_s = self.heard_s + turn.stop_s - turn.start_s
        first_s = min(self.first_s, turn.start_s)
        return replace(self, first_s=first_s, last_s=turn.stop_s, heard_s=heard_s)

    @property
    def moved(self) -> bool:
        return self.squares > self.frames * _MOVING_STD_DEG**2

    def shares_place(self, other: "_Row") -> bool:
        """Whether both rest in one place. Two that sound at once are two sources, however near."""
        # Elevation is the less sure of the two angles.
        rise = ((self.elevation_deg or 0.0) - (other.elevation_deg or 0.0)) / 2
        near = math.hypot(_wrapped(self.mean_deg - other.mean_deg), rise) < _SAME_PLACE_DEG
        apart_in_time = min(self.last_s, other.last_s) < max(self.first_s, other.first_s) + 1e-6
        return near and apart_in_time and not self.moved and not other.moved

    def merged(self, other: "_Row") -> "_Row":
        share = other.frames / (self.frames + other.frames)
        elevation = self.elevation_deg
        if elevation is not None and other.elevation_deg is not None:
            elevation += share * (other.elevation_deg - elevation)
        return replace(
            self,
            ids=tuple(dict.fromkeys(self.ids + other.ids))[:_IDS_SHOWN],
            first_s=min(self.first_s, other.first_s),
            last_s=max(self.last_s, other.last_s),
            elevation_deg=elevation,
            mean_deg=self.mean_deg + share * _wrapped(other.mean_deg - self.mean_deg),
            squares=self.squares + other.squares,
            frames=self.frames + other.frames,
            tracks=self.tracks + other.tracks - len({*self.ids} & {*other.ids}),
            heard_s=self.heard_s + other.heard_s,
        )

    def cells(self) -> tuple[str, str, str, str, str, str]:
        more = self.tracks - len(self.ids)
        return (
            ", ".join(map(str, self.ids)) + (f" and {more:,} more" if more else ""),
            self._azimuth(),
            "" if self.elevation_deg is None else f"{round(self.elevation_deg)}°",
            _duration(self.heard_s),
            clock(self.first_s),
            clock(self.last_s),
        )

    def _azimuth(self) -> str:
        if not self.moved:
            return _degrees(self.mean_deg)
        swept = self.highest_deg - self.lowest_deg
        if swept >= 360:
            return "all around"
        if abs(self.last_deg - self.first_deg) > 0.7 * swept:
            by_way_of = f" via {_degrees(self.mean_deg)}" if swept > 150 else ""
            return f"from {_degrees(self.first_deg)}{by_way_of} to {_degrees(self.last_deg)}"
        return f"between {_degrees(self.lowest_deg)} and {_degrees(self.highest_deg)}"


def clock(time_s: float) -> str:
    """A time in a stream as a player shows it: 0:07.3, or 1:02:07 from an hour on."""
    if (tenths := round(time_s * 10)) < 36_000:
        return f"{tenths // 600}:{tenths % 600 / 10:04.1f}"
    seconds = round(time_s)
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _joined(rows: list[_Row], new: _Row) -> list[_Row]:
    host = next((row for row in rows if row.shares_place(new)), None)
    return [row.merged(new) if row is host else row for row in rows] if host else [*rows, new]


def _wrapped(angle_deg: float) -> float:
    return 180 - (180 - angle_deg) % 360


def _degrees(angle_deg: float) -> str:
    return f"{_wrapped(round(angle_deg)):.0f}°"


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
