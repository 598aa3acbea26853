"""Interacting multiple models (Blom and Bar-Shalom, 1988), on a plane that touches the sphere.

Each model is a Kalman filter of place and rate along two axes: the horizon, and upward. A bank of
them is (models, 2, 5): the columns are PLACE, RATE, their variances and their covariance.
"""

import math

from .._estimators.jit import inlined, kernel
from .._types import Floats

PLACE, RATE, PLACE_VARIANCE, COVARIANCE, RATE_VARIANCE = range(5)
# The columns of a table of models, which then has each model's rate of switching to each other.
DRIFT, ACCELERATION, DAMPING, SWITCHING = range(4)


@kernel(_nrt=False)
def predict(
    bank: Floats, models: Floats, elapsed_s: float, damping: float, across: float, up: float
) -> None:
    """Move each filter on, with `damping` more and these shares of its process noise."""
    for m in range(len(bank)):
        kept = math.exp(-elapsed_s * (models[m, DAMPING] + damping))
        for axis in range(2):
            state, share = bank[m, axis], elapsed_s * (up if axis else across)
            noise = share * models[m, ACCELERATION]
            rate, covariance = kept * state[RATE], kept * state[COVARIANCE]
            variance = kept * kept * state[RATE_VARIANCE]
            state[PLACE] += elapsed_s * rate
            state[PLACE_VARIANCE] += share * models[m, DRIFT] + elapsed_s * (
                2 * covariance + elapsed_s * (variance + noise / 3)
            )
            state[RATE], state[RATE_VARIANCE] = rate, variance + noise
            state[COVARIANCE] = covariance + elapsed_s * (variance + noise / 2)


@kernel(_nrt=False)
def mix(bank: Floats, weights: Floats, models: Floats, elapsed_s: float, room: Floats) -> None:
    """Let the source switch models. `room` is as large as `bank`, with a sixth column."""
    count = len(bank)
    for to in range(count):
        total = 1e-300
        for axis in range(2):
            for column in range(5):
                room[to, axis, column] = 0
        for source in range(count):
            share = weights[source] * _switched(models, source, to, elapsed_s)
            total += share
            for axis in range(2):
                _add(room[to, axis], bank[source, axis], share)
        room[to, 0, 5] = total
    for m in range(count):
        weights[m] = room[m, 0, 5]
        for axis in range(2):
            _central(bank[m, axis], room[m, axis], weights[m])


@kernel(_nrt=False)
def likelihood(
    bank: Floats,
    weights: Floats,
    east: float,
    north: float,
    across: float,
    up: float,
    age_s: float,
    dof: float,
    up_dof: float,
) -> float:
    """The density of a measurement made `age_s` ago, whose variances are `across` and `up`."""
    total = 0.0
    for m in range(len(bank)):
        sideways = _density(bank[m, 0], east, across, age_s, dof)
        total += weights[m] * sideways * _density(bank[m, 1], north, up, age_s, up_dof)
    return total


@kernel(_nrt=False)
def update(
    bank: Floats,
    weights: Floats,
    east: float,
    north: float,
    across: float,
    up: float,
    age_s: float,
    dof: float,
) -> None:
    """Take in a measurement with Student's t errors, so that a wild one counts for little."""
    total = 0.0
    for m in range(len(bank)):
        weights[m] *= _density(bank[m, 0], east, across, age_s, dof)
        weights[m] = weights[m] * _density(bank[m, 1], north, up, age_s, dof) + 1e-200
        total += weights[m]
        for axis in range(2):
            state = bank[m, axis]
            miss, spread = _innovation(
                state, north if axis else east, up if axis else across, age_s
            )
            spread = max(spread, (dof * spread + miss * miss) / (dof + 1))
            with_place = state[PLACE_VARIANCE] - age_s * state[COVARIANCE]
            with_rate = state[COVARIANCE] - age_s * state[RATE_VARIANCE]
            state[PLACE] += with_place * miss / spread
            state[RATE] += with_rate * miss / spread
            state[PLACE_VARIANCE] -= with_place * with_place / spread
            state[COVARIANCE] -= with_place * with_rate / spread
            state[RATE_VARIANCE] -= with_rate * with_rate / spread
    for m in range(len(bank)):
        weights[m] /= total


@kernel(_nrt=False)
def combine(bank: Floats, weights: Floats, mean: Floats) -> None:
    """Fill in the (2, 5) moments of the whole bank, and count its places from their mean."""
    for axis in range(2):
        for column in range(5):
            mean[axis, column] = 0
        for m in range(len(bank)):
            _add(mean[axis], bank[m, axis], weights[m])
        _central(mean[axis], mean[axis], 1.0)
        for m in range(len(bank)):
            bank[m, axis, PLACE] -= mean[axis, PLACE]


@inlined
def _switched(models: Floats, source: int, to: int, elapsed_s: float) -> float:
    leaving = 1e-12
    for other in range(len(models)):
        leaving += models[source, SWITCHING + other]
    stays = math.exp(-leaving * elapsed_s)
    return stays if source == to else (1 - stays) * float(models[source, SWITCHING + to]) / leaving


@inlined
def _add(sums: Floats, state: Floats, share: float) -> None:
    """Add a state's moments about zero."""
    place, rate = state[PLACE], state[RATE]
    sums[PLACE] += share * place
    sums[RATE] += share * rate
    sums[PLACE_VARIANCE] += share * (state[PLACE_VARIANCE] + place * place)
    sums[COVARIANCE] += share * (state[COVARIANCE] + place * rate)
    sums[RATE_VARIANCE] += share * (state[RATE_VARIANCE] + rate * rate)


@inlined
def _central(state: Floats, sums: Floats, total: float) -> None:
    place, rate = sums[PLACE] / total, sums[RATE] / total
    state[PLACE], state[RATE] = place, rate
    state[PLACE_VARIANCE] = max(sums[PLACE_VARIANCE] / total - place * place, 0.0)
    state[COVARIANCE] = sums[COVARIANCE] / total - place * rate
    state[RATE_VARIANCE] = max(sums[RATE_VARIANCE] / total - rate * rate, 0.0)


@inlined
def _innovation(state: Floats, seen: float, variance: float, age_s: float) -> tuple[float, float]:
    then = state[PLACE_VARIANCE] - age_s * (2 * state[COVARIANCE] - age_s * state[RATE_VARIANCE])
    return seen - state[PLACE] + age_s * state[RATE], max(then, 0.0) + variance


@inlined
def _density(state: Floats, seen: float, variance: float, age_s: float, dof: float) -> float:
    """Student's t, with the Gaussian's height, which is within 10% from 3 degrees of freedom."""
    miss, spread = _innovation(state, seen, variance, age_s)
    tail = -(dof + 1) / 2 * math.log1p(miss * miss / (dof * spread))
    return math.exp(tail) / math.sqrt(2 * math.pi * spread)
