"""Moves all the sources and sets their powers at once, by Fisher scoring."""

import math

from ..._compiler.jit import subroutine
from ..._compiler.lanes import LANES, inner, total, with_lane, zeros
from ..._compiler.memory import from_column, load, store
from .correlated import weigh_slopes
from .projection import project, steer
from .sphere import moved, phase_variance
from .weights import reweight
from .work import Work

LEAST_ARRAY_SNR = 1e-3

_MOST_STEPS = 200
_MOST_PHASE = 0.7  # radians RMS across the array in one step: 0.4 of the way to the first null
_LEAST_PHASE_VARIANCE = 2.0  # so that a small array's steps stay under half a radian
_MOST_FALL = 0.98  # of a power in one step


@subroutine
def _measure(work: Work) -> None:
    """Set `moments`, `noise` and `slope` from the projection and the weights."""
    count, padded, table, weights = work.count, work.padded, work.table, work.weights
    gram, moments, slope = from_column(table, padded), work.moments, work.slope
    share = 1 / work.snapshots
    residual, freedom = work.sensors * work.scale, float(work.sensors)
    for i in range(count):
        for j in range(i + 1):
            real = imag = zeros(LANES)
            for column in range(0, padded, LANES):
                a, b = load(table, (i, column)) * load(weights, column), load(table, (j, column))
                real += inner(a, b)
                imag += a.imag * b.real - a.real * b.imag
            moments[i, j] = complex(total(real) * share, total(imag) * share)
        inverse = 1 / work.fitted_snr[i]
        residual -= moments[i, i].real * inverse
        freedom -= 1 - gram[i, i].real * inverse
    work.freedom = max(freedom, 1e-9)
    work.noise = max(residual, 1e-13 * work.scale) / work.freedom
    precision = 1 / work.noise
    for i in range(count):
        for j in range(i + 1):
            real, imag = moments[i, j].real * precision, moments[i, j].imag * precision
            moments[i, j], moments[j, i] = complex(real, imag), complex(real, -imag)
        slope[i] = (moments[i, i].real + gram[i, i].real) / work.fitted_snr[i] - 1
        for row in range(count + i, count * (1 + work.angles), count):
            sums = zeros(LANES)
            for column in range(0, padded, LANES):
                product = inner(load(table, (row, column)), load(table, (i, column)))
                sums += product * load(weights, column)
            slope[row] = 2 * (total(sums) * share * precision - gram[i, row].real)


@subroutine
def _inform(work: Work, measured: bool) -> None:
    """Fill `system` with the Fisher information of one snapshot, and `slope` beside it.

    With the `measured` covariance of the amplitudes, correlated sources converge as fast as others.
    With the model's, the information is positive definite however far off the powers are.
    """
    count, system, snr = work.count, work.system, work.fitted_snr
    gram, size = from_column(work.table, work.padded), count * (1 + work.angles)
    for j in range(count):
        inverse = 1 / snr[j]
        for i in range(count):
            shared = (snr[i] if i == j else 0.0) - gram[i, j]
            system[i, j] = (shared.real**2 + shared.imag**2) * inverse / snr[i]
            covariance = work.moments[i, j] if measured else shared
            for row in range(count + i, size, count):
                system[row, j] = system[j, row] = 2 * inverse * (gram[j, row] * shared).real
                for column in range(count + j, size, count):
                    both = covariance * gram[column, row] + gram[i, column] * gram[j, row]
                    system[row, column] = 2 * both.real
    for row in range(size):
        # A little more on the diagonal bounds the steps of sources that are weak or coincide.
        if row < count:
            system[row, row] *= 1e12 if work.unshrunk else 1.002
        else:
            tangent = (work.inputs[3, row], work.inputs[4, row], work.inputs[5, row])
            work.phase_variance[row] = _LEAST_PHASE_VARIANCE + phase_variance(work, tangent)
            prior = 0.2 * work.phase_variance[row] / work.snapshots
            system[row, row] = 1.000001 * abs(system[row, row]) + prior
        work.diagonal[row] = system[row, row]
        system[row, size] = work.slope[row]


