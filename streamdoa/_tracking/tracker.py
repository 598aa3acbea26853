"""From each window's detections to tracks with stable ids."""

from collections.abc import Iterator, Sequence
from operator import attrgetter

from .._arrays.angles import Vector
from .._arrays.region import Region
from .._messages import Track
from .config import TrackerConfig
from .detections import Detection
from .state import TrackState

_ID, _RANK = attrgetter("id"), attrgetter("rank")


class Tracker:
    """Joins death, prediction, association and birth."""

    def __init__(self, ids: Iterator[int], config: TrackerConfig, region: Region) -> None:
        self._ids, self._config = ids, config
        self._tracks: list[TrackState] = []
        self._time = 0.0
        self.see_as(region)

    def see_as(self, region: Region) -> None:
        """Report directions as an array with this region sees them."""
        self._has_elevation = region.has_elevation
        x, y, z = [*region.basis.tolist(), [0.0] * 3][region.dimensions + region.two_sided]
        self._front: Vector = x, y, z

    def update(self, time: float, detections: Sequence[Detection]) -> tuple[Track, ...]:
        """The tracks after the window that ends at `time`, in order of id."""
        _, initiator, deleter, most_active = self._config
        if len(detections) > 1:
            detections = sorted(detections, key=_RANK, reverse=True)  # the order of new ids
        tracks = self._tracks = deleter.survivors(self._tracks, self._time, time)
        for track in tracks:
            track.predict(time - self._time)
        self._time = time
        if detections:
            self._take(detections)
        initiator.confirm(tracks, self._ids)

        listed = [track for track in tracks if deleter.is_listed(track, time)]
        listed.sort(key=_ID)
        active = [track for track in listed if track.is_active(time, deleter.hold_s)]
        if most_active is not None:
            active = sorted(active, key=_RANK, reverse=True)[:most_active]
        return tuple([t.as_track(t in active, self._front, self._has_elevation) for t in listed])

    def _take(self, detections: Sequence[Detection]) -> None:
        (associator, initiator, deleter, _), tracks, time = self._config, self._tracks, self._time
        active = [track for track in tracks if track.id and track.is_active(time, deleter.hold_s)]
        matched = associator.assign(time, tracks, detections)
        unmatched = [track for track in active if tracks.index(track) not in matched]
        for number, index in matched.items():
            if initiator.accepts(time, tracks[number], detections[index], active):
                self._continue(tracks[number], detections[index], unmatched)
        for index, seen in enumerate(detections):
            if index not in matched.values() and (new := initiator.start(time, seen, active)):
                tracks.append(new)

    def _continue(self, track: TrackState, seen: Detection, unmatched: list[TrackState]) -> None:
        associator, time = self._config.associator, self._time
        track.hear(time, seen)
        hidden = [other for other in unmatched if associator.hides(time, track, seen, other)]
        if not hidden:
            track.motion.update(seen)
            track.last_resolved = time
            return
        # One detection for two says little of either, so both mostly keep their own pace.
        for each in track, *hidden:
            each.last_heard = max(each.last_heard, track.last_heard)
            each.motion.update(seen, associator.resolution**2)
