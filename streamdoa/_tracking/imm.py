"""Interacting multiple models (Blom and Bar-Shalom, 1988), on a plane that touches the sphere.

Each model is a Kalman filter of place and rate along two axes: the horizon, and upward.
"""

import math

from .._compiler.jit import subroutine
from .._compiler.lanes import maximum
from .._compiler.memory import Table

# The columns of a filter: its place and rate, their variances and their covariance.
PLACE, RATE, PLACE_VARIANCE, COVARIANCE, RATE_VARIANCE = range(5)
# The columns of a table of models, which then has each model's rate of switching to each other.
DRIFT, ACCELERATION, DAMPING, SWITCHING = range(4)


class Bank:
    """One source's filters. Rows go in pairs: along the horizon, then upward."""

    count: int
    models: Table  # (count, SWITCHING + count)
    weights: Table  # (count + 1, count): the models' probabilities, then room for `mix`
    filters: Table  # (2 × count, 5)
    merged: Table  # (2 × count, 5): see `merge`

    # Where the plane touches, and what `Motion` keeps there. `MotionModel` explains the last five.
    axes: Table  # (3, 3): the direction, east and north
    coasted_s: float
    lead: float  # the arc from the source's recent mean place
    wander: float  # the mean square of that
    climb: float
    slack: Table  # (2,)
    restless: float
    dof: float
    coast_s: float


@subroutine
def predict(bank: Bank, elapsed_s: float, damping: float, climb: float) -> None:
    """Move each filter on, with `damping` more, and upward with that share of its process noise."""
    filters, models = bank.filters, bank.models
    for row in range(2 * bank.count):
        kept = math.exp(-elapsed_s * (models[row >> 1, DAMPING] + damping))
        share = elapsed_s * climb if row & 1 else elapsed_s
        noise, drift = share * models[row >> 1, ACCELERATION], share * models[row >> 1, DRIFT]
        covariance, variance = (
            kept * filters[row, COVARIANCE],
            kept * kept * filters[row, RATE_VARIANCE],
        )
        filters[row, RATE] *= kept
        filters[row, PLACE] += elapsed_s * filters[row, RATE]
        filters[row, PLACE_VARIANCE] += drift + elapsed_s * (
            2 * covariance + elapsed_s * (variance + noise / 3)
        )
        filters[row, COVARIANCE] = covariance + elapsed_s * (variance + noise / 2)
        filters[row, RATE_VARIANCE] = variance + noise


@subroutine
def mix(bank: Bank, elapsed_s: float) -> None:
    """Let the source switch models."""
    count, weights, models = bank.count, bank.weights, bank.models
    for source in range(count):
        leaving = 1e-12
        for to in range(count):
            leaving += models[source, SWITCHING + to]
        stays = math.exp(-leaving * elapsed_s)
        for to in range(count):
            share = (
                stays if source == to else (1 - stays) * models[source, SWITCHING + to] / leaving
            )
            weights[1 + to, source] = weights[source] * share
    for to in range(count):
        weights[to] = merge(bank, 1 + to, to)
    for row in range(2 * count):
        for column in range(5):
            bank.filters[row, column] = bank.merged[row, column]


@subroutine
def merge(bank: Bank, shares: int, pair: int) -> float:
    """Fill a pair of `merged` with the moments of all filters, by that row of `weights`.

    Returns:
        The sum of that row.
    """
    filters, merged, whole = bank.filters, bank.merged, 0.0
    for axis in range(2):
        whole, place, rate, square, product, rate_square = 1e-300, 0.0, 0.0, 0.0, 0.0, 0.0
        for m in range(bank.count):
            row, share = 2 * m + axis, bank.weights[shares, m]
            x, v = filters[row, PLACE], filters[row, RATE]
            whole, place, rate = whole + share, place + share * x, rate + share * v
            square += share * (filters[row, PLACE_VARIANCE] + x * x)
            product += share * (filters[row, COVARIANCE] + x * v)
            rate_square += share * (filters[row, RATE_VARIANCE] + v * v)
        row, place, rate = 2 * pair + axis, place / whole, rate / whole
        merged[row, PLACE], merged[row, RATE] = place, rate
        merged[row, PLACE_VARIANCE] = maximum(square / whole - place * place, 0.0)
        merged[row, COVARIANCE] = product / whole - place * rate
        merged[row, RATE_VARIANCE] = maximum(rate_square / whole - rate * rate, 0.0)
    return whole


@subroutine
def density(bank: Bank, row: int, seen: float, variance: float, age_s: float, dof: float) -> float:
    """Of one filter, for a measurement made `age_s` ago.

    It is Student's t with the Gaussian's height, which is within 10% from 3 degrees of freedom.
    """
    miss, spread = _innovation(bank, row, seen, variance, age_s)
    tail = -(dof + 1) / 2 * math.log1p(miss * miss / (dof * spread))
    return math.exp(tail) / math.sqrt(2 * math.pi * spread)


@subroutine
def update(bank: Bank, east: float, north: float, across: float, up: float, age_s: float) -> None:
    """Take in a measurement with Student's t errors, so that a wild one counts for little."""
    filters, weights, dof, whole = bank.filters, bank.weights, bank.dof, 0.0
    for row in range(2 * bank.count):
        seen, variance = (north, up) if row & 1 else (east, across)
        weights[row >> 1] = (
            weights[row >> 1] * density(bank, row, seen, variance, age_s, dof) + 1e-200
        )
        whole += weights[row >> 1] if row & 1 else 0.0
        miss, spread = _innovation(bank, row, seen, variance, age_s)
        spread = maximum(spread, (dof * spread + miss * miss) / (dof + 1))
        with_place = filters[row, PLACE_VARIANCE] - age_s * filters[row, COVARIANCE]
        with_rate = filters[row, COVARIANCE] - age_s * filters[row, RATE_VARIANCE]
        filters[row, PLACE] += with_place * miss / spread
        filters[row, RATE] += with_rate * miss / spread
        filters[row, PLACE_VARIANCE] -= with_place * with_place / spread
        filters[row, COVARIANCE] -= with_place * with_rate / spread
        filters[row, RATE_VARIANCE] -= with_rate * with_rate / spread
    for m in range(bank.count):
        weights[m] /= whole


@subroutine
def _innovation(
    bank: Bank, row: int, seen: float, variance: float, age_s: float
) -> tuple[float, float]:
    filters = bank.filters
    lost = age_s * (2 * filters[row, COVARIANCE] - age_s * filters[row, RATE_VARIANCE])
    miss = seen - filters[row, PLACE] + age_s * filters[row, RATE]
    return miss, maximum(filters[row, PLACE_VARIANCE] - lost, 0.0) + variance
