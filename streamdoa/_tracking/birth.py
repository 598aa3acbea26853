"""Birth: a sequential test (Wald, 1945; Sittler, 1964) of whether a track is a source."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .detections import Detection
from .motion import Motion, MotionModel
from .state import TrackState

_STARTS, _CONFIRMS = 1.5, 3.0  # in log-odds
_FADING_S = 0.6
_FRESH_ENOUGH = 1 / 3  # A detection counts in full if this share of its evidence is new.
_NEIGHBOUR_ODDS, _NEIGHBOUR_ARC = 4.5, math.radians(30)


@dataclass(frozen=True)
class Initiator:
    """Starts tentative tracks, keeps their scores, and gives ids.

    Attributes:
        confirm_s: How long a source must sound to get an id.
        seat: The arc within which a new source is a silent one that has come back.
    """

    motion: MotionModel
    confirm_s: float
    seat: float

    def start(
        self, time: float, seen: Detection, active: Sequence[TrackState]
    ) -> TrackState | None:
        """A tentative track for a detection that no track took, if it is likely a source."""
        if seen.log_odds <= _STARTS:
            return None
        return TrackState(time, seen, Motion(seen, self.motion), _log_odds(seen, active))

    def accepts(
        self, time: float, track: TrackState, seen: Detection, active: Sequence[TrackState]
    ) -> bool:
        """Whether a track is to take its detection. A tentative one adds it to its score.

        A silent talker's place may come to hold another's reflection, so waking takes even odds.
        """
        if track.id:
            return track in active or _log_odds(seen, active) > 0
        track.score *= math.exp((track.last_detected - time) / _FADING_S)
        track.score += min(seen.newness / _FRESH_ENOUGH, 1.0) * _log_odds(seen, active)
        return True

    def confirm(self, tracks: list[TrackState], ids: Iterator[int]) -> None:
        """Give ids to the tracks that have passed. One that takes over a silent one replaces it."""
        for track in [track for track in tracks if track.id is None]:
            if track.score > _CONFIRMS and track.last_heard - track.first_heard >= self.confirm_s:
                silent = [t for t in tracks if t.id and t.last_heard < track.first_heard]
                nearest = min(silent, key=lambda other: _apart(other, track), default=None)
                if nearest is not None and _apart(nearest, track) < self.seat:
                    tracks.remove(nearest)
                    track.id, track.windows = nearest.id, track.windows + nearest.windows
                else:
                    track.id = next(ids)


def _log_odds(seen: Detection, active: Sequence[TrackState]) -> float:
    """Stray parts of a source lie near it, so a detection counts for less beside an active one."""
    arcs = (abs(track.motion.offset(seen.direction)[0]) for track in active)
    return seen.log_odds - _NEIGHBOUR_ODDS * math.exp(-min(arcs, default=math.inf) / _NEIGHBOUR_ARC)


def _apart(one: TrackState, other: TrackState) -> float:
    """The arc between two tracks. Near the horizon elevation is unsure, and counts for a third."""
    east, north = one.motion.offset(other.motion.direction)
    return math.hypot(east, north / (3 - 2 * one.motion.direction[2] ** 2))
