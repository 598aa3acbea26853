"""Prediction: a direction and its rate, filtered anywhere on the sphere."""

import math
from dataclasses import dataclass
from functools import cached_property

from .._arrays.angles import Vector
from .._compiler.jit import kernel, subroutine
from .._compiler.lanes import maximum, minimum
from .._compiler.memory import Buffer, Layout
from .._types import Floats
from . import imm
from .detections import Detection
from .imm import COVARIANCE, PLACE_VARIANCE, RATE, RATE_VARIANCE, Bank
from .tangent_plane import DIRECTION, offset, recentre

LAYOUT = Layout(Bank)
bank_in = LAYOUT.opener()

# The direction; the rate along the horizon; the variances across, upward, and of that rate.
_Summary = tuple[Vector, float, float, float, float]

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

    @cached_property
    def blank(self) -> Buffer:
        """The bank of a source that has no place yet."""
        count = len(self.weights)
        shapes = {"models": self.models.shape, "weights": (count + 1, count), "axes": (3, 3)}
        shapes |= dict.fromkeys(["filters", "merged"], (2 * count, 5)) | {"slack": (1, 2)}
        buffer = LAYOUT.allocate(shapes)
        LAYOUT.assign(buffer, "count", count)
        for name in "models", "weights", "climb", "slack", "restless", "dof", "coast_s":
            LAYOUT.assign(buffer, name, getattr(self, name))
        return buffer


class Motion:
    """One source's direction, its `rate` along the horizon, and their variances."""

    def __init__(self, seen: Detection, model: MotionModel) -> None:
        self._bank = bank = model.blank.copy()
        LAYOUT.assign(bank, "axes", seen.direction)
        filters = LAYOUT.view(bank, "filters", 2 * len(model.weights))
        filters[::2, PLACE_VARIANCE], filters[1::2, PLACE_VARIANCE] = seen.across, seen.up
        filters[::2, RATE_VARIANCE] = model.rate_variances
        filters[1::2, RATE_VARIANCE] = model.rate_variances * _climb(model.climb, seen.direction[2])
        self.predict(0.0)

    def predict(self, elapsed_s: float) -> None:
        """Move on in time. Without detections it slows down, and after `coast_s` it rests."""
        summary = _predict(self._bank, elapsed_s)
        self.direction, self.rate, self.across, self.up, self.rate_variance = summary

    def likelihood(self, seen: Detection) -> float:
        """The density of a detection, for each steradian."""
        return _compare(self._bank, *seen.direction, seen.across, seen.up, seen.age_s)[2]

    def update(self, seen: Detection, blur: float = 0.0) -> None:
        """Take in a detection, as if its variances were larger by `blur`."""
        summary = _update(
            self._bank, *seen.direction, seen.across + blur, seen.up + blur, seen.age_s
        )
        self.direction, self.rate, self.across, self.up, self.rate_variance = summary

    def offset(self, direction: Vector) -> tuple[float, float]:
        """The arcs along the horizon and upward that lead to `direction`."""
        return _compare(self._bank, *direction, 1.0, 1.0, 0.0)[:2]


def _climb(on_horizon: float, height: float) -> float:
    """Overhead, one way is like another."""
    return on_horizon + (1 - on_horizon) * math.pow(height, 8.0)


_compiled_climb = subroutine(_climb)


@kernel(_nrt=False, nogil=False)
def _predict(buffer: Buffer, elapsed_s: float) -> _Summary:
    bank = bank_in(buffer)
    coasted_s, coast_s = bank.coasted_s, bank.coast_s
    if coasted_s <= coast_s:
        if coasted_s == 0:
            # Only then: mixing through a silence would blur the place of a source that sits still.
            imm.mix(bank, elapsed_s)
        bank.coasted_s += elapsed_s
        climb = _compiled_climb(bank.climb, bank.axes[DIRECTION, 2])
        imm.predict(bank, minimum(elapsed_s, coast_s), 2 * coasted_s / coast_s / coast_s, climb)
        for row in range(2 * bank.count if bank.coasted_s > coast_s else 0):
            bank.filters[row, RATE] = bank.filters[row, COVARIANCE] = 0.0
        recentre(bank)
    return _summary(bank)


@kernel(_nrt=False, nogil=False)
def _compare(
    buffer: Buffer, x: float, y: float, z: float, across: float, up: float, age_s: float
) -> tuple[float, float, float]:
    """The offset of a detection, and its density."""
    bank, whole = bank_in(buffer), 0.0
    (east, north), square = offset(bank, x, y, z), bank.axes[DIRECTION, 2] * bank.axes[DIRECTION, 2]
    # A flat array is surer of a high source.
    up += bank.slack[0] + (1 - square) * (1 - square) * (bank.slack[1] - bank.slack[0])
    across += bank.slack[0] + minimum(2 * maximum(bank.wander - _LEAST_WANDER, 0.0), bank.restless)
    dof = maximum(_GATE_DOF, bank.dof)
    up_dof = bank.dof + square * square * (dof - bank.dof)
    for m in range(bank.count):
        sideways = imm.density(bank, 2 * m, east, across, age_s, dof)
        whole += bank.weights[m] * sideways * imm.density(bank, 2 * m + 1, north, up, age_s, up_dof)
    return east, north, whole


@kernel(_nrt=False, nogil=False)
def _update(
    buffer: Buffer, x: float, y: float, z: float, across: float, up: float, age_s: float
) -> _Summary:
    bank = bank_in(buffer)
    east, north = offset(bank, x, y, z)
    imm.update(bank, east, north, across, up, age_s)
    recentre(bank)
    bank.coasted_s = 0.0
    bank.lead *= 1 - _WANDER_STEP
    bank.wander += _WANDER_STEP * (bank.lead * bank.lead - bank.wander)
    return _summary(bank)


@subroutine
def _summary(bank: Bank) -> _Summary:
    axes, mean = bank.axes, bank.merged
    direction = axes[DIRECTION, 0], axes[DIRECTION, 1], axes[DIRECTION, 2]
    return (
        direction,
        mean[0, RATE],
        mean[0, PLACE_VARIANCE],
        mean[1, PLACE_VARIANCE],
        mean[0, RATE_VARIANCE],
    )
