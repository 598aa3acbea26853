"""Decides which sources there are: adds, drops and swaps them while that lowers the objective.

A source that the user did not ask for, because sources are counted or it lies in an excluded
sector, must gain more than noise could by chance. Every optional change is a trial: the sources are
saved, changed and refined, and restored unless the objective and those charges fell.
"""

import math

from ..jit import inlined, part
from .memory import from_column
from .newton import LEAST_ARRAY_SNR, refine
from .scan import peak, scan
from .sphere import is_excluded
from .weights import objective, unevenness
from .work import Table, Work

_ADD, _DROP, _FLIP = 1, 2, 4

_TOLERANCE = 0.05  # a last step of 0.2 standard deviations, which leaves about 0.02
_MARGIN = 0.1  # in log-likelihood: a smaller gain may be the same fit again
_FLIP_MARGIN = 2.0  # so that noise does not throw a source at endfire from end to end
_LOOK_AHEAD = 8  # sources


@inlined
def _copy(to: Table, source: Table, count: int) -> None:
    for k in range(count):
        for column in range(4):
            to[k, column] = source[k, column]


@inlined
def _remove(work: Work, k: int) -> None:
    work.count -= 1
    for column in range(4):
        work.sources[k, column] = work.sources[work.count, column]


@inlined
def _share(work: Work, ratio: float) -> float:
    """The share of the residual that a new source would explain."""
    return min(max(ratio, 1.0) / work.sensors, 1 - 1e-6)


@part
def _promise(work: Work, ratio: float) -> float:
    """The gain from a new source, if σ² follows and the other sources stay as they are."""
    sensors, share = work.sensors, _share(work, ratio)
    rest = (sensors - 1) * math.log((1 - share) * sensors / (sensors - 1))
    return -work.snapshots * (math.log(sensors * share) + rest)


@part
def _add(work: Work, point: int) -> None:
    k, share = work.count, _share(work, work.ratios[point])
    for axis in range(3):
        work.sources[k, axis] = work.points[axis, point]
    snr = (share * (work.sensors - 1) / (1 - share) - 1) / work.unexplained[point]
    work.sources[k, 3] = max(snr, LEAST_ARRAY_SNR / work.sensors)
    work.count = k + 1


@part
def threshold(work: Work, count: int) -> float:
    """The gain that noise alone seldom brings to the last of `count` sources.

    This is Rice's formula for the peaks of a random field. With few snapshots, a peak of the same
    gain is higher and narrower; with few values in all, fitting the angles uses up some of them.
    """
    each = work.chance / work.snapshots
    gain = work.chance + work.angles / 2 * math.log(1 + math.sqrt(2 * each) + each)
    values = work.snapshots * (work.sensors - count)
    spare = values - count * work.angles / 2
    return gain * unevenness(work) * max(values, 1.0) / max(spare, 0.25)


@part
def _assess(work: Work) -> int:
    """Set `gains` and `hidden`, and count the sources that are shown."""
    gram, sensors, shown = from_column(work.table, work.padded), work.sensors, 0
    for k in range(work.count):
        spread = max(gram[k, k].real, 1e-300)
        explained = work.moments[k, k].real * work.noise / (work.scale * spread)
        gain = sensors * math.log(1 + explained / sensors) - math.log(work.fitted_snr[k] / spread)
        work.gains[k] = work.snapshots * gain
        work.hidden[k] = work.sector_count > 0 and is_excluded(work, k)
        shown += work.hidden[k] == 0
    return shown


@part
def _weakest(work: Work, shown: bool, hidden: bool) -> tuple[int, float]:
    weakest, least = -1, math.inf
    for k in range(work.count):
        if (hidden if work.hidden[k] else shown) and not work.gains[k] >= least:
            weakest, least = k, work.gains[k]
    return weakest, least


@part
def _candidate(work: Work, lacking: bool) -> tuple[int, float]:
    """The grid point at which to try a new source, and its ratio."""
    scan(work)
    point, ratio = peak(work, 0 * work.count)
    if work.sector_count and work.count + 1 < work.capacity:
        other, higher = peak(work, min(work.sector_count, 1))
        if higher > ratio and (
            work.wanted == 0 or _promise(work, higher) > threshold(work, work.count + 1)
        ):
            return other, higher
    return point, ratio


@part
def search(work: Work) -> None:
    """Fit the window, starting from the sources in `work`."""
    wanted, sources, sensors = work.wanted, work.sources, work.sensors
    trial = failed = work.iterations = 0
    best, rounds = math.inf, 16 + 6 * work.capacity
    while True:
        rough = work.count < wanted or (wanted > 0 and trial == _ADD and work.count > wanted)
        refine(work, work.snapshots if work.count < wanted else 1.0 if rough else _TOLERANCE)
        shown = _assess(work)
        rounds -= 1
        if shown > wanted > 0:
            _remove(work, _weakest(work, True, False)[0])
            continue
        lacking = shown < wanted and work.count < work.capacity and rounds > -work.capacity
        ahead = False
        if trial and not lacking:
            cost = objective(work)
            for count in range(work.saved_count + 1, work.count + 1):
                cost += threshold(work, count)
            if shown >= wanted and cost < best:
                trial = failed = 0
            else:
                ahead = wanted == 0 and trial == _ADD and rounds > 0
                ahead &= work.count < min(work.capacity, work.saved_count + _LOOK_AHEAD)
                if not ahead:
                    failed, trial, work.count = failed | trial, 0, work.saved_count
                    _copy(sources, work.saved, work.count)
                    continue
        if not lacking and (rounds <= 0 or work.iterations >= work.max_iterations) and not trial:
            return
        move, k, point = 0, -1, -1
        if not (lacking or ahead):
            k, least = _weakest(work, wanted == 0, True)
            # Two sources on one spot each seem to gain 0.3 a snapshot, though one would do.
            if k >= 0 and not failed & _DROP:
                if least < 3 * threshold(work, work.count) + work.snapshots:
                    move = _DROP
            if not move and work.wraps and not failed & _FLIP:
                for n in range(work.count):
                    if abs(sources[n, 0]) == 1:
                        move, k = _FLIP, n
        if not move and (lacking or not failed & _ADD) and work.count < work.capacity:
            point, ratio = _candidate(work, lacking)
            if lacking:
                _add(work, point)
                continue
            needed = 0.5 * threshold(work, work.count + 1)
            if wanted:
                needed = min(needed, 0.4 * _weakest(work, True, False)[1])
            # Sources of like strength pass for noise until the last of them is in the model.
            masked = wanted == 0 and ratio > max(1.8, (sensors - work.count) / _LOOK_AHEAD)
            if masked or _promise(work, ratio) > needed:
                move = _ADD
        if ahead:
            if move:
                _add(work, point)
            else:
                failed, trial, work.count = failed | trial, 0, work.saved_count
                _copy(sources, work.saved, work.count)
            continue
        if not move:
            return
        trial, work.saved_count = move, work.count
        _copy(work.saved, sources, work.count)
        best = objective(work) - (_FLIP_MARGIN if move == _FLIP else _MARGIN)
        if move == _ADD:
            _add(work, point)
        elif move == _DROP:
            best += threshold(work, work.count)
            _remove(work, k)
        else:
            sources[k, 0] = -sources[k, 0]
