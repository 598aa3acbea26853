"""A Kalman filter for a direction that turns at a nearly constant rate, anywhere on the sphere."""

import math
from dataclasses import dataclass

from .detections import Detection, Vector

_DRIFT_STEP, _MOST_DRIFT = 0.25, 1.2
_POLAR_HEIGHT = math.sin(math.radians(65))
_LEAP_DOUBT = 0.4  # of the rate
_CATCH_UP, _CHANGE_S = 0.2, 0.4


@dataclass(slots=True)
class _Axis:
    """The rate along one axis, and the covariance of place and rate."""

    place_variance: float
    rate_variance: float
    covariance: float = 0.0
    rate: float = 0.0
    drift: float = 0.0  # the recent mean of the surprises, in standard deviations

    def advance(self, elapsed_s: float, intensity: float) -> None:
        noise = intensity * elapsed_s
        self.place_variance += elapsed_s * (
            2 * self.covariance + elapsed_s * (self.rate_variance + noise / 3)
        )
        self.covariance += elapsed_s * (self.rate_variance + noise / 2)
        self.rate_variance += noise

    def variance_then(self, age_s: float) -> float:
        return self.place_variance - age_s * (2 * self.covariance - age_s * self.rate_variance)

    def correct(self, offset: float, variance: float, age_s: float, wary: bool) -> float:
        """Take in a place seen `age_s` ago, and return the step to take."""
        miss, total = offset + age_s * self.rate, self.variance_then(age_s) + variance
        if wary:
            # One wild detection is doubted, but several that miss to one side are a change of pace.
            self.drift += _DRIFT_STEP * (max(-2.0, min(miss / math.sqrt(total), 2.0)) - self.drift)
            if abs(self.drift) > _MOST_DRIFT:
                self.place_variance += _CATCH_UP * miss**2
                self.rate_variance += _CATCH_UP * (miss / _CHANGE_S) ** 2
                total = self.variance_then(age_s) + variance
            else:
                total = max(total, (2 * total + miss**2) / 3)
        with_place = self.place_variance - age_s * self.covariance
        with_rate = self.covariance - age_s * self.rate_variance
        surprise = miss / total
        self.rate += with_rate * surprise
        self.place_variance -= with_place * with_place / total
        self.covariance -= with_place * with_rate / total
        self.rate_variance -= with_rate * with_rate / total
        return with_place * surprise


class Motion:
    """A direction and its rate, filtered along the horizon and upward.

    The state is a unit vector, so ±180° is a place like any other. It keeps its heading, except
    near a pole, which it crosses on a great circle.
    """

    __slots__ = ("_east", "_north", "across", "direction", "up")

    def __init__(self, seen: Detection, rate_variances: tuple[float, float]) -> None:
        self.across = _Axis(seen.across, rate_variances[0])
        self.up = _Axis(seen.up, rate_variances[1])
        self._face(seen.direction)

    def advance(self, elapsed_s: float, process_noise: tuple[float, float]) -> None:
        """Move on in time. An intensity is the variance that a rate gains in a second."""
        self.across.advance(elapsed_s, process_noise[0])
        self.up.advance(elapsed_s, process_noise[1])
        self._step(self.across.rate * elapsed_s, self.up.rate * elapsed_s)

    def slow(self, factor: float) -> None:
        """Scale the rate, and its uncertainty with it."""
        for axis in self.across, self.up:
            axis.rate *= factor
            axis.covariance *= factor
            axis.rate_variance *= factor * factor

    def is_moving(self) -> bool:
        """Whether the rate is beyond doubt."""
        return any(axis.rate**2 > 4 * axis.rate_variance for axis in (self.across, self.up))

    def offset(self, direction: Vector) -> tuple[float, float]:
        """The arcs along the horizon and upward that lead to `direction`."""
        east, north = _dot(direction, self._east), _dot(direction, self._north)
        sine = math.hypot(east, north)
        arc = math.atan2(sine, _dot(direction, self.direction))
        return (east * arc / sine, north * arc / sine) if sine > 1e-12 else (arc, 0.0)

    def misfit(self, seen: Detection, slack: tuple[float, float]) -> tuple[float, float]:
        """The squared Mahalanobis distance with `slack` more variance, and the log determinant."""
        east, north = self.offset(seen.direction)
        age_s = seen.age_s
        across = self.across.variance_then(age_s) + seen.across + slack[0]
        up = self.up.variance_then(age_s) + seen.up + slack[1]
        east, north = east + age_s * self.across.rate, north + age_s * self.up.rate
        return east * east / across + north * north / up, math.log(across * up)

    def correct(self, seen: Detection, inflation: float, wary: bool) -> None:
        """Take in a detection, as if its variances were `inflation` times as large.

        A `wary` filter expects a steady pace and some wild detections, as in a room.
        """
        east, north = self.offset(seen.direction)
        self._step(
            self.across.correct(east, inflation * seen.across, seen.age_s, wary),
            self.up.correct(north, inflation * seen.up, seen.age_s, wary),
        )

    def leap(self, seen: Detection, since_s: float) -> None:
        """Take up a new pace: the one that leads to `seen` in the `since_s` after the last fix."""
        east, _ = self.offset(seen.direction)
        axis = self.across
        axis.rate += (east + seen.age_s * axis.rate) / since_s
        axis.rate_variance = (_LEAP_DOUBT * axis.rate) ** 2 + axis.rate_variance
        axis.covariance = seen.age_s * axis.rate_variance
        axis.place_variance, axis.drift = seen.across + seen.age_s * axis.covariance, 0.0
        self._step(east + seen.age_s * axis.rate, 0.0)

    def _face(self, direction: Vector) -> None:
        x, y, z = self.direction = direction
        level = math.hypot(x, y)
        cosine, sine = (x / level, y / level) if level > 1e-12 else (1.0, 0.0)
        self._east: Vector = (-sine, cosine, 0.0)
        self._north: Vector = (-z * cosine, -z * sine, level)

    def _step(self, east: float, north: float) -> None:
        arc = math.hypot(east, north)
        if arc < 1e-15:
            return
        east, north = east / arc, north / arc
        heading = _mix(east, self._east, north, self._north)
        cosine, sine = math.cos(arc), math.sin(arc)
        onward = _mix(cosine, heading, -sine, self.direction)
        x, y, z = _mix(cosine, self.direction, sine, heading)
        size = math.sqrt(x * x + y * y + z * z)
        self._face((x / size, y / size, z / size))
        if abs(z) < _POLAR_HEIGHT:
            return
        # The rate keeps its angle to the great circle, while east and north turn under it.
        along = self.across.rate * east + self.up.rate * north
        left = self.up.rate * east - self.across.rate * north
        east, north = _dot(onward, self._east), _dot(onward, self._north)
        self.across.rate, self.up.rate = along * east - left * north, along * north + left * east


def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _mix(p: float, a: Vector, q: float, b: Vector) -> Vector:
    return (p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2])
