"""Turns the fit into the user's angles, with their uncertainties."""

import math

from ..._compiler.jit import subroutine
from ..._compiler.lanes import LANES, inner, total, zeros
from ..._compiler.memory import load
from ..._types import Floats
from .gains import threshold
from .mismatch import error_inflation, measure_errors
from .sphere import dot, tangents, to_user
from .work import Work

AZIMUTH, AZIMUTH_STD, POWER, EVIDENCE, ELEVATION, ELEVATION_STD, FIELDS = range(7)

_DEGREES = 180 / math.pi
_MOST_STD = math.pi / 2  # two of these reach any direction


@subroutine
def _inflation(work: Work, k: int) -> float:
    """What turns the inverse information of one Gaussian snapshot into source k's covariance.

    This is the sandwich estimate (Huber, 1967), with each snapshot's noise measured from its own
    residual. It holds for any loss and any tails.
    """
    signal = scatter = zeros(LANES)
    for column in range(0, work.padded, LANES):
        amplitude, weight = load(work.table, (k, column)), load(work.weights, column)
        power = inner(amplitude, amplitude) * weight * (1 / work.noise)
        signal += power
        scatter += power * (weight * load(work.residuals, column) * (1 / work.noise))
    values = work.snapshots * work.freedom
    spare = max(values - work.count * work.angles / 2 - 1, 0.1 * values)
    ratio = total(scatter) / total(signal) if total(signal) > 0 else work.freedom
    return ratio / (spare * work.curvature**2)


@subroutine
def _deviations(
    work: Work, k: int, east: tuple[float, float, float], north: tuple[float, float, float]
) -> tuple[float, float]:
    """Source k's standard deviations toward the user's `east` and `north`, in radians."""
    inflation = _inflation(work, k) + error_inflation(work, k)
    first, second = abs(work.variances[k, 0]) * inflation, abs(work.variances[k, 1]) * inflation
    both = work.variances[k, 2] * inflation
    x, y, z = work.sources[k, 0], work.sources[k, 1], work.sources[k, 2]
    # At endfire or the horizon, an error of e in the cosine is one of √(2e) in the angle.
    if work.dimensions == 1:
        height = y**4 + first
    else:
        height = z**4 + abs(x * x * first + 2 * x * y * both + y * y * second)
    a, b = tangents(work.dimensions, (x, y, z), math.sqrt(math.sqrt(height)) + 1e-12)
    a, b = to_user(work, a), to_user(work, b)
    p, q, r, s = dot(a, east), dot(b, east), dot(a, north), dot(b, north)
    return (
        math.sqrt(abs(p * p * first + 2 * p * q * both + q * q * second)),
        math.sqrt(abs(r * r * first + 2 * r * s * both + s * s * second)),
    )


@subroutine
def report(work: Work, out: Floats) -> int:
    """Write FIELDS rows of `capacity` values, then the weights. Returns how many are shown."""
    stride, shown, sources = work.capacity, 0, work.sources
    for column in range(work.length):
        out[FIELDS * stride + column] = work.weights[column]
    measure_errors(work)
    needed = threshold(work, work.count)
    for k in range(work.count):
        if work.hidden[k]:
            continue
        x, y, z = to_user(work, (sources[k, 0], sources[k, 1], sources[k, 2]))
        level = math.sqrt(x * x + y * y)
        cosine, sine = (x / level, y / level) if level > 0 else (1.0, 0.0)
        east, north = _deviations(work, k, (-sine, cosine, 0.0), (-z * cosine, -z * sine, level))
        azimuth = math.atan2(sine, cosine) * _DEGREES
        if azimuth <= -180:
            azimuth = 180.0
        at = shown
        while at > 0 and out[at - 1] > azimuth:
            for field in range(FIELDS):
                out[field * stride + at] = out[field * stride + at - 1]
            at -= 1
        out[AZIMUTH * stride + at] = azimuth + 0.0
        out[AZIMUTH_STD * stride + at] = min(east / (level + 1e-12), _MOST_STD) * _DEGREES
        out[POWER * stride + at] = sources[k, 3] * work.noise
        out[EVIDENCE * stride + at] = max(work.gains[k] / needed, 0.0 if work.wanted else 1.0)
        out[ELEVATION * stride + at] = math.atan2(z, level) * _DEGREES if z else 0.0
        out[ELEVATION_STD * stride + at] = (
            min(north, _MOST_STD, work.highest - work.lowest) * _DEGREES
        )
        shown += 1
    return shown
