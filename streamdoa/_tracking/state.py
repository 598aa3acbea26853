"""One source that is being followed: when it was heard, and how it ages."""

import math

from .._messages import Track
from .config import TrackerConfig
from .detections import Detection
from .motion import Motion

_FADING_S = 1.0


class TrackState:
    """Times are in seconds from the start of the stream.

    Attributes:
        id: None until the source has sounded long enough.
        evidence: The recent peak of its detections' evidence. `rank` is that of their rank.
        fixed_at: When the source was where its last detection says.
        last_alone: When a detection last stood for this source and no other.
    """

    def __init__(self, time: float, seen: Detection, config: TrackerConfig) -> None:
        self.motion, self._config = Motion(seen, config.rates), config
        self.id: int | None = None
        self.time = self.last_alone = time
        self.last_heard = self._first_heard = time - seen.first_age_s
        self.evidence = self.rank = 0.0
        self._windows = 0
        self.hear(seen)

    @property
    def active(self) -> bool:
        return self._last_seen == self.time or self.time - self.last_heard < self._config.hold_s

    @property
    def confirmed(self) -> bool:
        return self.last_heard - self._first_heard >= self._config.confirm_s

    def hear(self, seen: Detection) -> None:
        """Note a detection in the present window. It does not move the track."""
        self.last_heard = max(self.last_heard, self.time - seen.last_age_s)
        self.fixed_at, self._last_seen = self.time - seen.age_s, self.time
        self.evidence, self.rank = max(self.evidence, seen.evidence), max(self.rank, seen.rank)
        self._power = seen.power
        self._windows += 1

    def advance(self, time: float) -> bool:
        """Move on to the next window. False if the source is now forgotten."""
        config, elapsed_s, silent_s = self._config, time - self.time, time - self.last_heard
        missed = self._last_seen < self.time
        memory_s = config.memory_s
        if self.id is None or self._windows == 1:
            memory_s = min(memory_s, max(config.coast_s, config.hold_s))
        if silent_s > memory_s and (missed or elapsed_s > config.coast_s):
            return False
        if silent_s > config.coast_s:
            self.motion.slow(math.exp(-elapsed_s / config.coast_s))
        elif missed and not self.motion.is_moving():
            self.motion.slow(math.exp(-4 * elapsed_s / config.coast_s))
        self.motion.advance(elapsed_s, config.process_noise)
        fading = math.exp(-elapsed_s / _FADING_S)
        self.time, self.evidence, self.rank = time, self.evidence * fading, self.rank * fading
        return True

    def as_track(self, active: bool, front: list[float], has_elevation: bool) -> Track:
        """`front` is the side that a line or a plane sees. A track may drift behind it."""
        motion, (a, b, c), (x, y, z) = self.motion, front, self.motion.direction
        behind = min(a * x + b * y + c * z, 0.0)
        x, y, z = x - behind * a + 0.0, y - behind * b + 0.0, z - behind * c + 0.0
        level = max(math.hypot(x, y), 1e-6)
        azimuth = math.degrees(math.atan2(y, x))
        return Track(
            id=self.id or 0,
            azimuth_deg=azimuth if azimuth > -180 else 180.0,
            elevation_deg=math.degrees(math.atan2(z, level)) if has_elevation else None,
            active=active,
            azimuth_std_deg=min(_std_deg(motion.across.place_variance) / level, 180.0),
            elevation_std_deg=_std_deg(motion.up.place_variance) if has_elevation else None,
            azimuth_deg_per_s=math.degrees(motion.across.rate) / max(level, 0.05),
            power_db=10 * math.log10(min(self._power + 1e-30, 1e300)),
        )


def _std_deg(variance: float) -> float:
    return min(math.degrees(math.sqrt(max(variance, 0.0))), 90.0)
