"""The search in one window: keep the last window's sources, move them, and add what is missing."""

from ..._compiler.jit import kernel, subroutine
from ..._compiler.lanes import SINGLE_LANES, total, zeros
from ..._compiler.memory import Buffer, load
from ..._types import Complexes64
from .cells import take_frame
from .masks import fill_mask
from .mixture import drop, fill_ratios, update_priors, weigh
from .refine import step, sum_slopes
from .scan import fill_dictionary, go_to, rule_out, scan, square_distance, sum_missing
from .wavefront import steer
from .work import BANDS, EVIDENCE, FREE, KEPT, STATE, VARIANCE, WAITING, Work, work_in

KEPT_EVIDENCE = 0.3
# Columns of `Work.found`. A place and its variance come first for the window, then for its new
# frames. The second variance is 0 if those hold too little of the source.
NEWEST, FOUND_EVIDENCE, POWER, SHARP, FOUND_FIELDS = 5, 10, 11, 12, 13

# The gain that chance can give the best of a thousand directions in some ten thousand windows,
# ln 10⁷, and the gain for each cell that a room and an imperfect array can give any direction.
_FALSE_ALARM_GAIN, _MISMATCH_GAIN = 16.0, 0.025
_APART = 0.6  # in grid steps: nearer sources are one
_SETTLED = 0.15  # in grid steps: a shorter step is the last
_MOST_NEW_STEPS = 2
_LEAST_HELD = 0.2  # of its mean: most blocks hold less of a source, and little of it in all


@kernel(_nrt=False)
def fit(buffer: Buffer, frames: Complexes64, lookup: Buffer | None) -> tuple[int, int, int]:
    """Slide the window on by (bins, sensors, frames), and fit it.

    Returns:
        The rows of `found`, the slot of the oldest frame, and the Newton steps taken.
    """
    work, fresh = work_in(buffer), frames.shape[2]
    if not work.started:
        work.started = 1
        fill_dictionary(work, lookup)
    slot, first, weight = work.slot, work.whitenings + 1, zeros(SINGLE_LANES)
    work.slot, work.iterations = (slot + fresh) % work.frames, 0
    for index in range(fresh):
        take_frame(work, frames, index, (slot + index) % work.frames)
    for k in range(first, work.components):
        if work.sources[k, STATE] == KEPT:
            work.sources[k, STATE] = WAITING
            fill_ratios(work, k, slot, fresh)
    scan(work, slot, fresh)
    sum_missing(work)
    for _ in range(2):
        update_priors(work)
    for cell in range(work.blocks * work.frames):
        weight += load(work.weight, cell)
    work.threshold = _FALSE_ALARM_GAIN + _MISMATCH_GAIN * total(weight)
    work.mean_weight = total(weight) / (work.blocks * work.frames)
    while True:
        k = _next_to_try(work)
        is_new = work.sources[k, STATE] == FREE
        if k == work.components or (not _try(work, k, lookup) and is_new):
            break
    fill_mask(work, work.components, 0)
    count = 0
    for k in range(first, work.components):
        if work.sources[k, STATE] == KEPT:
            count += _describe(work, k, count, slot, fresh, lookup)
    return count, work.slot, work.iterations


@subroutine
def _next_to_try(work: Work) -> int:
    """The strongest of the last window's sources, else a new one, else the spare component."""
    sources, known, free, best = work.sources, work.components, work.components, 0
    for k in range(work.components - 1, work.whitenings, -1):
        if sources[k, STATE] == FREE:
            free = k
        elif sources[k, STATE] == WAITING and (
            known == work.components or sources[k, EVIDENCE] > sources[known, EVIDENCE]
        ):
            known = k
    if known < work.components:
        return known
    for point in range(work.point_blocks * SINGLE_LANES):
        if work.gains[point] > work.gains[best]:
            best = point
    if work.gains[best] < KEPT_EVIDENCE / 3 * work.threshold:
        return work.components
    go_to(work, free, best)
    rule_out(work, free)
    return free


@subroutine
def _try(work: Work, k: int, lookup: Buffer | None) -> bool:
    """Move a source to its peak, and keep it if it is worth its place.

    A known source starts from the ratios that its last steps left.
    """
    sources, least, gain = work.sources, KEPT_EVIDENCE * work.threshold, 0.0
    if sources[k, STATE] == FREE:
        steer(work, k, work.freedom, lookup)
    for taken in range(work.most_steps):
        if taken > 0 or sources[k, STATE] == FREE:
            fill_ratios(work, k, work.slot, work.frames)
        gain = weigh(work, k)
        if gain < least / 2:
            break
        least_held = _LEAST_HELD * work.shares[k] * work.mean_weight
        sum_slopes(work, k, k, work.slot, work.frames, least_held)
        moved = step(work, k, lookup)
        steer(work, k, work.freedom, lookup)
        work.iterations += 1
        if moved < _SETTLED:
            break
    kept, apart = gain >= least, _APART * work.spacing
    for other in range(work.components):
        if sources[other, STATE] == KEPT:
            kept &= square_distance(sources, k, sources, other) > apart * apart
    sources[k, STATE] = KEPT if kept else FREE
    if kept:
        rule_out(work, k)
    else:
        drop(work, k)
    return kept


@subroutine
def _describe(work: Work, k: int, row: int, slot: int, fresh: int, lookup: Buffer | None) -> bool:
    """Fill in a row of `found`, with its mask and activity. False if it is not to be reported."""
    sources, found, spare, new = work.sources, work.found, work.components, 0.0
    sources[k, EVIDENCE] = found[row, FOUND_EVIDENCE] = weigh(work, k) / work.threshold
    if sources[k, EVIDENCE] < KEPT_EVIDENCE:
        return False
    found[row, POWER], found[row, SHARP] = fill_mask(work, k, row + 1)
    end = (row + 2) * work.frames * BANDS
    for index in range(end - fresh * BANDS, end):
        new += work.activity[index]
    for column in range(VARIANCE + 1):
        found[row, column] = sources[spare, column] = sources[k, column]
    sources[spare, VARIANCE] = 0.0
    # A whole window smears a walker, so the new frames place the source again.
    for taken in range(_MOST_NEW_STEPS if new >= work.least_new_weight else 0):
        if taken > 0:
            steer(work, spare, work.freedom, lookup)
        sum_slopes(work, spare if taken > 0 else k, k, slot, fresh, 0.0)
        if step(work, spare, lookup) < _SETTLED:
            break
    for column in range(VARIANCE + 1):
        found[row, NEWEST + column] = sources[spare, column]
    return True
