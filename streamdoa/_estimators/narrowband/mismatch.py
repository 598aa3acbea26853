"""Measures the sensors' errors, and finds the sources that they explain. See `..mismatch`."""

import math

from ..._compiler.jit import inlined, subroutine
from ..._compiler.lanes import LANES, if_above, inner, total, zeros
from ..._compiler.memory import from_column, load, store
from .. import mismatch as rules
from .gains import threshold
from .work import Work

_noise_limit = inlined(rules.noise_limit)
_may_be_phantom = inlined(rules.may_be_phantom)
_phantom_height = inlined(rules.phantom_height)


@inlined
def _square(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inlined
def _freedom(work: Work) -> float:
    return work.sensors - work.count * (1 + work.angles / 4)


@inlined
def _strongest(work: Work) -> int:
    best = 0
    for k in range(1, work.count):
        if work.moments[k, k].real > work.moments[best, best].real:
            best = k
    return best


@inlined
def correlate(work: Work, k: int, share: float) -> None:
    """Set `regression`: `share` × Σ w y x* for waveform k, and A times `_unshrink`'s result."""
    model, count = from_column(work.data, work.padded), work.count
    for n in range(work.sensors):
        real = imag = zeros(LANES)
        for column in range(0, work.padded, LANES):
            a = load(work.data, (n, column))
            b = load(work.table, (k, column)) * load(work.weights, column)
            real += inner(a, b)
            imag += a.imag * b.real - a.real * b.imag
        modelled = 0j
        for j in range(count):
            modelled += model[n, j] * work.mixture[j, count]
        work.regression[0, n] = complex(total(real) * share, total(imag) * share)
        work.regression[1, n] = modelled


@inlined
def steering_energy(work: Work, k: int) -> float:
    """aᴴa, which whitening takes away from N."""
    energy = 0.0
    for n in range(work.sensors):
        energy += _square(work.data[n, work.padded + k])
    return energy


@inlined
def _unshrink(work: Work, k: int) -> bool:
    """Put in `mixture`'s last column the least-squares amplitudes' covariance with waveform k.

    It is P (P − M)⁻¹ times that of the amplitudes X. False if two sources coincide.
    """
    count, system, gram = work.count, work.mixture, from_column(work.table, work.padded)
    for i in range(count):
        for j in range(count):
            system[i, j] = (1.0 if i == j else 0.0) - gram[i, j] * (1 / work.fitted_snr[j])
        system[i, count] = work.moments[i, k]
    for i in range(count):
        if not system[i, i].real > 1e-9:
            return False
        inverse = 1 / system[i, i].real
        for j in range(i + 1, count + 1):
            system[i, j] = system[i, j] * inverse
            for row in range(count):
                if row != i:
                    system[row, j] = system[row, j] - system[row, i] * system[i, j]
    return True


@subroutine
def measure_errors(work: Work) -> None:
    """Set `residuals`, and the errors' variances, which are 0 unless they stand out from noise."""
    work.error_variance = work.phase_error_variance = 0.0
    best, share = _strongest(work), 1 / (work.snapshots * work.noise)
    chance = squares = zeros(LANES)
    for column in range(0, work.padded, LANES):
        whole = rest = load(work.distance, column)
        for k in range(work.count):
            amplitude = load(work.table, (k, column))
            rest -= inner(amplitude, amplitude) * (1 / work.fitted_snr[k])
        rest = if_above(rest, 0.0, rest, 1e-6 * whole)
        store(work.residuals, column, rest)
        if work.count:
            amplitude, weight = load(work.table, (best, column)), load(work.weights, column) * share
            power = inner(amplitude, amplitude) * weight
            chance += power * (weight * rest)
            squares += power * power
    freedom = _freedom(work)
    if work.count == 0 or freedom < 0.5 or not _unshrink(work, best):
        return
    correlate(work, best, share)
    found = signal = 0.0
    for n in range(work.sensors):
        found += _square(work.regression[0, n] - work.regression[1, n])
        signal += _square(work.regression[1, n])
    # Each snapshot's product with itself is noise, whatever its tails. The rest has a mean of 0.
    noise, pairs = total(chance), 1 - total(squares) / work.moments[best, best].real ** 2
    if not (found > noise * _noise_limit(freedom) and pairs > 0):
        return
    phases = 0.0
    for n in range(work.sensors):
        modelled = work.regression[1, n]
        phases += (work.regression[0, n] * modelled.conjugate()).imag ** 2 / (
            _square(modelled) + 1e-300
        )
    unit = work.sensors / (signal * freedom * pairs)
    work.error_variance = (found - noise) * unit
    work.phase_error_variance = min(max(phases - noise / 2, 0.0), found - noise) * unit


@subroutine
def error_inflation(work: Work, k: int) -> float:
    """What the errors add to source k's covariance, over the inverse information of a snapshot.

    Its own phase errors move it, and so do all errors of the sources that share its waveform.
    """
    if work.error_variance == 0:
        return 0.0
    own, others = work.moments[k, k].real, 0.0
    for j in range(work.count):
        if j != k:
            chance = work.moments[j, j].real / work.snapshots
            others += _square(work.moments[j, k]) / (own + 1e-300) - chance
    return float(2 * work.phase_error_variance * own + work.error_variance * max(others, 0.0))


@inlined
def _own_power(work: Work, k: int) -> float:
    """q / s for source k, as the scan would give it if that source were not in the model."""
    spread = max(from_column(work.table, work.padded)[k, k].real, 1e-300)
    return float(work.moments[k, k].real / max(spread * (1 - spread / work.fitted_snr[k]), 1e-300))


@inlined
def _independent_share(work: Work, k: int) -> tuple[float, int]:
    """The share of waveform k that the stronger ones do not explain, and how many those are."""
    count, moments, rest, stronger = work.count, work.moments, work.mixture, 0
    for i in range(count):
        for j in range(count):
            rest[i, j] = moments[i, j]
    for i in range(count):
        size = moments[i, i].real
        if size > moments[k, k].real and rest[i, i].real > 1e-9 * size:
            stronger += 1
            for row in range(count):
                if row > i or row == k:
                    multiple = rest[row, i] * (1 / rest[i, i].real)
                    for j in range(count):
                        if j != i:
                            rest[row, j] = rest[row, j] - multiple * rest[i, j]
    return max(rest[k, k].real, 0.0) / (moments[k, k].real + 1e-300), stronger


@subroutine
def find_phantom(work: Work) -> tuple[int, float]:
    """The last source that the errors explain, or -1, and the least `phantom_height` of any."""
    best, whole, coherent = _strongest(work), 0.0, 0.0
    strongest = work.moments[best, best].real
    for k in range(work.count):
        whole += work.moments[k, k].real
        coherent += _square(work.moments[k, best]) / (strongest + 1e-300)
    phantom, lowest, measured = -1, math.inf, False
    for k in range(work.count):
        own = _own_power(work, k)
        if k == best or not _may_be_phantom(own, strongest, whole, work.sensors):
            continue
        if not measured:
            measure_errors(work)
            measured = True
        if work.error_variance == 0:
            break
        share, stronger = _independent_share(work, k)
        spare = max(work.snapshots - stronger, 1.0)
        ratio = max(own * share * work.snapshots / spare, 1.0)
        height = _phantom_height(
            work.moments[k, k].real * steering_energy(work, k),
            own,
            own * (1 - share) - ratio * stronger / work.snapshots,
            strongest,
            coherent,
            work.error_variance,
            work.sensors,
            _freedom(work),
            spare * (ratio - 1 - math.log(ratio)) > threshold(work, work.count),
        )
        if height > -1:
            phantom, lowest = k, min(lowest, height)
    return phantom, lowest
