"""One source's steering vectors, with their derivatives, and the cells' projections on them."""

import math

from ..._compiler.jit import inlined, subroutine
from ..._compiler.lanes import SINGLE_LANES, Lanes, inner, join, maximum, root, zeros
from ..._compiler.memory import Buffer, Table, load, store
from .arithmetic import sine
from .lookup import locate, multiply_by_table
from .work import CURVATURE, Work


@subroutine
def whiten(
    work: Work, block: int, noise: int, given: Table, first: int, out: Table, row: int
) -> Lanes:
    """Whiten the vector from row `first` of `given` into `out` from `row` on. Returns its power."""
    sensors, real, imag, energy = work.sensors, work.whiteners, work.twists, zeros(SINGLE_LANES)
    at, twisted = (block * work.whitenings + noise) * (sensors * (sensors + 1) >> 1), work.twisted
    for n in range(sensors):
        value = turned = join(zeros(SINGLE_LANES), zeros(SINGLE_LANES))
        for m in range(n + 1):
            value += load(real, at + m) * load(given, first + m)
        if twisted:
            for m in range(n):
                turned += load(imag, at + m) * load(given, first + m)
            value = join(value.real - turned.imag, value.imag + turned.real)
        store(out, row + n, value)
        energy += inner(value, value)
        at += n + 1
    return energy


@inlined
def project(left: Table, first: int, right: Table, row: int, sensors: int) -> Lanes:
    """leftᴴ right, for the vectors that start at those rows."""
    a = b = join(zeros(SINGLE_LANES), zeros(SINGLE_LANES))
    for n in range(sensors):
        one, other = load(left, first + n), load(right, row + n)
        a, b = a + one.real * other, b + one.imag * other
    return join(a.real + b.imag, a.imag - b.real)


@inlined
def vector_row(work: Work, component: int, block: int) -> int:
    """Where `Work.vectors` has that steering vector. Its derivatives follow it."""
    return (component * work.blocks + block) * (work.freedom + 1) * work.sensors


@subroutine
def steer(work: Work, component: int, freedom: int, lookup: Buffer | None) -> None:
    """Fill in a component's whitened steering vectors, and `freedom` derivatives of each.

    The vector has length 1, and its derivatives are at right angles to it.
    """
    sensors, plain, vectors, levers = work.sensors, work.plain, work.vectors, work.levers
    _fill_levers(work, component)
    if lookup is not None:
        locate(work, component, lookup)
    for block in range(work.blocks):
        cycles, first = load(work.cycles, block * SINGLE_LANES), vector_row(work, component, block)
        for n in range(sensors):
            turns = cycles * levers[0, n]
            real, imag = sine(turns + 0.25), sine(turns)
            store(plain, n, join(real, imag))
            turned = join(0.0 - imag, real) * (2 * math.pi * cycles)
            for i in range(1, freedom + 1):
                store(plain, i * sensors + n, levers[i, n] * turned)
        if lookup is not None:
            multiply_by_table(work, block, freedom, lookup)
        scale = 1.0 / root(whiten(work, block, 0, plain, 0, vectors, first))
        for row in range(first, first + sensors):
            store(vectors, row, load(vectors, row) * scale)
        for i in range(1, freedom + 1):
            slope = first + i * sensors
            whiten(work, block, 0, plain, i * sensors, vectors, slope)
            along = project(vectors, first, vectors, slope, sensors)
            for n in range(sensors):
                rest = load(vectors, slope + n) - along * load(vectors, first + n)
                store(vectors, slope + n, rest * scale)


@subroutine
def _fill_levers(work: Work, k: int) -> None:
    """The metres by which each sensor leads the centre, then its slopes in each freedom."""
    sources, positions, levers = work.sources, work.positions, work.levers
    curvature = sources[k, CURVATURE]
    for n in range(work.sensors):
        along = square = 0.0
        for axis in range(3):
            along += positions[n, axis] * sources[k, axis]
            square += positions[n, axis] * positions[n, axis]
        reach = 2 * along - curvature * square
        distance = math.sqrt(maximum(1 - curvature * reach, 0.01))  # over that of the centre
        levers[0, n] = lead = reach / (1 + distance)
        levers[work.freedom, n] = (lead * lead - square) / (2 * distance)
        for axis in range(work.dimensions):
            levers[1 + axis, n] = positions[n, axis] / distance
