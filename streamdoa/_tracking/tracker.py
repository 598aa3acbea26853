"""From each window's detections to tracks with stable ids."""

from collections.abc import Iterator, Sequence

from .._arrays.region import Region
from .._messages import Track
from . import room
from .association import matches
from .config import TrackerConfig
from .detections import Detection
from .echoes import without_echoes
from .state import TrackState

_KEEPS_ACTIVE, _WAKES = 0.35, 0.6  # evidence, where 1 starts a track
_MOST_SILENT = 16
_CROWDED = 4  # A neighbour pulls detections toward itself, which multiplies their variance.


class Tracker:
    """Matches detections to the sources that it follows, and starts to follow the rest."""

    def __init__(self, ids: Iterator[int], config: TrackerConfig, region: Region) -> None:
        self._ids, self._config = ids, config
        self._followed: list[TrackState] = []
        self.see_as(region)

    def see_as(self, region: Region) -> None:
        """Report directions as an array with this region sees them."""
        self._has_elevation = region.has_elevation
        self._front: list[float] = [*region.basis.tolist(), [0.0] * 3][region.dimensions]

    def update(self, time: float, detections: Sequence[Detection]) -> tuple[Track, ...]:
        """The tracks after the window that ends at `time`, in order of id."""
        config, followed = self._config, [track for track in self._followed if track.advance(time)]
        if len(followed) > (most := _MOST_SILENT + sum(track.active for track in followed)):
            followed = sorted(followed, key=lambda track: -track.last_heard)[:most]
        self._followed, residue = followed, 0.0
        detections = sorted(detections, key=lambda seen: -seen.evidence)
        if config.in_room:
            detections = without_echoes(detections)
            residue = room.residue(followed, detections)
        penalties = [3.0 * (track.id is None) + 2.0 * (not track.active) for track in followed]
        matched = matches([track.motion for track in followed], penalties, detections, config.slack)
        unmatched = [track for number, track in enumerate(followed) if number not in matched]
        for number, index in matched.items():
            track, seen = followed[number], detections[index]
            needed = _KEEPS_ACTIVE if track.id and track.active else _WAKES
            if seen.evidence >= needed + residue / 2:
                self._continue(track, seen, unmatched)
        for index, seen in enumerate(detections):
            if index in matched.values() or (
                config.in_room and (room.catch_up(seen, followed) or room.is_echo(seen, followed))
            ):
                continue
            if seen.evidence >= 1 + residue:
                followed.append(TrackState(time, seen, config))
        return self._tracks()

    def _continue(self, track: TrackState, seen: Detection, unmatched: list[TrackState]) -> None:
        track.hear(seen)
        in_room = self._config.in_room
        # Where sources cross, both coast through on their own rates.
        blended = [other for other in unmatched if in_room and room.are_crossing(track, other)]
        for other in blended:
            other.last_heard = max(other.last_heard, track.time - seen.last_age_s)
        if not blended:
            crowding = _CROWDED if in_room and room.has_neighbour(track, self._followed) else 1
            track.motion.correct(seen, self._config.overlap * crowding, wary=in_room)
            track.last_alone = track.time

    def _tracks(self) -> tuple[Track, ...]:
        for track in self._followed:
            if track.id is None and track.confirmed:
                track.id = next(self._ids)
        born = sorted((track for track in self._followed if track.id), key=lambda t: t.id or 0)
        ranked = sorted((track for track in born if track.active), key=lambda track: -track.rank)
        active = ranked[: self._config.most_active]
        return tuple(t.as_track(t in active, self._front, self._has_elevation) for t in born)
