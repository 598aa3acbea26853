"""The window and the steering vectors, and their products: all that touches every sample."""

import math

from ..._compiler.jit import inlined, subroutine
from ..._compiler.lanes import LANES, Lanes, if_above, inner, join, rounded, total, with_lane, zeros
from ..._compiler.memory import Table, from_column, load, store
from ..._types import Complexes
from .sphere import tangents
from .work import Work

# Noise that is added on paper, as a share of a typical snapshot and of each snapshot itself. It
# keeps σ² above the rounding errors when the data have no noise.
_FLOOR, _OWN_FLOOR = 1e-10, 1e-13
_SILENT, _QUIETEST, _LOUDEST = 1e-200, 1e-100, 1e100

_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(8, -1, -1))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(9, -1, -1))


@inlined
def phasor(phase: Lanes) -> Lanes:
    """exp(j phase) to 1e-13: the series at half of the angle, squared."""
    half = 0.5 * phase - math.pi * rounded(phase * (0.5 / math.pi))
    square = half * half
    sine = cosine = zeros(LANES)
    for n in range(len(_SINE)):
        sine = sine * square + _SINE[n]
    for n in range(len(_COSINE)):
        cosine = cosine * square + _COSINE[n]
    turn = join(cosine, sine * half)
    return turn * turn


@subroutine
def multiply(out: Table, left: Table, right: Table, rows: int, depth: int, columns: int) -> None:
    """out = leftᴴ right, two rows at a time. With `rows` odd, one more is written."""
    for column in range(0, columns, LANES):
        for row in range(0, rows, 2):
            # Four sums, where two would do, so that no addition waits for the one before it.
            a = b = c = d = join(zeros(LANES), zeros(LANES))
            for n in range(depth):
                lanes, first, second = load(right, (n, column)), left[n, row], left[n, row + 1]
                a += first.real * lanes
                b += first.imag * lanes
                c += second.real * lanes
                d += second.imag * lanes
            store(out, (row, column), join(a.real + b.imag, a.imag - b.real))
            store(out, (row + 1, column), join(c.real + d.imag, c.imag - d.real))


@subroutine
def load_window(work: Work, window: Complexes) -> bool:
    """Copy and whiten (sensors, snapshots). False if it is zero, not finite or of extreme size."""
    sensors, length = window.shape
    work.length = length
    padded = work.padded = (length + LANES - 1) // LANES * LANES
    data, energy, present = work.data, work.energy, work.present
    target = work.coloured if work.diffuse else data
    for n in range(sensors):
        store(target, (n, padded - LANES), join(zeros(LANES), zeros(LANES)))
        for column in range(length):
            target[n, column] = window[n, column]
    if work.diffuse:
        multiply(data, work.whitening, target, sensors, sensors, padded)
    whole = count = inverse = zeros(LANES)
    for column in range(0, padded, LANES):
        power = zeros(LANES)
        for n in range(sensors):
            lanes = load(data, (n, column))
            power += inner(lanes, lanes)
        here = if_above(power, _SILENT, 1.0, 0.0)
        whole += power
        power += 1.0 - here
        count += here
        inverse += here / power
        store(present, column, here)
        store(energy, column, power)
    if not _QUIETEST < total(whole) < _LOUDEST:
        return False
    work.snapshots = total(count)
    floor = _FLOOR * work.snapshots / total(inverse)
    for column in range(0, padded, LANES):
        store(energy, column, load(energy, column) * (1 + _OWN_FLOOR) + floor)
    return True


@subroutine
def steer(work: Work) -> None:
    """Write the model's columns after the snapshots in `data`."""
    count, inputs, sources, positions = work.count, work.inputs, work.sources, work.positions
    for k in range(count):
        direction = (sources[k, 0], sources[k, 1], sources[k, 2])
        first, second = tangents(work.dimensions, direction, 0.03)
        for kind in range(1 + work.angles):
            tangent = (0.0, 0.0, 0.0) if kind == 0 else first if kind == 1 else second
            for axis in range(3):
                inputs[axis, kind * count + k] = direction[axis]
                inputs[3 + axis, kind * count + k] = tangent[axis]
            inputs[6, kind * count + k] = kind == 0
    columns, sensors = count * (1 + work.angles), work.sensors
    model = from_column(work.data, work.padded)
    target = work.coloured if work.diffuse else model
    for at in range(0, columns, LANES):
        x, y, z = load(inputs, (0, at)), load(inputs, (1, at)), load(inputs, (2, at))
        dx, dy, dz = load(inputs, (3, at)), load(inputs, (4, at)), load(inputs, (5, at))
        plain = load(inputs, (6, at))
        for n in range(sensors):
            a, b, c = positions[n, 0], positions[n, 1], positions[n, 2]
            wave = phasor(a * x + b * y + c * z)
            store(target, (n, at), wave * join(plain, a * dx + b * dy + c * dz))
    if work.diffuse:
        multiply(model, work.whitening, target, sensors, sensors, columns)


@subroutine
def project(work: Work) -> None:
    """Apply Woodbury's identity, by Gauss-Jordan elimination on [A D]ᴴ [Y A D].

    With the amplitudes X = M AᴴY and the residual E = Y − A X, `table` becomes

        X      M         M AᴴD
        DᴴE    −DᴴA M    σ² DᴴΣ⁻¹D

    M is also the sum over k of pivots[k] fᴴf, where f is the first k + 1 values of factor[k].
    """
    count, padded, table, distance = work.count, work.padded, work.table, work.distance
    rows = count * (1 + work.angles)
    multiply(table, from_column(work.data, padded), work.data, rows, work.sensors, padded + rows)
    for column in range(0, padded, LANES):
        store(distance, column, load(work.energy, column))
    for k in range(count):
        pivot = max(table[k, padded + k].real, 0.0) + 1 / work.sources[k, 3]
        work.pivots[k], work.fitted_snr[k] = pivot, work.sources[k, 3]
        inverse = 1 / pivot
        for row in range(rows):
            work.multiples[row] = table[row, padded + k]
        for column in range(0, padded + rows, LANES):
            lanes, lane = load(table, (k, column)), padded + k - column
            scaled = with_lane(lanes, lane, 1.0) * inverse
            for row in range(rows):
                rest = with_lane(load(table, (row, column)), lane, 0.0)
                store(table, (row, column), rest - work.multiples[row] * scaled)
            store(table, (k, column), scaled)
            if column < padded:
                store(distance, column, load(distance, column) - inner(lanes, scaled))
            elif lane >= 0:
                store(work.factor, (k, column - padded), scaled)
