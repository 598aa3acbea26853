"""Tries every point of the grid on the newest frames, to see where a source may be missing."""

import math

from ..._types import Floats, Floats32
from ..jit import kernel
from .arithmetic import log2, single
from .cells import ANYWHERE, Cells
from .mixture import likelihood_ratio
from .model import Grid, Model

# Layers of the maps.
MISSING, HEARD = 0, 1

_TRIAL_SHARE = 0.05
_PROPOSAL_FRAMES = 12.0


@kernel(_nrt=False)
def scan(
    slot: int,
    count: int,
    model: Model,
    grid: Grid,
    cells: Cells,
    shares: Floats,
    maps: Floats32,
    room: Floats32,
) -> None:
    """Fill in `count` frames from `slot` on: their maps, and their ratios for `ANYWHERE`.

    Args:
        maps: (2, frames, points). `MISSING` is the gain in bits from a small share for a source
            at that point. `HEARD` is the weight of the cells that favour the point.
        room: (2, points).
    """
    bins, sensors, _, points = grid.steering.shape
    real, imag = room[0], room[1]
    for index in range(count):
        for layer in range(2):
            for g in range(points):
                maps[layer, (slot + index) % maps.shape[1], g] = 0
    for f in range(bins):
        for index in range(count):
            t = (slot + index) % maps.shape[1]
            weight = cells.weight[t, f]
            if weight <= 0:
                continue
            for g in range(points):
                real[g] = imag[g] = 0
            for n in range(sensors):
                x, y = cells.unit[t, 0, n, f], cells.unit[t, 1, n, f]
                a, b = grid.steering[f, n, 0], grid.steering[f, n, 1]
                for g in range(points):
                    real[g], imag[g] = real[g] + a[g] * x + b[g] * y, imag[g] + a[g] * y - b[g] * x
            mean = single(0)
            for g in range(points):
                real[g] = likelihood_ratio(model, real[g], imag[g])
                mean += real[g] * grid.area[g]
            cells.ratios[ANYWHERE, t, f] = mean
            mix = 0.0
            for component in range(len(shares)):
                mix += shares[component] * cells.ratios[component, t, f]
            trial, usual = single(_TRIAL_SHARE / mix), single(1) + mean
            missing, heard = maps[MISSING, t], maps[HEARD, t]
            for g in range(points):
                missing[g] += weight * log2(single(1 - _TRIAL_SHARE) + trial * real[g])
                heard[g] += weight * real[g] / (real[g] + single(8) * usual)


@kernel(_nrt=False)
def sum_missing(maps: Floats32, oldest: int, gains: Floats32) -> None:
    """Fill in each point's gain over the window, in which older frames count for less."""
    frames = maps.shape[1]
    for g in range(len(gains)):
        gains[g] = 0
    for index in range(frames):
        fading = single(math.log(2) * math.exp((index + 1 - frames) / _PROPOSAL_FRAMES))
        missing = maps[MISSING, (oldest + index) % frames]
        for g in range(len(gains)):
            gains[g] += fading * missing[g]


@kernel(_nrt=False)
def rule_out(points: Floats, place: Floats, spacing: float, gains: Floats32) -> None:
    """Clear the gains around a place that has been tried."""
    for g in range(len(gains)):
        square = 0.0
        for axis in range(3):
            square += (points[g, axis] - place[axis]) ** 2
        if square < 2 * spacing**2:
            gains[g] = 0
