"""Tries every point of the grid on the newest frames, to see where a source may be missing."""

import math

from ..._compiler.jit import inlined, subroutine
from ..._compiler.lanes import SINGLE_LANES, UNPACKED_SCALE, join, packed, total, unpacked, zeros
from ..._compiler.memory import Buffer, Table, load, store
from .arithmetic import log2, power
from .mixture import base
from .wavefront import steer, vector_row
from .work import ANYWHERE, CURVATURE, Work

_TRIAL_SHARE = 0.05
_PROPOSAL_FRAMES = 12.0


@subroutine
def fill_dictionary(work: Work, lookup: Buffer | None) -> None:
    """Steer to each point of the grid."""
    spare, sensors = work.components, work.sensors
    for point in range(work.point_blocks * SINGLE_LANES):
        go_to(work, spare, point)
        steer(work, spare, 0, lookup)
        for f in range(work.bins):
            if f % SINGLE_LANES == 0:
                vector = vector_row(work, spare, f // SINGLE_LANES)
                for n in range(sensors):
                    store(work.slopes, n, packed(load(work.vectors, vector + n)))
            row = (f * work.point_blocks + point // SINGLE_LANES) * sensors
            for n in range(sensors):
                work.dictionary[row + n, point % SINGLE_LANES] = work.slopes[n, f % SINGLE_LANES]


@subroutine
def go_to(work: Work, k: int, point: int) -> None:
    for axis in range(CURVATURE + 1):
        work.sources[k, axis] = work.points[point, axis]


@subroutine
def scan(work: Work, slot: int, count: int) -> None:
    """Fill in `count` frames from `slot` on: their maps, and their ratios for `ANYWHERE`."""
    frames = work.frames
    for t in range(slot, slot + count):
        for g in range(0, work.point_blocks * SINGLE_LANES, SINGLE_LANES):
            store(work.missing, (t % frames, g), zeros(SINGLE_LANES))
            store(work.heard, (t % frames, g), zeros(SINGLE_LANES))
    for f in range(work.bins):  # outermost, since the dictionary is larger than the cache
        for index in range(slot, slot + count):
            t = index if index < frames else index - frames
            if work.weight[f // SINGLE_LANES * frames + t, f % SINGLE_LANES] > 0:
                _scan_cell(work, t, f)


@subroutine
def _scan_cell(work: Work, t: int, f: int) -> None:
    sensors, blocks, cells = work.sensors, work.point_blocks, work.blocks * work.frames
    dictionary, unit, gains, missing = work.dictionary, work.unit, work.gains, work.missing
    cell, lane, mean = f // SINGLE_LANES * work.frames + t, f % SINGLE_LANES, zeros(SINGLE_LANES)
    area, least, sharpness = work.area, work.least_base, work.sharpness
    for block in range(blocks):
        row = (f * blocks + block) * sensors
        a = b = join(zeros(SINGLE_LANES), zeros(SINGLE_LANES))
        for n in range(sensors):
            steering, value = unpacked(load(dictionary, row + n)), unit[cell * sensors + n, lane]
            a, b = a + value.real * steering, b + value.imag * steering
        product = join(a.real + b.imag, a.imag - b.real) * (1 / UNPACKED_SCALE)
        ratio = power(base(product, least), sharpness)
        store(gains, block * SINGLE_LANES, ratio)
        mean += ratio * load(area, block * SINGLE_LANES)
    work.ratios[ANYWHERE * cells + cell, lane] = anywhere = total(mean)
    mix, weight = 0.0, work.weight[cell, lane]
    for k in range(work.components):
        if work.shares[k] > 0:
            mix += work.shares[k] * work.ratios[k * cells + cell, lane]
    for g in range(0, blocks * SINGLE_LANES, SINGLE_LANES):
        bits = log2((1 - _TRIAL_SHARE) + _TRIAL_SHARE / mix * load(gains, g))
        store(missing, (t, g), load(missing, (t, g)) + weight * bits)
    for g in range(0, work.showing * blocks * SINGLE_LANES, SINGLE_LANES):
        favoured = load(gains, g) / (load(gains, g) + 8 * (1 + anywhere))
        store(work.heard, (t, g), load(work.heard, (t, g)) + weight * favoured)


@subroutine
def sum_missing(work: Work) -> None:
    """Fill in each point's gain over the window, in which older frames count for less."""
    fading = math.exp(-1 / _PROPOSAL_FRAMES)
    for g in range(0, work.point_blocks * SINGLE_LANES, SINGLE_LANES):
        bits = zeros(SINGLE_LANES)
        for t in range(work.slot, work.slot + work.frames):
            bits = fading * bits + load(work.missing, (t % work.frames, g))
        store(work.gains, g, math.log(2) * bits * load(work.favour, g))


@subroutine
def rule_out(work: Work, k: int) -> None:
    """Clear the gains around a source's place."""
    for point in range(work.point_blocks * SINGLE_LANES):
        if square_distance(work.points, point, work.sources, k) < 2 * work.spacing * work.spacing:
            work.gains[point] = 0.0


@inlined
def square_distance(places: Table, row: int, others: Table, other: int) -> float:
    """Between two slownesses."""
    x, y = places[row, 0] - others[other, 0], places[row, 1] - others[other, 1]
    z = places[row, 2] - others[other, 2]
    return float(x * x + y * y + z * z)
