"""Who spoke when: the stretches in which each track was active, less the tracker's delays."""

import math
from typing import NamedTuple

from .._messages import TrackFrame
from .._settings.tracking import HOLD_S

_ONSET_S = 0.15  # from a sound's start to its track


class Turn(NamedTuple):
    id: int
    start_s: float
    stop_s: float


class Turns:
    """Cuts frames into turns, each with an `id`, `start_s` and `stop_s`. None spans a gap.

    Args:
        hold_s: The tracker's setting of that name.
    """

    def __init__(self, hold_s: float | None = None) -> None:
        self._given_hold_s, self._hold_s = hold_s, 0.0
        self._since: dict[int, float] = {}
        self._run: tuple[str, str] | None = None
        self._time, self._hop_s = 0.0, math.inf

    def add(self, frame: TrackFrame) -> list[Turn]:
        """The turns that ended before this frame."""
        run, step_s = (frame.stream.id, frame.run), frame.time - self._time
        active = [track.id for track in frame.tracks if track.active]
        if run != self._run or not 0 <= step_s < 1.5 * self._hop_s:
            ended, self._since = self.under_way(), {}
            if run != self._run:
                usual_s = HOLD_S if frame.stream.frequencies_hz is None else 0.0
                self._hold_s = usual_s if self._given_hold_s is None else self._given_hold_s
                self._run, self._hop_s = run, math.inf
        else:
            self._hop_s = min(self._hop_s, step_s or math.inf)
            silent = [track_id for track_id in self._since if track_id not in active]
            ended = [self._turn(track_id, self._hold_s) for track_id in silent]
        self._since = {track_id: self._since.get(track_id, frame.time) for track_id in active}
        self._time = frame.time
        return ended

    def under_way(self) -> list[Turn]:
        """The turns that have not ended, up to the last frame."""
        return [self._turn(track_id, 0.0) for track_id in self._since]

    def _turn(self, track_id: int, held_s: float) -> Turn:
        since = self._since[track_id]
        lead_s = max(min(_ONSET_S, self._hold_s), self._hop_s if self._hop_s < math.inf else 0.0)
        return Turn(track_id, max(since - lead_s, 0.0), max(self._time - held_s, since))
