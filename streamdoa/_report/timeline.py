"""A track log of any length, thinned to what a picture can show."""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from .._arrays.array import Array
from .._errors import InputError, StreamdoaError
from .._messages import Truth
from .log_lines import Line

_MAX_BINS = 8_000
_MAX_TRUTH = 1_000

# The number of its run in the log, and its id.
TrackKey = tuple[int, int]


class Point(NamedTuple):
    """A track in one window. An angle that the log does not give is NaN."""

    time_s: float
    active: bool
    azimuth_deg: float
    elevation_deg: float
    azimuth_std_deg: float
    elevation_std_deg: float


@dataclass
class TimeBin:
    """One window, or several in a row with a point for each track that any of them held.

    Attributes:
        follows: False after a gap or a restart, which no line may cross.
    """

    points: dict[TrackKey, Point]
    follows: bool

    def absorb(self, later: "TimeBin") -> None:
        self.follows &= later.follows
        for key, point in later.points.items():
            if point.active or key not in self.points:
                self.points[key] = point


@dataclass
class Timeline:
    """Where a log holds several streams, each starts at the time at which the last one ended.

    Attributes:
        restarts_s: When a new stream or a new run began.
        end_to_end: Whether there was more than one stream.
    """

    name: str
    start_s: float
    stop_s: float
    array: Array | None = None
    bins: list[TimeBin] = field(default_factory=list)
    gaps: list[tuple[float, float]] = field(default_factory=list)
    truth: list[Truth] = field(default_factory=list)
    restarts_s: list[float] = field(default_factory=list)
    end_to_end: bool = False

    @classmethod
    def read(cls, lines: Iterable[Line], name: str, start_s: float, stop_s: float) -> "Timeline":
        """The part from `start_s` to `stop_s`. Broken lines are counted and passed over."""
        reader, broken = _Reader(cls(name, start_s, stop_s)), 0
        for line in lines:
            try:
                reader.take(line)
            except (KeyError, TypeError, ValueError, OverflowError, StreamdoaError):
                broken += 1
            if reader.time_s > stop_s:
                break
        if broken:
            log = logging.getLogger("streamdoa")
            log.warning("%s: skipped %d broken line%s.", name, broken, "s" * (broken > 1))
        if not reader.run:
            raise InputError(f"{name} has no line with tracks. Give a log that `track` wrote.")
        if not reader.timeline.bins:
            raise InputError(
                f"{name} has no window in that stretch of time, and gets to {reader.time_s:g} s. "
                "Change --start or --duration."
            )
        return replace(reader.timeline, start_s=reader.first_s, stop_s=min(stop_s, reader.time_s))


class _Reader:
    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self.run, self.time_s, self.first_s = 0, 0.0, timeline.start_s
        self._names: tuple[object, object] | None = None
        self._header: dict[str, Any] = {}
        self._offset_s, self._follows = 0.0, False
        self._windows, self._windows_a_bin = 0, 1

    def take(self, line: Line) -> None:
        if line is None:
            raise ValueError
        if "tracks" in line:
            self._window(line)
        elif "gap" in line:
            start_s, stop_s = (_finite(line["gap"][key]) for key in ("start_s", "stop_s"))
            self.timeline.gaps.append((self._offset_s + start_s, self._offset_s + stop_s))
            self._follows = False
        elif line.get("streamdoa") == "tracks":
            self._header = line
            if not self.run:
                self.timeline.name = str(line.get("name") or self.timeline.name)
                array = line["array"]
                # With any other response, the positions do not say what the array can see.
                if "response" not in array or array["response"] == "rigid-sphere":
                    self.timeline.array = Array(array["positions"], facing=array.get("facing"))

    def _window(self, line: dict[str, Any]) -> None:
        time_s, names = _finite(line["time"]), (line.get("stream"), line.get("run"))
        if not self.run and time_s > self.first_s + 10:  # a logger that joined late
            self.first_s = time_s
        backward = self._offset_s + time_s < self.time_s
        if names != self._names or backward:
            self._restart(names, backward)
        self.time_s = self._offset_s + time_s
        if self.timeline.start_s <= self.time_s <= self.timeline.stop_s:
            points = {(self.run, int(t["id"])): _point(t, self.time_s) for t in line["tracks"]}
            self._keep(TimeBin(points, self._follows))
        self._follows = True

    def _restart(self, names: tuple[object, object], backward: bool) -> None:
        timeline, last = self.timeline, self._names
        self._names, self._follows, self.run = names, False, self.run + 1
        if last is not None:
            timeline.restarts_s.append(self.time_s)
            if names[0] == last[0] and not backward:
                return
            self._offset_s, timeline.end_to_end = self.time_s, True
            timeline.truth = [replace(t, stop_s=min(t.stop_s, self.time_s)) for t in timeline.truth]
        if self._header.get("stream") == names[0] and len(timeline.truth) < _MAX_TRUTH:
            stretches = self._header.get("truth", [])[:_MAX_TRUTH]
            timeline.truth += [_truth(stretch, self._offset_s) for stretch in stretches]

    def _keep(self, time_bin: TimeBin) -> None:
        bins = self.timeline.bins
        if self._windows % self._windows_a_bin:
            bins[-1].absorb(time_bin)
        else:
            if len(bins) == _MAX_BINS:
                for earlier, later in zip(bins[::2], bins[1::2], strict=True):
                    earlier.absorb(later)
                del bins[1::2]
                self._windows_a_bin *= 2
            bins.append(time_bin)
        self._windows += 1


def _point(track: dict[str, Any], time_s: float) -> Point:
    azimuth = 180 - (180 - _finite(track["azimuth_deg"])) % 360
    rest = (
        math.nan if track.get(key) is None else _finite(track[key]) for key in Point._fields[3:]
    )
    return Point(time_s, bool(track["active"]), azimuth, *rest)


def _truth(stretch: dict[str, Any], offset_s: float) -> Truth:
    keys = {key.name for key in fields(Truth)} & stretch.keys()
    values: dict[str, Any] = {
        key: math.inf if key == "stop_s" and stretch[key] is None else _finite(stretch[key])
        for key in keys
    }
    return Truth(**values | {key: values[key] + offset_s for key in ("start_s", "stop_s")})


def _finite(value: Any) -> float:
    if not abs(number := float(value)) < 1e15:
        raise ValueError
    return number
