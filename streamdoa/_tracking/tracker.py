"""The life of tracks: birth, silence, crossing and death."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .._geometry.region import Region
from .._messages import Track
from .association import matches
from .echoes import ECHO_SHARE, without_echoes
from .manner import Manner
from .motion import Motion
from .sightings import Sighting, Vector

_KEEPS_ACTIVE, _WAKES = 0.35, 0.6  # evidence, where 1 starts a track
_ECHO_BLURS = 1.75
_SIDE_SHARE = 0.05  # of a source's evidence, which its residue in other directions stays under
_BLURRED_S = 2.0  # two tracks that are not told apart for this long are one source
_CROSSING_ARC, _CROSSING_RATE = math.radians(12), math.radians(8)
_BESIDE_ELEVATION = math.radians(40)
_FADING_S = 1.0
_MOST_SILENT = 16
# A neighbour pulls sightings toward itself, which multiplies their variance.
_NEIGHBOUR_ARC, _CROWDED = math.radians(25), 4


@dataclass(slots=True, eq=False)
class _Followed:
    motion: Motion
    first_heard: float
    last_heard: float
    last_seen: float
    last_alone: float
    evidence: float = 0.0
    rank: float = 0.0
    power: float = 0.0
    windows: int = 0
    id: int | None = None


class Tracker:
    """Turns each window's sightings into tracks with stable ids."""

    def __init__(self, ids: Iterator[int], manner: Manner, region: Region) -> None:
        self._ids, self._manner = ids, manner
        self._followed: list[_Followed] = []
        self._time = 0.0
        self.see_as(region)

    def see_as(self, region: Region) -> None:
        """Report directions as an array with this region sees them."""
        self._has_elevation = region.has_elevation
        self._front: list[float] | None = None
        if region.dimensions < 3:
            self._front = region.basis[region.dimensions].tolist()

    def update(self, time: float, sightings: Sequence[Sighting]) -> tuple[Track, ...]:
        """The tracks after the window that ends at `time`, in order of id."""
        self._advance(time)
        followed, manner = self._followed, self._manner
        sightings = sorted(sightings, key=lambda seen: -seen.evidence)
        if manner.in_room:
            sightings = without_echoes(sightings)
        penalties = [
            3.0 * (track.id is None) + 2.0 * (not self._is_active(track)) for track in followed
        ]
        matched = matches([track.motion for track in followed], penalties, sightings, manner.slack)
        for number, index in matched.items():
            others = [track for other, track in enumerate(followed) if other not in matched]
            self._continue(followed[number], sightings[index], sightings[0], others)
        for index, seen in enumerate(sightings):
            if index not in matched.values() and self._is_new(seen, sightings[0]):
                heard = time - seen.first_age_s
                followed.append(_Followed(Motion(seen, manner.rates), heard, heard, time, time))
                self._hear(followed[-1], seen)
        return self._tracks()

    def _advance(self, time: float) -> None:
        manner, elapsed_s, kept = self._manner, time - self._time, []
        for track in self._followed:
            silent_s = time - track.last_heard
            missed = track.last_seen < self._time or elapsed_s > manner.coast_s
            proven = track.id is not None and track.windows > 1
            limit_s = manner.memory_s if proven else min(manner.coast_s, manner.memory_s)
            if missed and silent_s > limit_s and not (track.id and silent_s < manner.hold_s):
                continue
            if silent_s > manner.coast_s:
                track.motion.slow(math.exp(-elapsed_s / manner.coast_s))
            elif track.last_seen < self._time and not track.motion.is_moving():
                track.motion.slow(math.exp(-4 * elapsed_s / manner.coast_s))
            track.motion.advance(elapsed_s, manner.agilities)
            fading = math.exp(-elapsed_s / _FADING_S)
            track.evidence *= fading
            track.rank *= fading
            kept.append(track)
        if len(kept) > (room := _MOST_SILENT + sum(map(self._is_active, kept))):
            kept = sorted(kept, key=lambda track: -track.last_heard)[:room]
        self._followed, self._time = kept, time

    def _continue(
        self, track: _Followed, seen: Sighting, strongest: Sighting, unmatched: list[_Followed]
    ) -> None:
        needed = _KEEPS_ACTIVE if track.id and self._is_active(track) else _WAKES
        if seen.evidence < needed + self._residue(strongest) / 2:
            return
        self._hear(track, seen)
        # Where sources cross, one sighting blends them. Both coast through on their own rates.
        blended = [other for other in unmatched if self._crosses(track, other)]
        for other in blended:
            other.last_heard = max(other.last_heard, self._time - seen.last_age_s)
        if not blended:
            inflation = self._manner.overlap * (_CROWDED if self._has_neighbour(track) else 1)
            track.motion.correct(seen, inflation, wary=self._manner.in_room)
            track.last_alone = self._time

    def _has_neighbour(self, track: _Followed) -> bool:
        return self._manner.in_room and any(
            _beside(track, other, _NEIGHBOUR_ARC)
            for other in self._followed
            if other is not track and self._is_active(other)
        )

    def _crosses(self, track: _Followed, other: _Followed) -> bool:
        if not (self._manner.in_room and track.id and other.id):
            return False
        closing = abs(track.motion.across.rate - other.motion.across.rate)
        return (
            self._time - min(track.last_alone, other.last_alone) < _BLURRED_S
            and closing > _CROSSING_RATE
            and _beside(track, other, _CROSSING_ARC)
        )

    def _is_new(self, seen: Sighting, strongest: Sighting) -> bool:
        if seen.evidence < 1 + self._residue(strongest):
            return False
        if self._manner.in_room:
            arc = _ECHO_BLURS * seen.blur
            for track in self._followed:
                east, north = track.motion.offset(seen.direction)
                if abs(east) < arc and abs(north) < math.pi / 2 and self._is_active(track):
                    beside = math.hypot(east, north) < arc
                    if seen.evidence < 2 + (1.0 if beside else ECHO_SHARE) * track.evidence:
                        return False
        return True

    def _residue(self, strongest: Sighting) -> float:
        if not self._manner.in_room:
            return 0.0
        return _SIDE_SHARE * max([strongest.evidence, *(t.evidence for t in self._followed)])

    def _hear(self, track: _Followed, seen: Sighting) -> None:
        track.last_heard = max(track.last_heard, self._time - seen.last_age_s)
        track.last_seen, track.power, track.windows = self._time, seen.power, track.windows + 1
        track.evidence, track.rank = max(track.evidence, seen.evidence), max(track.rank, seen.rank)
        if track.id is None and track.last_heard - track.first_heard >= self._manner.confirm_s:
            track.id = next(self._ids)

    def _is_active(self, track: _Followed) -> bool:
        return track.last_seen == self._time or self._time - track.last_heard < self._manner.hold_s

    def _tracks(self) -> tuple[Track, ...]:
        born = sorted((t for t in self._followed if t.id is not None), key=lambda t: t.id or 0)
        active = [track for track in born if self._is_active(track)]
        if len(active) > (most := self._manner.most_active or len(active)):
            active = sorted(active, key=lambda track: -track.rank)[:most]
        return tuple(self._as_track(track, track in active) for track in born)

    def _as_track(self, track: _Followed, active: bool) -> Track:
        motion = track.motion
        x, y, z = self._in_front(motion.direction)
        level = max(math.hypot(x, y), 1e-6)
        azimuth = math.degrees(math.atan2(y, x))
        elevation = math.degrees(math.atan2(z, level))
        return Track(
            id=track.id or 0,
            azimuth_deg=azimuth if azimuth > -180 else 180.0,
            elevation_deg=elevation if self._has_elevation else None,
            active=active,
            azimuth_std_deg=min(_std_deg(motion.across.place_variance) / level, 180.0),
            elevation_std_deg=_std_deg(motion.up.place_variance) if self._has_elevation else None,
            azimuth_deg_per_s=math.degrees(motion.across.rate) / max(level, 0.05),
            power_db=10 * math.log10(min(track.power + 1e-30, 1e300)),
        )

    def _in_front(self, direction: Vector) -> Vector:
        """A line or a plane sees one side, though a track may drift through to the other."""
        if self._front is None:
            return direction
        (a, b, c), (x, y, z) = self._front, direction
        behind = min(a * x + b * y + c * z, 0.0)
        return x - behind * a + 0.0, y - behind * b + 0.0, z - behind * c + 0.0


def _beside(one: _Followed, other: _Followed, arc: float) -> bool:
    east, north = one.motion.offset(other.motion.direction)
    return abs(east) < arc and abs(north) < _BESIDE_ELEVATION


def _std_deg(variance: float) -> float:
    return min(math.degrees(math.sqrt(max(variance, 0.0))), 90.0)
