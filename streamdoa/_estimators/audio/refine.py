"""Moves one source off the grid by Newton steps."""

import math

from ..._compiler.jit import subroutine
from ..._compiler.lanes import SINGLE_LANES, inner, maximum, minimum, total, zeros
from ..._compiler.memory import Buffer, load, store
from .arithmetic import power
from .lookup import is_by_angles, turn
from .mixture import SOURCE_FRACTION, base
from .wavefront import project, vector_row
from .work import CURVATURE, VARIANCE, Work

# Sound that bends round a housing takes up to (1 + π/2) / 2 times the free-field delay.
MOST_SLOWNESS = 1.3

_CURVATURE_PRIOR = 1.0  # the inverse variance of a wavefront's curvature, in m²


@subroutine
def sum_slopes(work: Work, at: int, k: int, slot: int, count: int, least_held: float) -> None:
    """Fill in `sums` for source `k` with the vectors of `at`, over `count` frames from `slot` on.

    They are the gradient, and the Hessian as a bound less the spread of the cells' gradients.
    A block of a frame in which the source holds no more weight than `least_held` is passed over.
    The others get new ratios for `at` on the way. `mix` must be as `weigh` left it.
    """
    sensors, frames, freedom, sharpness = work.sensors, work.frames, work.freedom, work.sharpness
    vectors, unit, sums, slopes = work.vectors, work.unit, work.sums, work.slopes
    ratios, mix, weight, least = work.ratios, work.mix, work.weight, work.least_base
    odds, steepness = 1 / work.shares[k] - 1, 2 * SOURCE_FRACTION * sharpness / least
    spreads, own = freedom * (freedom + 1), at * work.blocks * frames
    for row in range(2 * spreads):
        store(sums, row, zeros(SINGLE_LANES))
    for block in range(work.blocks):
        vector, stiffness = vector_row(work, at, block), zeros(SINGLE_LANES)
        for t in range(slot, slot + count):
            cell = block * frames + (t if t < frames else t - frames)
            others, ratio = odds * load(mix, cell), load(ratios, k * work.blocks * frames + cell)
            if total(load(weight, cell) * ratio / (ratio + others)) <= least_held:
                continue
            product = project(vectors, vector, unit, cell * sensors, sensors)
            root = base(product, least)
            ratio = power(root, sharpness)
            store(ratios, own + cell, ratio)
            owned, steep = ratio / (ratio + others), steepness * root
            pull = load(weight, cell) * owned * steep
            stiffness += pull * inner(product, product)
            spread = pull * steep * (1 + 1 / sharpness - owned)
            for i in range(freedom):
                moved = project(vectors, vector + (1 + i) * sensors, unit, cell * sensors, sensors)
                slope, row = inner(product, moved), i * (freedom + 1)
                store(slopes, i, slope)
                store(sums, row + freedom, load(sums, row + freedom) + pull * slope)
                for j in range(i + 1):
                    both = spread * slope * load(slopes, j)
                    store(sums, spreads + row + j, load(sums, spreads + row + j) + both)
        for i in range(freedom):
            for j in range(i + 1):
                one, other = vector + (1 + i) * sensors, vector + (1 + j) * sensors
                both, row = (
                    project(vectors, one, vectors, other, sensors).real,
                    i * (freedom + 1) + j,
                )
                store(sums, row, load(sums, row) + stiffness * both)


@subroutine
def step(work: Work, k: int, lookup: Buffer | None) -> float:
    """Move a place uphill by `sums`, and set its variance. Returns the grid steps that it went."""
    sources, system, freedom, dimensions = work.sources, work.system, work.freedom, work.dimensions
    # Far from the peak a Newton step overshoots, and the bound on the Hessian takes over.
    trust = 1.0
    while not _solve(work, k, trust) and trust > 0:
        trust -= 0.25
    variance, size = 0.0, 1e-12
    for axis in range(dimensions):
        size += system[axis, freedom] * system[axis, freedom]
        variance = maximum(variance, 1 / system[axis, axis])
    sources[k, VARIANCE], scale = variance, minimum(1.0, work.spacing / math.sqrt(size))
    if lookup is not None:  # noqa: SIM102  (Numba prunes only a test that stands alone)
        if is_by_angles(lookup):
            up = scale * system[1, freedom] if dimensions == 2 else 0.0
            return turn(work, k, scale * system[0, freedom], up, lookup) / work.spacing
    if freedom > dimensions:
        curvature = sources[k, CURVATURE] + scale * system[dimensions, freedom]
        sources[k, CURVATURE] = minimum(maximum(curvature, 0.0), work.most_curvature)
    length, moved = 1e-12, 0.0
    for axis in range(dimensions):
        system[axis, freedom] = there = sources[k, axis] + scale * system[axis, freedom]
        length += there * there
    length, least = math.sqrt(length), 1 / MOST_SLOWNESS if dimensions == 3 else 0.0
    for axis in range(dimensions):
        there = system[axis, freedom] * minimum(maximum(length, least), MOST_SLOWNESS) / length
        moved += (there - sources[k, axis]) * (there - sources[k, axis])
        sources[k, axis] = there
    return math.sqrt(moved) / work.spacing


@subroutine
def _solve(work: Work, k: int, trust: float) -> bool:
    """Eliminate in bound − trust × spread. False if a step could overshoot."""
    system, sums, size, sound = work.system, work.sums, work.freedom, True
    for i in range(size):
        for j in range(size + 1):
            row = j * (size + 1) + i if i < j < size else i * (size + 1) + j
            bound, spread = load(sums, row), load(sums, size * (size + 1) + row)
            system[i, j] = total(bound - trust * spread)
        work.bound[i] = total(load(sums, i * (size + 2)))
    if size > work.dimensions:
        work.bound[size - 1] += _CURVATURE_PRIOR
        system[size - 1, size - 1] += _CURVATURE_PRIOR
        system[size - 1, size] -= _CURVATURE_PRIOR * work.sources[k, CURVATURE]
    for i in range(size):
        sound &= system[i, i] > 0.6 * work.bound[i]
        system[i, i] = maximum(system[i, i], maximum(0.01 * work.bound[i], 1e-6))
        for row in range(size):
            factor = system[row, i] / system[i, i] if row != i else 0.0
            for j in range(i, size + 1):
                system[row, j] -= factor * system[i, j]
    for i in range(size):
        system[i, size] /= system[i, i]
    return sound
