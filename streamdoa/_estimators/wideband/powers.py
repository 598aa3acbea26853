"""Fits each frequency's weights, σ² and γ, with the directions held.

With G = Γ / σ², the kernels work with P = σ² Σ⁻¹ = (I + A G Aᴴ)⁻¹, but never form it. They keep
the `table` Aᴴ P [Y A D], whose columns are the snapshots, the steering vectors and their
derivatives. A change in one source's power changes that by a matrix of rank one, and its best power
has a closed form (Tipping and Faul, 2003).
"""

from ..._compiler.jit import kernel, subroutine
from ..._compiler.lanes import LANES, Lanes, if_above, inner, maximum, minimum, total, zeros
from ..._types import Floats
from .algebra import (
    COUNT,
    DISTANCE,
    ENERGY,
    NOISE,
    SHARE,
    TINY,
    WEIGHT,
    dot,
    gain,
    moment,
    subtract,
)
from .blocks import complexes, reals

# The loss's `terms`, the number of sensors, b, and 1 for Tyler's loss.
LossTerms = tuple[float, float, float, float, float, float]

_NOISE_FLOOR = 1e-7  # of a frequency's power
_MOST_SNR = 1e10  # over the whole array. Past it, rounding would spoil the table.
_CEILING, _RATIO = range(2)
_SETTLED = LANES * 0.05**2  # the sum of the squares of a sweep's relative changes


@kernel(_nrt=False)
def fit_powers(
    all_rows: Floats,
    tables: Floats,
    all_snr: Floats,
    all_snapshots: Floats,
    all_bins: Floats,
    spare: Floats,
    loss: LossTerms,
    sweeps: int,
    gains: Floats,
) -> bool:
    """Start from the `snr` G, and put each source's gain into `gains`. True if all came to rest.

    `spare` is (1, 2, sources, 8).
    """
    sources, length, sensors = all_snr.shape[1], all_snapshots.shape[2], all_rows.shape[2]
    settled = True
    for block in range(all_rows.shape[0]):
        rows, table = complexes(all_rows, block), complexes(tables, block)
        snr, bins = reals(all_snr, block), reals(all_bins, block)
        snapshots, work = reals(all_snapshots, block), reals(spare, 0)
        count = zeros(LANES)
        for n in range(length):
            energy = dot(rows, n, rows, n, sensors).real
            snapshots[ENERGY, n] = snapshots[DISTANCE, n] = energy
            count += if_above(energy, TINY, 1.0, 0.0)
        bins[COUNT] = count
        for k in range(sources):
            for j in range(table.shape[1]):
                table[k, j] = dot(rows, length + k, rows, j, sensors)
            work[_CEILING, k] = _MOST_SNR / maximum(table[k, length + k].real, TINY)
        for k in range(sources):
            add_power(table, snapshots, k, sources, snr[k])
        for sweep in range(sweeps):
            reweigh(snapshots, count, loss)
            noise = fit_noise(table, snapshots, snr, count, loss[3])
            change = bins[NOISE] / noise - 1.0
            bins[NOISE], moved = noise, change * change * if_above(count, 0.0, 1.0, 0.0)
            for k in range(sources):
                own = maximum(table[k, length + k].real, TINY)
                kept = maximum(1.0 - snr[k] * own, 1 / _MOST_SNR)  # of aᴴPa without this source
                ratio = moment(table, k, k, snapshots) / (own * kept)
                ratio = minimum(maximum(ratio, 1.0), _MOST_SNR)
                step = minimum((ratio - 1.0) * kept / own, work[_CEILING, k]) - snr[k]
                add_power(table, snapshots, k, sources, step)
                snr[k] += step
                moved += step * step * own * own
                work[_RATIO, k] = ratio
            if total(moved) < _SETTLED:
                break
            settled &= sweep < sweeps - 1
        for k in range(sources):
            gains[k] = gain(work[_RATIO, k]) + (gains[k] if block else 0.0)
    return settled


@subroutine
def add_power(table: Lanes, snapshots: Lanes, k: int, sources: int, step: Lanes) -> None:
    """Update the table and the distances for `snr[k] += step` (Sherman and Morrison, 1950)."""
    length = snapshots.shape[1]
    shrink = 1.0 / maximum(1.0 + step * maximum(table[k, length + k].real, 0.0), 1 / _MOST_SNR)
    factor = step * shrink
    for i in range(sources):
        if i != k:
            subtract(table, i, k, table[i, length + k] * factor)
    for n in range(length):
        snapshots[DISTANCE, n] -= factor * inner(table[k, n], table[k, n])
    for j in range(table.shape[1]):  # Subtracting here too would cancel all the digits.
        table[k, j] *= shrink


@subroutine
def reweigh(snapshots: Lanes, count: Lanes, loss: LossTerms) -> None:
    """The weights u(t) / b, at the scale of Σ for which the mean of t u(t) / b is N.

    Newton's method finds that scale from below. Reweighting alone would close only a small part of
    the gap in each sweep. Under Tyler's loss every scale is such, and the mean weight is made 1.
    """
    height, offset, knee, sensors, consistency, tyler = loss
    top, whole = height / consistency, zeros(LANES)
    for n in range(snapshots.shape[1]):
        whole += snapshots[DISTANCE, n]
    wanted = sensors * count
    scale = wanted / maximum(whole, TINY)
    for _ in range(100):
        weights = found = slope = zeros(LANES)
        for n in range(snapshots.shape[1]):
            energy = snapshots[ENERGY, n]
            distance = scale * maximum(snapshots[DISTANCE, n], 1e-14 * energy)
            weight = if_above(energy, TINY, top / (offset + maximum(distance, knee)), 0.0)
            snapshots[WEIGHT, n], part = weight, weight * distance
            weights += weight
            found += part
            slope += part - if_above(distance, knee, part * part * (1 / top), 0.0)
        if tyler:
            step = (weights - count) / maximum(count, 1.0)
        else:
            step = (wanted - found) / maximum(slope, 1e-3 * wanted + TINY)
        if total(step * step) < 1e-4:
            break
        scale *= maximum(1.0 + step, TINY if tyler else 0.25)


@subroutine
def fit_noise(table: Lanes, snapshots: Lanes, snr: Lanes, count: Lanes, sensors: float) -> Lanes:
    """σ² = tr(P R P) / tr(P) for the weighted covariance R, by way of P² = P − P A G Aᴴ P."""
    length, freedom = snapshots.shape[1], zeros(LANES) + sensors
    left = power = zeros(LANES)
    for n in range(length):
        share = snapshots[SHARE, n] = snapshots[WEIGHT, n] / maximum(count, 1.0)
        left += share * snapshots[DISTANCE, n]
        power += share * snapshots[ENERGY, n]
    for k in range(snr.shape[0]):
        left -= snr[k] * moment(table, k, k, snapshots)
        freedom -= snr[k] * table[k, length + k].real
    noise = maximum(left / maximum(freedom, 1e-14), power * (_NOISE_FLOOR / sensors) + TINY)
    precision = 1.0 / noise
    for n in range(length):
        snapshots[SHARE, n] *= precision
    return noise
