"""Decides which sources there are: adds, drops and moves them while that lowers the objective.

A source that the user did not ask for, because sources are counted or it lies in an excluded
sector, must pass the detection threshold. Every optional change is a trial: the sources are
saved, changed and refined, and restored unless the objective and those charges fell. A counted
source must also be no phantom of the sensors' errors.
"""

import math

from ..._compiler.jit import inlined, subroutine
from ..._compiler.memory import Table, load, store
from ..mismatch import DOUBTFUL
from .correlated import are_correlated, lift_prior
from .gains import assess, explained_share, predicted_gain, threshold
from .mismatch import find_phantom
from .newton import LEAST_ARRAY_SNR
from .scan import peak, scan
from .sphere import phase_variance, placed
from .weights import objective
from .work import Work

# Tolerances for `refine`. The fine one leaves an error of about 0.02 standard deviations.
DONE, _FINE, _ROUGH = 0.0, 0.05, 1.0

_ADD, _DROP, _JUMP = 1, 2, 4
_MARGIN = 0.1  # in log-likelihood: a smaller gain may be the same fit again
_JUMP_MARGIN = 1.0  # so that noise does not throw a source between two places that look alike
_LOOK_AHEAD = 8  # sources
_ALIKE = 0.9  # The scan tells places apart if their steering vectors are less coherent than this.


@inlined
def _copy(to: Table, source: Table, count: int) -> None:
    for k in range(count):
        store(to, (k, 0), load(source, (k, 0)))


@subroutine
def _remove(work: Work, k: int) -> None:
    work.count -= 1
    store(work.sources, (k, 0), load(work.sources, (work.count, 0)))


@subroutine
def _add(work: Work, point: int) -> None:
    k, share = work.count, explained_share(work, work.ratios[point])
    for axis in range(3):
        work.sources[k, axis] = work.points[axis, point]
    snr = (share * (work.sensors - 1) / (1 - share) - 1) / work.unexplained[point]
    work.sources[k, 3] = max(snr, LEAST_ARRAY_SNR / work.sensors)
    work.count = k + 1


@subroutine
def _weakest(work: Work, hidden: bool) -> int:
    """Of the hidden or the shown sources, or of all if they are counted. -1 if there is none."""
    weakest, least = -1, math.inf
    for k in range(work.count):
        if (work.wanted == 0 or work.hidden[k] == hidden) and not work.gains[k] >= least:
            weakest, least = k, work.gains[k]
    return weakest


@subroutine
def _candidate(work: Work, forced: bool) -> int:
    """The grid point at which a new source is worth a trial after a scan, or -1."""
    count, wanted = work.count, work.wanted
    needed = threshold(work, count + 1)
    point, ratio = peak(work, work.open_to_shown)
    if work.sector_count and (wanted == 0 or count + 1 < work.capacity):
        other, higher = peak(work, work.open_to_hidden)
        if higher > ratio and (wanted == 0 or predicted_gain(work, higher) > needed):
            point, ratio = other, higher
    if forced:
        return point
    gain = predicted_gain(work, ratio)
    work.residual_peak |= gain > needed
    if wanted:
        weakest = work.gains[_weakest(work, forced)]
        return point if gain > min(0.5 * needed, 0.4 * weakest) else -1
    if work.snapshots * (work.sensors - count - 1) < (count + 1) * work.angles:
        return -1
    # Sources of like strength pass for noise until the last of them is in the model.
    masked = ratio > max(1.8, (work.sensors - count) / _LOOK_AHEAD)
    return point if masked or gain > 0.5 * needed else -1


@subroutine
def _jump(work: Work) -> bool:
    """Move a source to the next place that looks like its own, if one is left to try."""
    sources, lobes = work.sources, work.lobes
    while work.next_jump < work.count * work.lobe_count:
        n, k = divmod(work.next_jump, work.count)
        work.next_jump += 1
        if lobes[n, 3] < _ALIKE and not work.residual_peak:
            return False
        x, y, z = (
            sources[k, 0] + lobes[n, 0],
            sources[k, 1] + lobes[n, 1],
            sources[k, 2] + lobes[n, 2],
        )
        end = placed(work, k, x, y, z)
        miss = (end[0] - x, (end[1] - y) * (work.angles - 1), (end[2] - z) * (work.dimensions == 3))
        if phase_variance(work, miss) < 1.05 - lobes[n, 3] ** 2:
            sources[k, 0], sources[k, 1], sources[k, 2] = end
            return True
    return False


@inlined
def begin(work: Work) -> float:
    """Start on a window with the sources in `work`. Returns the tolerance for refining them."""
    work.iterations = work.trial = work.failed = work.next_jump = work.residual_peak = 0
    work.grown = work.unshrunk = 0
    work.rounds = (4 + work.capacity) * (6 + 4 * work.lobe_count)
    return _FINE


@subroutine
def advance(work: Work, tolerance: float) -> float:
    """Judge the sources that were refined to `tolerance`, and make the next change.

    Returns the tolerance for refining that change, or DONE.
    """
    shown, wanted, count = assess(work), work.wanted, work.count
    work.rounds -= 1
    if shown > wanted > 0:
        _remove(work, _weakest(work, shown < 0))
        return _ROUGH
    room = count < work.capacity
    lacking = shown < wanted and room and work.rounds > -work.capacity
    spent = work.rounds <= 0 or work.iterations >= work.max_iterations
    phantom, height = find_phantom(work) if wanted == 0 and count > 1 else (-1, math.inf)
    if phantom >= 0 and not work.trial:
        work.failed |= _ADD * work.grown  # so that it does not come straight back
        _remove(work, phantom)
        return _FINE
    if work.trial and not lacking and phantom < work.saved_count:
        cost = objective(work)
        for added in range(work.saved_count + 1, count + 1):
            cost += threshold(work, added)
        if shown >= wanted and cost < work.to_beat:
            work.grown |= work.trial == _ADD
            work.trial = work.failed = work.next_jump = 0
            if phantom >= 0:
                return _FINE
    ahead = work.trial == _ADD and wanted == 0 and count < work.saved_count + _LOOK_AHEAD
    ahead = ahead and height > DOUBTFUL
    move, k = 0, _weakest(work, shown >= 0)
    free = not (work.trial or lacking or spent or work.failed & _DROP or k < 0)
    # Two sources on one spot each seem to gain 0.3 a snapshot, though one would do.
    if free and work.gains[k] < 3 * threshold(work, count) + work.snapshots:
        move = _DROP
    if lacking or (
        room and not (move or spent or work.failed & _ADD) and (ahead or not work.trial)
    ):
        scan(work)
        k = _candidate(work, lacking)
        if k < 0:
            work.failed |= _ADD
        elif lacking or ahead:
            _add(work, k)
            return work.snapshots if count + 1 < wanted else _ROUGH if work.trial else _FINE
        else:
            move = _ADD
    if work.trial:
        work.failed, work.trial, work.count = work.failed | work.trial, 0, work.saved_count
        _copy(work.sources, work.saved, work.count)
        return _FINE
    _copy(work.saved, work.sources, count)
    if not move and (spent or not _jump(work)):
        if tolerance == _FINE and not spent and are_correlated(work):
            lift_prior(work)
            return _FINE
        return DONE if tolerance == _FINE else _FINE
    work.trial, work.saved_count = move or _JUMP, count
    work.to_beat = objective(work) - (_MARGIN if move else _JUMP_MARGIN)
    if move == _ADD:
        _add(work, k)
    elif move == _DROP:
        work.to_beat += threshold(work, count)
        _remove(work, k)
    return _ROUGH
