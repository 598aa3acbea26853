"""What else a detection can be in a room: a residue, an echo, a blend or a moving talker."""

import math
from collections.abc import Sequence

from .detections import Detection
from .echoes import ECHO_SHARE
from .state import TrackState

_SIDE_SHARE = 0.05  # of a source's evidence, which its residue in other directions stays under
_ECHO_BLURS = 1.75
_BESIDE_ELEVATION = math.radians(40)
_NEIGHBOUR_ARC = math.radians(25)
_CROSSING_ARC, _CROSSING_RATE, _CROSSING_S = math.radians(12), math.radians(8), 2.0
_LEAP_ARC, _LEAP_SHARE, _SYLLABLE_S = math.radians(19), 0.15, (0.1, 0.5)


def residue(tracks: Sequence[TrackState], detections: Sequence[Detection]) -> float:
    """The evidence that the strongest source can leave in any direction."""
    return _SIDE_SHARE * max(
        [0.0, *(s.evidence for s in detections), *(t.evidence for t in tracks)]
    )


def is_echo(seen: Detection, tracks: Sequence[TrackState]) -> bool:
    """Whether it lies at an active track's azimuth, and is too weak to be another source."""
    arc = _ECHO_BLURS * seen.blur
    for track in tracks:
        east, north = track.motion.offset(seen.direction)
        if track.active and abs(east) < arc and abs(north) < math.pi / 2:
            share = 1.0 if math.hypot(east, north) < arc else ECHO_SHARE
            if seen.evidence < 2 + share * track.evidence:
                return True
    return False


def has_neighbour(track: TrackState, tracks: Sequence[TrackState]) -> bool:
    return any(t is not track and t.active and _beside(track, t, _NEIGHBOUR_ARC) for t in tracks)


def are_crossing(one: TrackState, other: TrackState) -> bool:
    """Whether two moving tracks are so close that one detection blends them."""
    return (
        bool(one.id and other.id)
        and one.time - min(one.last_alone, other.last_alone) < _CROSSING_S
        and abs(one.motion.across.rate - other.motion.across.rate) > _CROSSING_RATE
        and _beside(one, other, _CROSSING_ARC)
    )


def catch_up(seen: Detection, tracks: Sequence[TrackState]) -> bool:
    """Give a detection to a fast talker, whose syllables are in different places, if it fits."""
    for track in tracks:
        east, north = track.motion.offset(seen.direction)
        if not (track.id and track.active and abs(north) < _BESIDE_ELEVATION):
            continue
        then, miss = track.time - seen.age_s, abs(east + seen.age_s * track.motion.across.rate)
        if then < track.fixed_at and track.motion.is_moving() and miss < _LEAP_ARC / 2:
            return True  # the syllable before
        if (
            _SYLLABLE_S[0] < then - track.fixed_at < _SYLLABLE_S[1]
            and then > track.last_heard
            and miss < _LEAP_ARC
            and seen.evidence > 2 + _LEAP_SHARE * track.evidence
            and not has_neighbour(track, tracks)
        ):
            track.motion.leap(seen, then - track.fixed_at)
            track.hear(seen)
            return True
    return False


def _beside(one: TrackState, other: TrackState, arc: float) -> bool:
    east, north = one.motion.offset(other.motion.direction)
    return abs(east) < arc and abs(north) < _BESIDE_ELEVATION
