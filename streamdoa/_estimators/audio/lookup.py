"""The general path: any response, less its plane wave, in a table that the kernels interpolate."""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays.angles import unit_vectors
from ..._types import Floats, Floats32
from ..jit import inlined
from ..problem import Problem
from .arithmetic import single

# The table's two coordinates: none, the slowness along a line or plane, or azimuth and elevation.
CLOSED_FORM, SLOWNESS, ANGLES = range(3)

_STEPS_IN_A_HALF_TURN = 180, 36  # for one coordinate, and for two
_MOST_VALUES = 1 << 24


class Lookup(NamedTuple):
    """Nodes at even steps of two coordinates.

    Attributes:
        values: (rows, columns, 2, sensors, bins): real and imaginary parts.
        refuge: (rows, columns, 3): for a node that was not measured, the nearest direction that
            was. Otherwise zeros.
        axes: (2, 2): the first value and the step, along the columns and along the rows.
    """

    kind: int
    values: Floats32
    refuge: Floats
    axes: Floats


def lookup_for(problem: Problem, bins: int) -> Lookup:
    """With rows of `bins`, which may be more than the problem has."""
    region, sensors = problem.region, len(problem.region.positions)
    if problem.response.free_field:
        return Lookup(CLOSED_FORM, np.zeros((1,) * 5, np.float32), np.zeros((1,) * 3), np.eye(2))
    kind, room = ANGLES if region.dimensions == 3 else SLOWNESS, _MOST_VALUES / (sensors * bins)
    level = region.level_deg
    if region.dimensions == 1 or level is not None:
        steps = int(np.clip(room // 2, 12, _STEPS_IN_A_HALF_TURN[0]))
        second = np.array([math.radians(level or 0.0)])
    else:
        steps = 2 * int(np.clip(math.sqrt(room / 8), 6, _STEPS_IN_A_HALF_TURN[1] // 2))
        second = np.linspace(-1, 1, steps + 1) * (np.pi / 2 if kind == ANGLES else 1)
    if kind == ANGLES:
        first = np.linspace(-np.pi, np.pi, 2 * steps + 1)
        nodes = unit_vectors(np.degrees(first), np.degrees(second)[:, None])
    else:
        first = np.linspace(-1, 1, steps + 1)
        nodes = np.stack(np.broadcast_arrays(first, second[:, None], 0.0), axis=-1)
        nodes /= np.maximum(np.linalg.norm(nodes, axis=2, keepdims=True), 1)
        nodes[..., region.dimensions] = np.sqrt((1 - (nodes**2).sum(axis=2)).clip(0))
    refuge = np.zeros_like(nodes)
    if region.coverage is not None:
        outside = ~region.covers(nodes.reshape(-1, 3)).reshape(nodes.shape[:2])
        refuge[outside] = region.coverage.nearest(nodes[outside])
    axes = [[axis[0], axis[1] - axis[0] if len(axis) > 1 else 1.0] for axis in (first, second)]
    return Lookup(kind, _values(problem, nodes, bins), refuge, np.array(axes))


def _values(problem: Problem, nodes: Floats, bins: int) -> Floats32:
    """Each node's shared phase is turned to match its neighbour's, from the middle row outward."""
    rows, columns = nodes.shape[:2]
    used, middle = len(problem.wavenumbers), rows // 2
    wavenumbers = problem.wavenumbers.astype(np.float32)
    values = np.empty((rows, columns, 2, len(problem.region.positions), bins), np.float32)
    for row in [*range(middle, rows), *range(middle - 1, -1, -1)]:
        phase = (nodes[row] @ problem.region.positions.T).astype(np.float32)[
            ..., None
        ] * wavenumbers
        rest = problem.response.steering_single(problem.frequencies_hz, nodes[row]).T
        rest = rest * (np.cos(phase) - 1j * np.sin(phase))
        rest /= np.linalg.norm(rest, axis=1, keepdims=True).clip(1e-20)
        rest[:, 0] += 1e-6  # so that a frequency at which nothing was heard still has a vector
        if row == middle:
            turns = np.angle((rest[:-1].conj() * rest[1:]).sum(axis=1)).cumsum(axis=0)
            rest[1:] *= np.exp(-1j * turns)[:, None]
        else:
            real, imag = values[row + (1 if row < middle else -1), ..., :used].swapaxes(0, 1)
            rest *= np.exp(-1j * np.angle(((real - 1j * imag) * rest).sum(axis=1)))[:, None]
        values[row, :, 0, :, :used], values[row, :, 1, :, :used] = rest.real, rest.imag
    values[..., used:] = values[..., used - 1 : used]
    return values


@inlined
def _cell(lookup: Lookup, place: Floats) -> tuple[int, int, float, float]:
    """The row and column before `place`, and its shares of the way to the next of each."""
    first, second = place[0], place[1]
    if lookup.kind == ANGLES:
        first, second = math.atan2(second, first), math.atan2(place[2], math.hypot(first, second))
    rows, columns = lookup.values.shape[:2]
    across = min(max((first - lookup.axes[0, 0]) / lookup.axes[0, 1], 0.0), columns - 1.0)
    up = min(max((second - lookup.axes[1, 0]) / lookup.axes[1, 1], 0.0), rows - 1.0)
    row, column = max(min(int(up), rows - 2), 0), max(min(int(across), columns - 2), 0)
    return row, column, up - row, across - column


@inlined
def interpolate(lookup: Lookup, place: Floats, axis: int, n: int, out: Floats32) -> None:
    """Fill in sensor `n` of (2, sensors, bins): its slope along `axis`, or with −1 its value."""
    row, column, up, across = _cell(lookup, place)
    left, right, low, high = 1 - across, across, 1 - up, up
    if axis == 0:
        level = max(math.hypot(place[0], place[1]), 0.02) if lookup.kind == ANGLES else 1.0
        right = 1 / (lookup.axes[0, 1] * level)
        left = -right
    elif axis == 1:
        high = 1 / lookup.axes[1, 1]
        low = -high
    values, above = lookup.values, min(row + 1, len(lookup.values) - 1)
    p, q, r, s = single(low * left), single(low * right), single(high * left), single(high * right)
    for side in range(2):
        a, b = values[row, column, side, n], values[row, column + 1, side, n]
        c, d = values[above, column, side, n], values[above, column + 1, side, n]
        for f in range(len(a)):
            out[side, n, f] = p * a[f] + q * b[f] + r * c[f] + s * d[f]


@inlined
def tangent(place: Floats, axis: int) -> tuple[float, float, float]:
    """The unit vector toward more azimuth (`axis` 0) or more elevation."""
    azimuth = math.atan2(place[1], place[0])
    cosine, sine = math.cos(azimuth), math.sin(azimuth)
    if axis == 0:
        return -sine, cosine, 0.0
    return -place[2] * cosine, -place[2] * sine, math.hypot(place[0], place[1])


@inlined
def turn(lookup: Lookup, place: Floats, across: float, up: float) -> float:
    """Move a unit vector along its tangents, within what was measured. Returns how far it went."""
    x, y, z = place[0], place[1], place[2]
    east, north = tangent(place, 0), tangent(place, 1)
    scale = 1 / math.sqrt(1 + across * across + up * up)
    for axis in range(3):
        place[axis] = (place[axis] + across * east[axis] + up * north[axis]) * scale
    if len(lookup.values) == 1:
        scale = math.hypot(x, y) / math.hypot(place[0], place[1])
        place[0], place[1], place[2] = place[0] * scale, place[1] * scale, z
    row, column, higher, farther = _cell(lookup, place)
    refuge = lookup.refuge[row + int(higher > 0.5), column + int(farther > 0.5)]
    if refuge[0] != 0 or refuge[1] != 0 or refuge[2] != 0:
        place[0], place[1], place[2] = refuge[0], refuge[1], refuge[2]
    return math.sqrt((place[0] - x) ** 2 + (place[1] - y) ** 2 + (place[2] - z) ** 2)
