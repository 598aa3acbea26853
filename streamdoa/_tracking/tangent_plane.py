"""Carries a source's filters over the sphere, on the plane that touches it at the source.

The state is a unit vector, so ±180° is a place like any other. A source keeps its heading, except
near a pole, which it crosses on a great circle.
"""

import math

from .._compiler.jit import subroutine
from .imm import PLACE, PLACE_VARIANCE, Bank, merge

DIRECTION, EAST, NORTH = range(3)

_POLAR_HEIGHT = math.sin(math.radians(65))


@subroutine
def offset(bank: Bank, x: float, y: float, z: float) -> tuple[float, float]:
    """The arcs along the horizon and upward that lead to a direction."""
    east, north = _along(bank, EAST, x, y, z), _along(bank, NORTH, x, y, z)
    sine = math.sqrt(east * east + north * north)
    arc = math.atan2(sine, _along(bank, DIRECTION, x, y, z))
    return (east * arc / sine, north * arc / sine) if sine > 1e-12 else (arc, 0.0)


@subroutine
def recentre(bank: Bank) -> None:
    """Put the bank's moments first in `merged`, and move the plane to their place."""
    merge(bank, 0, 0)
    axes, filters, east, north = (
        bank.axes,
        bank.filters,
        bank.merged[0, PLACE],
        bank.merged[1, PLACE],
    )
    for row in range(2 * bank.count):
        filters[row, PLACE] -= bank.merged[row & 1, PLACE]
    bank.lead += east
    arc = math.sqrt(east * east + north * north) + 1e-300
    east, north, cosine, sine, square = east / arc, north / arc, math.cos(arc), math.sin(arc), 0.0
    for axis in range(3):  # EAST is left with the heading at the new place
        before, heading = axes[DIRECTION, axis], east * axes[EAST, axis] + north * axes[NORTH, axis]
        axes[DIRECTION, axis] = now = cosine * before + sine * heading
        axes[EAST, axis], square = cosine * heading - sine * before, square + now * now
    p, q, r, size = axes[EAST, 0], axes[EAST, 1], axes[EAST, 2], math.sqrt(square)
    x, y, z = axes[DIRECTION, 0] / size, axes[DIRECTION, 1] / size, axes[DIRECTION, 2] / size
    level = math.sqrt(x * x + y * y)
    cosine, sine = (x / level, y / level) if level > 1e-12 else (1.0, 0.0)
    axes[DIRECTION, 0], axes[DIRECTION, 1], axes[DIRECTION, 2] = x, y, z
    axes[EAST, 0], axes[EAST, 1], axes[EAST, 2] = -sine, cosine, 0.0
    axes[NORTH, 0], axes[NORTH, 1], axes[NORTH, 2] = -z * cosine, -z * sine, level
    if z * z > _POLAR_HEIGHT * _POLAR_HEIGHT and arc > 1e-12:
        # Each state keeps its angle to the great circle, while east and north turn under it.
        x, y = _along(bank, EAST, p, q, r), _along(bank, NORTH, p, q, r)
        cosine, sine = x * east + y * north, y * east - x * north
        for row in range(0, 2 * bank.count, 2):
            for column in range(5):
                x, y = filters[row, column], filters[row + 1, column]
                if column < PLACE_VARIANCE:
                    x, y = cosine * x - sine * y, sine * x + cosine * y
                else:
                    x, y = x + sine * sine * (y - x), y + sine * sine * (x - y)
                filters[row, column], filters[row + 1, column] = x, y


@subroutine
def _along(bank: Bank, row: int, x: float, y: float, z: float) -> float:
    return float(x * bank.axes[row, 0] + y * bank.axes[row, 1] + z * bank.axes[row, 2])
