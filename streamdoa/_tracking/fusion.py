"""One direction for a talker whom a room has split into parts."""

import math
from collections.abc import Sequence

from .._arrays.angles import Vector
from .._estimators.audio.report import Component, Fix

_OPTIMISM = 3.0  # The solver's variances take neighbouring cells for independent.
_MOVE = math.radians(8) ** 2  # between a window's mean and its new frames
_LEAST_ACROSS, _LEAST_UP = math.radians(0.6) ** 2, math.radians(4) ** 2
_OUTSHOUTED = math.radians(8) ** 2  # the error of a source that holds next to none of the cells
_RESIDUE = 0.02  # A part this weak is the misfit of the strongest, and says nothing of its place.
_SAME_HEIGHT = math.cos(math.radians(45))


def fused(parts: Sequence[Component], weights: Sequence[float], dominance: float) -> Fix:
    """The weighted mean of the parts in the new frames. The strongest comes first.

    Every part counts toward the azimuth, but an echo from far above or below not toward the height.
    """
    a, b, c = main = parts[0].newest.direction
    level = math.hypot(a, b) + 1e-9
    x = y = z = total = level_total = across = up = east = north = 0.0
    for part, given in zip(parts, weights, strict=True):
        if given < _RESIDUE * weights[0]:
            continue
        # A reflection pulls the strongest part most, and a blend of two waves seems to come from
        # above, since its slowness is short. So both count for less.
        flat = math.hypot(*part.window.direction[:2]) + 0.01
        weight, (p, q, r) = given**0.6 * flat**3 + 1e-15, _newest(part)
        x, y, total = x + weight * p, y + weight * q, total + weight
        if not level_total or p * a + q * b + r * c > _SAME_HEIGHT:
            z, level_total = z + weight * r, level_total + weight
        across, up = across + weight**2 * part.newest.across, up + weight**2 * part.newest.up
        sideways = ((q * a - p * b) / level) ** 2
        east += weight * sideways
        north += weight * max(math.dist((p, q, r), main) ** 2 - sideways, 0.0)
    z /= level_total
    scale = math.sqrt(max(1 - z * z, 0.0)) / (math.hypot(x, y) + 1e-300)
    doubt = _LEAST_ACROSS + _OUTSHOUTED * (1 - dominance) ** 4
    return Fix(
        (scale * x, scale * y, z),
        _OPTIMISM * across / total**2 + east / total + doubt,
        _OPTIMISM * up / total**2 + north / total + _LEAST_ACROSS + _LEAST_UP * (1 - z * z),
    )


def _newest(part: Component) -> Vector:
    """Where the new frames put it, drawn toward the window's place as far as they are unsure."""
    (x, y, z), (a, b, c) = part.window.direction, part.newest.direction
    gain = _MOVE / (_MOVE + part.newest.across)
    return x + gain * (a - x), y + gain * (b - y), z + gain * (c - z)