@subroutine
def _invert(work: Work, size: int) -> bool:
    """Gauss-Jordan elimination in place. False if the information is not positive definite."""
    system, pivot_column = work.system, work.pivot_column
    for k in range(size):
        if not system[k, k] > 1e-9 * work.diagonal[k]:
            return False
        inverse = 1 / system[k, k]
        for row in range(size):
            pivot_column[row] = system[row, k]
        for column in range(0, size + 1, LANES):
            scaled = with_lane(load(system, (k, column)), k - column, 1.0) * inverse
            for row in range(size):
                rest = with_lane(load(system, (row, column)), k - column, 0.0)
                store(system, (row, column), rest - pivot_column[row] * scaled)
            store(system, (k, column), scaled)
    return True


@subroutine
def _hold(work: Work, size: int, i: int, j: int, excess_i: float, excess_j: float) -> None:
    """Take an excess off the steps of parameters i and j, and let the others make up for it."""
    system, pivot_column = work.system, work.pivot_column
    for row in range(size):
        pivot_column[row] = system[row, i] * excess_i + system[row, j] * excess_j
    variance = pivot_column[i] * excess_i + pivot_column[j] * excess_j
    if variance > 0:
        pivot_column[size] = excess_i * excess_i + excess_j * excess_j
        for row in range(size):
            for column in range(0, size + 1, LANES):
                change = load(pivot_column, column) * (pivot_column[row] / variance)
                store(system, (row, column), load(system, (row, column)) - change)


@subroutine
def _step(work: Work, size: int, length: float, commit: bool) -> None:
    """Take the step if `commit`. If not, only adapt it to the bounds that are in its way."""
    count, system, sources, taken = work.count, work.system, work.sources, work.last_step
    for k in range(count):
        snr, change = sources[k, 3], length * system[k, size]
        taken[k] = max(change, -_MOST_FALL, LEAST_ARRAY_SNR / (work.sensors * snr) - 1)
        if not commit and taken[k] > change:
            _hold(work, size, k, k, (change - taken[k]) / length, 0.0)
        i, j = count + k, work.angles * count + k
        first, second = length * system[i, size], length * system[j, size] if j > i else 0.0
        phase = first * first * work.phase_variance[i] + second * second * work.phase_variance[j]
        cut = _MOST_PHASE / math.sqrt(phase) if phase > _MOST_PHASE**2 else 1.0
        end, went_first, went_second = moved(work, k, cut * first, cut * second)
        taken[j] = went_second
        taken[i] = went_first
        if commit:
            sources[k, 0], sources[k, 1], sources[k, 2] = end
            sources[k, 3] = snr * (1 + taken[k])
        elif abs(first - went_first) + abs(second - went_second) > 1e-12:
            _hold(work, size, i, j, (first - went_first) / length, (second - went_second) / length)


@subroutine
def refine(work: Work, tolerance: float) -> None:
    """Step until a step is shorter than √tolerance standard deviations.

    The last step is taken but not evaluated: the fit in `work` is the one from just before it.
    """
    count, system = work.count, work.system
    size, length, expected = count * (1 + work.angles), 1.0, 0.0
    for _ in range(_MOST_STEPS):
        steer(work)
        project(work)
        reweight(work)
        _measure(work)
        if work.unshrunk:
            weigh_slopes(work)
        for attempt in range(3):
            _inform(work, attempt == 0)
            if attempt == 2:  # Rounding has spoilt even the model's. Step each parameter alone.
                for row in range(size):
                    for column in range(size):
                        system[row, column] = (row == column) * (work.diagonal[row] + 1e-100)
            if _invert(work, size):
                break
        for k in range(count):
            i, j = count + k, work.angles * count + k
            work.variances[k, 0], work.variances[k, 1] = system[i, i], system[j, j]
            work.variances[k, 2] = system[i, j]
        work.decrement = 0.0
        work.converged = work.iterations < work.max_iterations or count == 0
        if count == 0 or not work.converged:
            return
        work.iterations += 1
        if expected > 0:
            # The slope that is left along the last step tells whether it fell short or overshot.
            left = 0.0
            for row in range(size):
                left += work.slope[row] * work.last_step[row]
            left /= expected
            length = max(length / (1 - left), 0.05) if left < -0.3 else min(length * 1.5, 1.0)
        for commit in range(2):
            _step(work, size, length / work.curvature, commit == 1)
        expected = 0.0
        for row in range(size):
            expected += work.slope[row] * work.last_step[row]
        work.decrement = max(expected, 0.0) * work.snapshots
        if abs(expected) * work.snapshots < tolerance * length:
            return
    work.converged = False
