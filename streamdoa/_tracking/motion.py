"""Prediction: a direction and its rate, filtered anywhere on the sphere."""

import math
from dataclasses import dataclass

import numpy as np

from .._arrays.angles import Vector
from .._types import Floats
from . import imm
from .detections import Detection

_POLAR_HEIGHT = math.sin(math.radians(65))
_GATE_DOF = 10.0  # Heavier tails would let a track take the talker in the next seat.
_WANDER_STEP, _LEAST_WANDER = 0.03, math.radians(3) ** 2


@dataclass(frozen=True, eq=False)
class MotionModel:
    """How sources move and how their detections err. Angles are in radians.

    Attributes:
        models: A row for each way of moving, with the columns that `imm` names: the variance that
            place and rate gain in a second, how fast the rate decays, and the rates of switching.
        weights: (models,): their probabilities for a new source.
        rate_variances: (models,): of a new source's rate.
        climb: Process noise upward, over that along the horizon, for a source on the horizon.
        slack: Variances along the horizon and upward that a detection may be off by for as long
            as a source lasts. They widen the gate, but do not slow the filter.
        restless: The most variance by which a source's recent wandering widens its gate.
        dof: The degrees of freedom of a detection's errors.
        coast_s: How long a silent source keeps moving.
    """

    models: Floats
    weights: Floats
    rate_variances: Floats
    climb: float
    slack: tuple[float, float]
    restless: float
    dof: float
    coast_s: float


class Motion:
    """The state is a unit vector, so ±180° is a place like any other.

    It keeps its heading, except near a pole, which it crosses on a great circle.
    """

    def __init__(self, seen: Detection, model: MotionModel) -> None:
        self._model, self._weights = model, model.weights.copy()
        self._face(seen.direction)
        self._bank = np.zeros((len(model.weights), 2, 5))
        self._bank[..., imm.PLACE_VARIANCE] = seen.across, seen.up
        self._bank[..., imm.RATE_VARIANCE] = np.outer(model.rate_variances, (1, self._climb()))
        self._mean, self._room = np.zeros((2, 5)), np.zeros((len(model.weights), 2, 6))
        self._coasted_s = 0.0
        self._lead = self._wander = 0.0  # its arc from its recent mean place, and the mean square
        self._recentre()

    def predict(self, elapsed_s: float) -> None:
        """Move on in time. Without detections it slows down, and after `coast_s` it rests."""
        model, coasted_s = self._model, self._coasted_s
        if coasted_s > model.coast_s:
            return
        if not coasted_s and len(self._weights) > 1:
            # Only then: mixing through a silence would blur the place of a source that sits still.
            imm.mix(self._bank, self._weights, model.models, elapsed_s, self._room)
        self._coasted_s += elapsed_s
        elapsed_s = min(elapsed_s, model.coast_s)
        damping = 2 * coasted_s / model.coast_s**2
        imm.predict(self._bank, model.models, elapsed_s, damping, 1.0, self._climb())
        if self._coasted_s > model.coast_s:
            self._bank[..., (imm.RATE, imm.COVARIANCE)] = 0
        self._recentre()

    def likelihood(self, seen: Detection) -> float:
        """The density of a detection, for each steradian."""
        model, height = self._model, self.direction[2]
        (across, up), (east, north) = model.slack, self.offset(seen.direction)
        # A flat array is surer of a high source, and overhead one way is like another.
        up = across + (1 - height**2) ** 2 * (up - across)
        across += min(2 * max(self._wander - _LEAST_WANDER, 0.0), model.restless)
        dofs = max(_GATE_DOF, model.dof), model.dof + height**4 * max(_GATE_DOF - model.dof, 0.0)
        spread = seen.across + across, seen.up + up
        return imm.likelihood(self._bank, self._weights, east, north, *spread, seen.age_s, *dofs)

    def update(self, seen: Detection, blur: float = 0.0) -> None:
        """Take in a detection, as if its variances were larger by `blur`."""
        east, north = self.offset(seen.direction)
        spread = seen.across + blur, seen.up + blur
        imm.update(self._bank, self._weights, east, north, *spread, seen.age_s, self._model.dof)
        self._coasted_s = 0.0
        self._recentre()
        self._lead *= 1 - _WANDER_STEP
        self._wander += _WANDER_STEP * (self._lead**2 - self._wander)

    def offset(self, direction: Vector) -> tuple[float, float]:
        """The arcs along the horizon and upward that lead to `direction`."""
        (x, y, z), (a, b, c) = direction, self.direction
        (p, q, _), (u, v, w) = self._east, self._north
        east, north = x * p + y * q, x * u + y * v + z * w
        sine = math.hypot(east, north)
        arc = math.atan2(sine, x * a + y * b + z * c)
        return (east * arc / sine, north * arc / sine) if sine > 1e-12 else (arc, 0.0)

    def _climb(self) -> float:
        climb = self._model.climb
        return climb + (1 - climb) * self.direction[2] ** 8

    def _recentre(self) -> None:
        imm.combine(self._bank, self._weights, self._mean)
        (east, self.rate, self.across, _, self.rate_variance), (north, _, self.up, _, _) = (
            self._mean.tolist()
        )
        self._lead += east
        arc = math.hypot(east, north)
        if arc < 1e-12:
            return
        east, north = east / arc, north / arc
        heading = _mix(east, self._east, north, self._north)
        cosine, sine = math.cos(arc), math.sin(arc)
        before = self.direction
        x, y, z = _mix(cosine, before, sine, heading)
        size = math.sqrt(x * x + y * y + z * z)
        self._face((x / size, y / size, z / size))
        if abs(z) > _POLAR_HEIGHT:
            # Each state keeps its angle to the great circle, while east and north turn under it.
            onward = _mix(cosine, heading, -sine, before)
            turn = complex(_dot(onward, self._east), _dot(onward, self._north)) / complex(
                east, north
            )
            rotation = np.array([[turn.real, -turn.imag], [turn.imag, turn.real]])
            self._bank[..., :2] = rotation @ self._bank[..., :2]
            self._bank[..., 2:] = rotation**2 @ self._bank[..., 2:]

    def _face(self, direction: Vector) -> None:
        x, y, z = self.direction = direction
        level = math.hypot(x, y)
        cosine, sine = (x / level, y / level) if level > 1e-12 else (1.0, 0.0)
        self._east: Vector = (-sine, cosine, 0.0)
        self._north: Vector = (-z * cosine, -z * sine, level)


def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _mix(p: float, a: Vector, q: float, b: Vector) -> Vector:
    return (p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2])
