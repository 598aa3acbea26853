"""How a direction moves, and where it has to stop."""

import math

from ..._compiler.jit import inlined, subroutine
from .work import Work

Vector = tuple[float, float, float]

_TURN = 2 * math.pi


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def tangents(dimensions: int, direction: Vector, least_height: float) -> tuple[Vector, Vector]:
    """The two ways in which a direction can move.

    On a line or a plane these are steps in the direction cosines, in which the phase is linear.
    Unlike steps in angle, they do not stall at endfire or the horizon. There the height above the
    array would have an infinite slope, so it counts as at least `least_height`.
    """
    x, y, z = direction
    if dimensions == 1:
        return (1.0, -x / max(y, least_height), 0.0), (0.0, 0.0, 0.0)
    if dimensions == 2:
        fall = -1 / max(z, least_height)
        return (1.0, 0.0, x * fall), (0.0, 1.0, y * fall)
    sign = math.copysign(1.0, z)
    bend = -1 / (sign + z)
    both = x * y * bend
    return (1 + sign * x * x * bend, sign * both, -sign * x), (both, sign + y * y * bend, -y)


@inlined
def to_user(work: Work, local: Vector) -> Vector:
    basis, (x, y, z) = work.basis, local
    return (
        x * basis[0, 0] + y * basis[1, 0] + z * basis[2, 0],
        x * basis[0, 1] + y * basis[1, 1] + z * basis[2, 1],
        x * basis[0, 2] + y * basis[1, 2] + z * basis[2, 2],
    )


@inlined
def _on_sphere(dimensions: int, x: float, y: float, z: float) -> Vector:
    if dimensions == 1:
        x = min(max(x, -1.0), 1.0)
        return x, math.sqrt(1 - x * x), 0.0
    if dimensions == 2:
        z = math.sqrt(max(1 - x * x - y * y, 0.0))
    shrink = 1 / math.sqrt(x * x + y * y + z * z)
    return x * shrink, y * shrink, z * shrink


@subroutine
def _within_limits(work: Work, direction: Vector) -> Vector:
    if work.dimensions == 1:
        nearest = math.inf
        for n in range(work.stretch_count):
            inside = min(max(direction[0], work.stretches[n, 0]), work.stretches[n, 1])
            if abs(inside - direction[0]) < abs(nearest - direction[0]):
                nearest = inside
        return _on_sphere(1, nearest, 0.0, 0.0)
    x, y, z = to_user(work, direction)
    elevation = min(max(math.atan2(z, math.sqrt(x * x + y * y)), work.lowest), work.highest)
    half = work.azimuth_width / 2
    middle = work.first_azimuth + half
    azimuth = middle + min(
        max((math.atan2(y, x) - middle + math.pi) % _TURN - math.pi, -half), half
    )
    level = math.cos(elevation)
    x, y, z, basis = (
        level * math.cos(azimuth),
        level * math.sin(azimuth),
        math.sin(elevation),
        work.basis,
    )
    return (
        x * basis[0, 0] + y * basis[0, 1] + z * basis[0, 2],
        x * basis[1, 0] + y * basis[1, 1] + z * basis[1, 2],
        x * basis[2, 0] + y * basis[2, 1] + z * basis[2, 2],
    )


@subroutine
def placed(work: Work, k: int, x: float, y: float, z: float) -> Vector:
    """The direction within the ranges that is nearest to (x, y, z), as a new one for source k."""
    end = _on_sphere(work.dimensions, x, y, z)
    if work.limited:
        end = _within_limits(work, end)
        if work.dimensions == 2 and end[2] < -1e-9:  # behind a flat array that is not level
            return work.sources[k, 0], work.sources[k, 1], work.sources[k, 2]
    return end


@inlined
def moved(work: Work, k: int, first: float, second: float) -> tuple[Vector, float, float]:
    """Where source k gets to by these steps along its tangents, and the steps that it made."""
    dimensions = work.dimensions
    x, y, z = start = (work.sources[k, 0], work.sources[k, 1], work.sources[k, 2])
    a, b = tangents(dimensions, start, 1.0)
    end = placed(
        work,
        k,
        x + first * a[0] + second * b[0],
        y + first * a[1] + second * b[1],
        z + first * a[2] + second * b[2],
    )
    if dimensions == 3:
        ahead = 1 / max(dot(end, start), 0.1)
        return end, dot(end, a) * ahead, dot(end, b) * ahead
    return end, end[0] - x, end[1] - y if dimensions == 2 else 0.0


@inlined
def phase_variance(work: Work, shift: Vector) -> float:
    """The mean square change in phase across the array when a direction shifts by this."""
    spread, (x, y, z) = work.spread, shift
    mixed = x * y * spread[0, 1] + x * z * spread[0, 2] + y * z * spread[1, 2]
    return float(x * x * spread[0, 0] + y * y * spread[1, 1] + z * z * spread[2, 2] + 2 * mixed)


@subroutine
def is_excluded(work: Work, k: int) -> bool:
    x, y, _ = to_user(work, (work.sources[k, 0], work.sources[k, 1], work.sources[k, 2]))
    azimuth = math.atan2(y, x)
    inside = False
    for n in range(work.sector_count):
        inside |= (azimuth - work.sectors[n, 0]) % _TURN <= work.sectors[n, 1]
    return inside
