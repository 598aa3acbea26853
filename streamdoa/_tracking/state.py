"""What is known of one source that is being followed."""

import math

from .._arrays.angles import Vector, angles_of
from .._messages import Track, quickly
from .detections import Detection
from .motion import Motion

_FADING_S = 1.0


class TrackState:
    """Times are in seconds from the start of the stream.

    Attributes:
        id: None while the track is tentative.
        score: While it is tentative, the log-odds that it is a source and not clutter.
        last_detected: The last window that held it. Its sound may have ended before that.
        last_resolved: The last window that held it apart from every other source.
        windows: How many held it.
        rank: The recent peak of its detections' rank.
    """

    def __init__(self, time: float, seen: Detection, motion: Motion, score: float) -> None:
        self.id: int | None = None
        self.motion, self.score = motion, score
        self.first_heard = self.last_heard = time - seen.first_age_s
        self.last_resolved, self.windows, self.rank = time, 0, 0.0
        self.hear(time, seen)

    def hear(self, time: float, seen: Detection) -> None:
        """Note a detection in the window that ends at `time`. It does not move the track."""
        self.last_heard, self.last_detected = max(self.last_heard, time - seen.last_age_s), time
        self.rank, self._power = max(self.rank, seen.rank), seen.power
        self.windows += 1

    def predict(self, elapsed_s: float) -> None:
        self.motion.predict(elapsed_s)
        self.rank *= math.exp(-elapsed_s / _FADING_S)

    def is_active(self, time: float, hold_s: float) -> bool:
        return self.last_detected == time or time - self.last_heard < hold_s

    def as_track(self, active: bool, front: Vector, has_elevation: bool) -> Track:
        """`front` is the side that a line or a plane sees. A track may drift behind it."""
        motion, (a, b, c), (x, y, z) = self.motion, front, self.motion.direction
        behind = min(a * x + b * y + c * z, 0.0)
        x, y, z = x - behind * a + 0.0, y - behind * b + 0.0, z - behind * c + 0.0
        (azimuth, elevation), level = angles_of((x, y, z)), max(math.hypot(x, y), 1e-6)
        return quickly(
            Track,
            id=self.id or 0,
            azimuth_deg=azimuth,
            elevation_deg=elevation if has_elevation else None,
            active=active,
            azimuth_std_deg=min(_std_deg(motion.across) / level, 180.0),
            elevation_std_deg=_std_deg(motion.up) if has_elevation else None,
            azimuth_deg_per_s=math.degrees(motion.rate) / max(level, 0.05),
            power_db=10 * math.log10(min(self._power + 1e-30, 1e300)),
        )


def _std_deg(variance: float) -> float:
    return min(math.degrees(math.sqrt(variance)), 90.0)
