"""Looks over the coarse grid for power that the sources do not explain."""

import math

from ..._compiler.jit import subroutine
from ..._compiler.lanes import LANES, SINGLE_LANES, if_above, inner, join, root, zeros
from ..._compiler.memory import Table, from_column, load, store
from .work import Work

_ROUNDING = 1e-5  # of aᴴa. Below this, σ² s is lost in single precision.


@subroutine
def _prepare(work: Work) -> None:
    """Fill `probes` with the weighted residual, then a square root of A M Aᴴ.

    Both are formed in double precision. What follows has little to cancel, and runs in single.
    """
    count, padded, data, table = work.count, work.padded, work.data, work.table
    model, probes, factor = from_column(data, padded), work.probes, work.factor
    share = 1 / (work.snapshots * work.scale)
    for column in range(0, padded, LANES):
        weight = root(load(work.weights, column) * share)
        for n in range(work.sensors):
            rest = load(data, (n, column))
            for k in range(count):
                rest -= model[n, k] * load(table, (k, column))
            store(probes, (n, column), rest * weight)
    for k in range(count):
        size = math.sqrt(work.pivots[k])
        for j in range(count):
            value = factor[k, j] if j <= k else 0j
            work.mixture[j, k] = complex(size * value.real, -size * value.imag)
    for j in range(count):
        work.mixture[j, count] = 0.0
    for column in range(0, count, LANES):
        for n in range(work.sensors):
            mixed = join(zeros(LANES), zeros(LANES))
            for j in range(count):
                mixed += model[n, j] * load(work.mixture, (j, column))
            store(probes, (n, padded + column), mixed)


@subroutine
def scan(work: Work) -> None:
    """Set `ratios` to q / s, where s = aᴴΣ⁻¹a and q = aᴴΣ⁻¹RΣ⁻¹a, at each point and mirror."""
    _prepare(work)
    sensors, probes, dictionary = work.sensors, work.probes, work.dictionary
    mirrors = work.blocks * SINGLE_LANES
    for block in range(work.blocks):
        at, first_row = block * SINGLE_LANES, block * sensors
        power = mirror_power = here = mirror = zeros(SINGLE_LANES)
        for start, stop in ((0, work.length), (work.padded, work.padded + work.count)):
            power, mirror_power = here, mirror
            even = odd = zeros(SINGLE_LANES)
            for column in range(start, stop, 2):
                a = b = c = d = join(zeros(SINGLE_LANES), zeros(SINGLE_LANES))
                for n in range(sensors):
                    lanes = load(dictionary, (first_row + n, 0))
                    first, second = probes[n, column], probes[n, column + 1]
                    a += first.real * lanes
                    b += first.imag * lanes
                    c += second.real * lanes
                    d += second.imag * lanes
                # |aᴴe|² and |aᵀe|² differ only in the sign of their cross terms.
                even += (inner(a, a) + inner(b, b)) + (inner(c, c) + inner(d, d))
                odd += (a.imag * b.real - a.real * b.imag) + (c.imag * d.real - c.real * d.imag)
            here, mirror = even - 2.0 * odd, even + 2.0 * odd
        length = load(work.lengths, at)
        least = _ROUNDING * length
        for place, q, s in (
            (at, power, length - here),
            (mirrors + at, mirror_power, length - mirror),
        ):
            s = if_above(s, least, s, least)
            store(work.unexplained, place, s)
            store(work.ratios, place, q / s)


@subroutine
def peak(work: Work, allowed: Table) -> tuple[int, float]:
    """The point with the highest ratio among those `allowed`, and that ratio or -1."""
    tops = zeros(SINGLE_LANES) - 1.0
    starts = zeros(SINGLE_LANES)
    for at in range(0, 2 * work.blocks * SINGLE_LANES, SINGLE_LANES):
        lanes = if_above(load(allowed, at), 0.0, load(work.ratios, at), -1.0)
        starts = if_above(lanes, tops, at, starts)
        tops = if_above(lanes, tops, lanes, tops)
    store(work.lane_peaks, (0, 0), tops)
    store(work.lane_peaks, (1, 0), starts)
    best, top = 0, -1.0
    for lane in range(SINGLE_LANES):
        if work.lane_peaks[0, lane] > top:
            best, top = lane, work.lane_peaks[0, lane]
    return int(work.lane_peaks[1, best]) + best, top
