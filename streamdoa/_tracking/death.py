"""Death: how long a silent track is listed, and how long its id is kept for it."""

from collections.abc import Sequence
from dataclasses import dataclass

from .state import TrackState

MOST_SILENT = 32


@dataclass(frozen=True)
class Deleter:
    """Each time is a silence, in seconds.

    Attributes:
        hold_s: A track is active for this long, then inactive up to `listed_s`.
        memory_s: It is forgotten after this.
        tentative_s: One that has no id is forgotten sooner, and so, after `lone_s`, is one that
            only one window held.
    """

    hold_s: float
    listed_s: float
    memory_s: float
    tentative_s: float
    lone_s: float

    def survivors(self, tracks: Sequence[TrackState], last: float, time: float) -> list[TrackState]:
        """The tracks that may still take a detection at `time`, after the window at `last`."""
        alive = [track for track in tracks if self._survives(track, last, time)]
        if len(alive) <= MOST_SILENT:
            return alive
        silent = [track for track in alive if not track.is_active(last, self.hold_s)]
        if len(silent) > MOST_SILENT:
            # A seat that has been used much outlasts a knock that came later.
            silent.sort(key=lambda track: track.windows / (time - track.last_heard + 1e-9))
            return [track for track in alive if track not in silent[:-MOST_SILENT]]
        return alive

    def is_listed(self, track: TrackState, time: float) -> bool:
        return bool(track.id) and (
            track.last_detected == time or time - track.last_heard <= self.listed_s
        )

    def _survives(self, track: TrackState, last: float, time: float) -> bool:
        memory_s = self.memory_s if track.windows > 1 else min(self.memory_s, self.lone_s)
        if track.id is None:
            memory_s = min(memory_s, self.tentative_s)
        # However short the memory, a source that sounds on keeps its track, but not over a gap.
        return time - track.last_heard <= memory_s or (
            track.last_detected == last and time - last <= self.tentative_s
        )
