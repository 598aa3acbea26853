"""The robust loss: the snapshots' weights, the overall scale, and the objective."""

import math

from ..._compiler.jit import subroutine
from ..._compiler.lanes import LANES, if_above, total, zeros
from ..._compiler.memory import load, store
from .work import Work

_ROUNDING = 1e-14


@subroutine
def reweight(work: Work) -> None:
    """Set `scale` to the σ² that minimises the objective, and `weights` to u(t) / b there.

    Reweighting alone would close only ν / (ν + 2N) of the gap in scale at each iteration, so this
    solves mean(t u(t) / b) = N by Newton's method. Tyler's loss has no scale of its own, and keeps
    the first guess, at which the mean weight is 1.
    """
    sensors, padded, share = work.sensors, work.padded, 1 / work.snapshots
    distance, weights, present = work.distance, work.weights, work.present
    height, offset, knee = work.height, work.offset, work.knee
    inverse = zeros(LANES)
    for column in range(0, padded, LANES):
        lanes, least = load(distance, column), _ROUNDING * load(work.energy, column)
        lanes = if_above(lanes, least, lanes, least)
        store(distance, column, lanes)
        inverse += load(present, column) / lanes
    precision = sensors * total(inverse) * share
    mean = rise = change = 1.0
    for _ in range(200):
        sums = rises = zeros(LANES)
        for column in range(0, padded, LANES):
            t = load(distance, column) * precision
            fall = load(present, column) / (offset + if_above(t, knee, t, knee))
            weight = height * fall
            store(weights, column, weight)
            sums += weight * t
            rises += weight * t * if_above(t, knee, offset * fall, 1.0)
        mean, rise = total(sums) * share, total(rises) * share
        if offset == 0 and knee == 0:
            break
        change = max(1 + (sensors - mean) / max(rise, 1e-9), 0.1 * sensors / mean)
        precision *= change
        if abs(change - 1) < 0.02:
            break
    adjust = sensors / (mean * change)
    for column in range(0, padded, LANES):
        store(weights, column, load(weights, column) * adjust)
    work.scale = 1 / precision
    work.curvature = (sensors + rise / mean) / (sensors + 1)


@subroutine
def objective(work: Work) -> float:
    """The paper's objective times the number of snapshots, after the last step, less a constant."""
    height, offset, knee = work.height, work.offset, work.knee
    bend = offset + knee if offset + knee > 0 else 1.0
    loss: float = 0.0
    for column in range(work.padded):
        if work.present[column]:
            t = work.distance[column] / work.scale
            loss += height / bend * min(t, knee)
            if t > knee:
                loss += height * math.log((offset + t) / bend)
    volume = work.sensors * math.log(work.scale)
    for k in range(work.count):
        volume += math.log(work.pivots[k] * work.fitted_snr[k])
    return loss + work.snapshots * volume - work.decrement / 2
