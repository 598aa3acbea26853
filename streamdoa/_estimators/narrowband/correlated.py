"""Removes the bias that a diagonal Γ gives to sources whose waveforms are alike.

The search ignores correlation, as the paper does. That pulls close, correlated sources together.
So their directions get a last fit with no prior on the waveforms, in which each principal component
of those counts as far as it stands above the noise, as in weighted subspace fitting (Viberg and
Ottersten, 1991). The next window starts from the fit before it.
"""

import math

from ..._compiler.jit import subroutine
from ..._compiler.lanes import LANES, inner, total, zeros
from ..._compiler.memory import from_column, load
from .work import Work

_EXPONENT = 14.0  # exp(−this) is the chance that two independent waveforms pass as correlated
_LEAST_CORRELATION = 0.5
_NO_PRIOR = 1e4  # times the power
# A component λ times as strong as noise has the weight λ / (λ + this). That is near the ideal
# 1 − 1 / λ, and stays positive when few snapshots leave λ under 1.
_HALF_WEIGHT = 3.0


@subroutine
def are_correlated(work: Work) -> bool:
    gram, moments, most = from_column(work.table, work.padded), work.moments, 0.0
    for i in range(work.count):
        for j in range(i):
            both = moments[i, j] + gram[i, j]
            sizes = (moments[i, i] + gram[i, i]).real * (moments[j, j] + gram[j, j]).real
            most = max(most, (both.real**2 + both.imag**2) / sizes)
    if most < _LEAST_CORRELATION**2:
        return False
    squares = whole = 0.0  # A few loud snapshots can make any two waveforms look alike.
    for column in range(work.length):
        power = 0.0
        for k in range(work.count):
            amplitude = work.table[k, column]
            power += (amplitude.real**2 + amplitude.imag**2) / moments[k, k].real
        power *= work.weights[column]
        whole, squares = whole + power, squares + power * power
    return (whole * whole / squares - 1) * -math.log(max(1 - most, 1e-12)) > _EXPONENT


@subroutine
def lift_prior(work: Work) -> None:
    """Save the sources, and have `refine` move their directions alone."""
    for k in range(work.count):
        for field in range(4):
            work.saved[k, field] = work.sources[k, field]
        work.sources[k, 3] *= _NO_PRIOR
    work.unshrunk = 1


@subroutine
def weigh_slopes(work: Work) -> None:
    """Set `slope` for the last fit, from the amplitudes S (S + 3 M)⁻¹ X, where S is `moments`."""
    count, table, gram = work.count, work.table, from_column(work.table, work.padded)
    left, right = work.mixture, work.factor  # The scan, which owns them, is over.
    for i in range(count):
        for j in range(count):
            right[i, j] = work.moments[i, j]
            left[i, j] = right[i, j] + _HALF_WEIGHT * gram[i, j]
    for i in range(count):
        inverse = 1 / max(left[i, i].real, 1e-300)
        for j in range(count):
            left[i, j], right[i, j] = left[i, j] * inverse, right[i, j] * inverse
        for row in range(count):
            multiple = left[row, i] * (row != i)
            for j in range(count):
                left[row, j] = left[row, j] - multiple * left[i, j]
                right[row, j] = right[row, j] - multiple * right[i, j]
    for i in range(count):
        work.slope[i] = 0.0
        for row in range(count + i, count * (1 + work.angles), count):
            sums = zeros(LANES)
            for column in range(0, work.padded, LANES):
                pull = load(table, (row, column)) * load(work.weights, column)
                for j in range(count):
                    sums += inner(right[j, i] * pull, load(table, (j, column)))
            work.slope[row] = 2 * total(sums) / (work.snapshots * work.noise)


@subroutine
def restore_prior(work: Work, fields: int) -> None:
    """Put back the last `fields` of each saved source: 1 is its power, and 4 all of it."""
    for k in range(work.count * work.unshrunk):
        for field in range(4 - fields, 4):
            work.sources[k, field] = work.saved[k, field]
