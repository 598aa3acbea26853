"""The general path: any response, less its plane wave, in a table that the kernels interpolate."""

import math

import numpy as np

from ..._arrays.angles import unit_vectors
from ..._compiler.jit import inlined, subroutine
from ..._compiler.lanes import SINGLE_LANES, maximum, minimum
from ..._compiler.memory import Buffer, ComplexSingleTable, Layout, Table, load, store
from ..._types import Floats, Floats32
from ..problem import Problem
from .work import Work

_STEPS_IN_A_HALF_TURN = 180, 36  # for one coordinate, and for two
_MOST_VALUES = 1 << 24


class Lookup:
    """Nodes at even steps of two coordinates, row after row."""

    by_angles: int  # whether those are azimuth and elevation, or the slowness along a line or plane
    rows: int
    columns: int
    axes: Table  # (2, 2): the first value and the step, along the columns and along the rows
    values: ComplexSingleTable  # (nodes × sensors, bins)
    refuge: Table  # (3, nodes): for one that was not measured, the nearest direction that was
    node: int  # the one before the place in hand
    blend: Table  # (3, 4): the shares of the four around it in the value, and in each slope


_LAYOUT = Layout(Lookup)
_lookup_in = _LAYOUT.opener()


def lookup_for(problem: Problem, bins: int) -> Buffer | None:
    """With rows of `bins`, which may be more than the problem has. Free field needs none."""
    region, sensors = problem.region, len(problem.region.positions)
    if problem.response.free_field:
        return None
    by_angles, room = region.dimensions == 3, _MOST_VALUES / (sensors * bins)
    level = region.level_deg
    if region.dimensions == 1 or level is not None:
        steps = int(np.clip(room // 2, 12, _STEPS_IN_A_HALF_TURN[0]))
        second = np.array([math.radians(level or 0.0)])
    else:
        steps = 2 * int(np.clip(math.sqrt(room / 8), 6, _STEPS_IN_A_HALF_TURN[1] // 2))
        second = np.linspace(-1, 1, steps + 1) * (np.pi / 2 if by_angles else 1)
    if by_angles:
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
    (rows, columns, _), count = nodes.shape, nodes.size // 3
    shapes = {"axes": (2, 2), "values": (count * sensors, bins), "refuge": (3, count)}
    buffer = _LAYOUT.allocate(shapes | {"blend": (3, 4)})
    given = {"by_angles": by_angles, "rows": rows, "columns": columns, "axes": axes}
    for name, value in (given | {"refuge": refuge.reshape(-1, 3).T}).items():
        _LAYOUT.assign(buffer, name, value)
    values = _LAYOUT.view(buffer, "values", count * sensors).reshape(rows, columns, sensors, 2, -1)
    _fill_values(problem, nodes, values.swapaxes(2, 3))
    return buffer


def _fill_values(problem: Problem, nodes: Floats, values: Floats32) -> None:
    """Each node's shared phase is turned to match its neighbour's, from the middle row outward."""
    rows = len(nodes)
    used, middle = len(problem.wavenumbers), rows // 2
    wavenumbers = problem.wavenumbers.astype(np.float32)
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


@inlined
def is_by_angles(buffer: Buffer) -> bool:
    return bool(_lookup_in(buffer).by_angles)


@subroutine
def _cell(work: Work, k: int, lookup: Lookup) -> tuple[float, float]:
    """Set `node` for a source's place. Returns its shares of the way to the next column and row."""
    first, second, axes = work.sources[k, 0], work.sources[k, 1], lookup.axes
    if lookup.by_angles:
        level = math.hypot(first, second)
        first, second = math.atan2(second, first), math.atan2(work.sources[k, 2], level)
    across = minimum(maximum((first - axes[0, 0]) / axes[0, 1], 0.0), lookup.columns - 1.0)
    up = minimum(maximum((second - axes[1, 0]) / axes[1, 1], 0.0), lookup.rows - 1.0)
    row = int(maximum(minimum(up, lookup.rows - 2.0), 0.0))
    column = int(minimum(across, lookup.columns - 2.0))
    lookup.node = row * lookup.columns + column
    return across - column, up - row


@subroutine
def locate(work: Work, k: int, buffer: Buffer) -> None:
    """Get ready to interpolate at a source's place. By angles, its levers lie along the sphere."""
    lookup, positions = _lookup_in(buffer), work.positions
    (across, up), level = _cell(work, k, lookup), 1.0
    if lookup.by_angles:
        level = maximum(math.hypot(work.sources[k, 0], work.sources[k, 1]), 0.02)
        for axis in range(work.freedom):
            x, y, z = _tangent(work, k, axis)
            for n in range(work.sensors):
                work.levers[1 + axis, n] = (
                    positions[n, 0] * x + positions[n, 1] * y + positions[n, 2] * z
                )
    for corner in range(4):
        sideways, along = (across, 1.0) if corner & 1 else (1 - across, -1.0)
        upward, rising = (up, 1.0) if corner & 2 else (1 - up, -1.0)
        lookup.blend[0, corner] = sideways * upward
        lookup.blend[1, corner] = along * upward / (lookup.axes[0, 1] * level)
        lookup.blend[2, corner] = sideways * rising / lookup.axes[1, 1]


@subroutine
def multiply_by_table(work: Work, block: int, freedom: int, buffer: Buffer) -> None:
    """Turn the plane wave in `plain`, and its derivatives, into those of the response."""
    lookup, plain, sensors, f = _lookup_in(buffer), work.plain, work.sensors, block * SINGLE_LANES
    values, blend, above = lookup.values, lookup.blend, lookup.columns * sensors * (lookup.rows > 1)
    for n in range(sensors):
        wave, row = load(plain, n), lookup.node * sensors + n
        a, b = load(values, (row, f)), load(values, (row + sensors, f))
        c, d = load(values, (row + above, f)), load(values, (row + above + sensors, f))
        value = blend[0, 0] * a + blend[0, 1] * b + blend[0, 2] * c + blend[0, 3] * d
        store(plain, n, value * wave)
        for i in range(1, freedom + 1):
            slope = blend[i, 0] * a + blend[i, 1] * b + blend[i, 2] * c + blend[i, 3] * d
            store(
                plain,
                i * sensors + n,
                value * load(plain, i * sensors + n) + slope * wave,
            )


@subroutine
def _tangent(work: Work, k: int, axis: int) -> tuple[float, float, float]:
    """The unit vector toward more azimuth (`axis` 0) or more elevation."""
    x, y, z = work.sources[k, 0], work.sources[k, 1], work.sources[k, 2]
    level = math.hypot(x, y)
    cosine, sine = (x / level, y / level) if level > 0 else (1.0, 0.0)
    return (-sine, cosine, 0.0) if axis == 0 else (-z * cosine, -z * sine, level)


@subroutine
def turn(work: Work, k: int, across: float, up: float, buffer: Buffer) -> float:
    """Move a unit vector along its tangents, within what was measured. Returns how far it went."""
    lookup, sources = _lookup_in(buffer), work.sources
    x, y, z = sources[k, 0], sources[k, 1], sources[k, 2]
    east, north = _tangent(work, k, 0), _tangent(work, k, 1)
    scale = 1 / math.sqrt(1 + across * across + up * up)
    for axis in range(3):
        sources[k, axis] = (sources[k, axis] + across * east[axis] + up * north[axis]) * scale
    if lookup.rows == 1:
        scale = math.hypot(x, y) / math.hypot(sources[k, 0], sources[k, 1])
        sources[k, 0], sources[k, 1], sources[k, 2] = (
            sources[k, 0] * scale,
            sources[k, 1] * scale,
            z,
        )
    farther, higher = _cell(work, k, lookup)
    node, refuge = lookup.node + (farther > 0.5) + (higher > 0.5) * lookup.columns, lookup.refuge
    if refuge[0, node] != 0 or refuge[1, node] != 0 or refuge[2, node] != 0:
        for axis in range(3):
            sources[k, axis] = refuge[axis, node]
    return math.hypot(math.hypot(sources[k, 0] - x, sources[k, 1] - y), sources[k, 2] - z)
