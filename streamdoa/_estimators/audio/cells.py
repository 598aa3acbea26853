"""Takes each new frame into the window: whitened, of length 1, and with a weight for each cell."""

import math

from ..._compiler.jit import subroutine
from ..._compiler.lanes import SINGLE_LANES, inner, maximum, minimum, root, total, zeros
from ..._compiler.memory import load, store
from ..._types import Complexes64
from ..loss_kernel import loss_weight
from .arithmetic import power
from .wavefront import whiten
from .work import (
    ANYWHERE,
    FLOOR,
    FLUCTUATION,
    LAST,
    PAST,
    SINCE_ONSET,
    WEIGHT,
    WHITENED,
    Work,
)

_DECAY = 0.7  # of the past's power in one frame: a reverberation time of 0.6 s
_MARGIN = 1.5  # over the past's power, before a cell counts as new sound
_TONE_WEIGHT, _SHARP = 0.7, 0.9
_PRECEDENCE_FRAMES = 64
_BALANCE_FRAMES = 20
_MOST_NOISE_NATS = 40 * math.log(2)
_SILENT = 1e-30


@subroutine
def take_frame(work: Work, frames: Complexes64, index: int, t: int) -> None:
    """Put one of (bins, sensors, frames) into slot `t`. A silent sensor voids a frame."""
    frame, sensors = work.frame, work.sensors
    for f in range(work.bins):
        for n in range(sensors):
            frame[f // SINGLE_LANES * sensors + n, f % SINGLE_LANES] = frames[f, n, index]
    work.totals[0, t] = 1.0
    if _balance(work, t):
        _whiten(work, t)
        _weigh_onsets(work, t)
        _weigh_by_loss(work, t)


@subroutine
def _balance(work: Work, t: int) -> bool:
    """Note the frame's power, and even out the sensors' gains. False if one of them is silent."""
    frame, sensors, whole, silent = work.frame, work.sensors, zeros(SINGLE_LANES), 0
    for block in range(work.blocks):
        mean = zeros(SINGLE_LANES) + _SILENT
        for row in range(block * sensors, (block + 1) * sensors):
            mean += inner(load(frame, row), load(frame, row)) * (1 / sensors)
        store(work.power, block * work.frames + t, mean)
        store(work.weight, block * work.frames + t, zeros(SINGLE_LANES))
        whole += mean
    work.totals[1, t] = total(whole)
    for n in range(sensors):
        level = share = zeros(SINGLE_LANES)
        for block in range(work.blocks):
            values = load(frame, block * sensors + n)
            level += inner(values, values)
            share += inner(values, values) / load(work.power, block * work.frames + t)
        work.levers[0, n] = total(share) / work.bins
        silent += total(level) <= _SILENT
    if silent > work.most_silent:
        return False
    work.balanced += 0 <= work.balanced < _BALANCE_FRAMES
    for n in range(sensors):
        if work.balanced > 0:
            own = minimum(maximum(work.levers[0, n], 1 / 16), 16.0)
            work.balance[n] += (own - work.balance[n]) / work.balanced
        gain = 1 / math.sqrt(work.balance[n])
        for row in range(n, work.blocks * sensors, sensors):
            store(frame, row, gain * load(frame, row))
    return True


@subroutine
def _whiten(work: Work, t: int) -> None:
    """Fill in the unit vectors, and the likelihood ratio for each of the other noises."""
    sensors, unit, most = work.sensors, work.unit, math.exp(_MOST_NOISE_NATS / work.sharpness)
    for block in range(work.blocks):
        cell, frame = block * work.frames + t, work.frame
        first = whiten(work, block, 0, frame, block * sensors, unit, cell * sensors) + _SILENT
        store(work.recent, (WHITENED, block * SINGLE_LANES), first)
        scale = 1.0 / root(first)
        for row in range(cell * sensors, (cell + 1) * sensors):
            store(unit, row, load(unit, row) * scale)
        for noise in range(1, work.whitenings):
            other = whiten(work, block, noise, frame, block * sensors, work.plain, 0)
            ratio = first / (other + _SILENT)
            ratio = power(minimum(maximum(ratio, 1 / most), most), work.sharpness)
            store(work.ratios, (ANYWHERE + noise) * work.blocks * work.frames + cell, ratio)


@subroutine
def _weigh_onsets(work: Work, t: int) -> None:
    """The share of each cell's power that is new, and so has come by the direct path."""
    recent, bins = work.recent, work.bins
    if recent[LAST, 0] == 0:  # Nothing is known to be new in the very first frame.
        for f in range(bins):
            below, above = f - 2 if f > 2 else 0, f + 2 if f + 2 < bins else bins - 1
            beside = maximum(recent[WHITENED, below], recent[WHITENED, above])
            recent[PAST, f] = maximum(recent[WHITENED, f], beside)
    for f in range(0, bins, SINGLE_LANES):
        old = maximum(load(recent, (PAST, f)), load(recent, (FLOOR, f)))
        store(recent, (WEIGHT, f), maximum(1.0 - _MARGIN * old / load(recent, (WHITENED, f)), 0.0))
        store(recent, (SINCE_ONSET, f), load(recent, (SINCE_ONSET, f)) + 1.0)
    # A steady tone has no onsets, but it stands above the bins outside its main lobe.
    for f in range(bins if bins > 6 else 0):
        below = f - 3 if f > 3 else 3 - f
        beside = recent[WHITENED, below] + recent[WHITENED, f + 3 if f + 3 < bins else below]
        if recent[WHITENED, f] > 5.0 * beside:
            _sustain_tone(work, t, f)


@subroutine
def _sustain_tone(work: Work, t: int, f: int) -> None:
    """A room soon bends a tone's direction, so for a while it keeps that of its onset.

    It does so for a listener too (the precedence effect).
    """
    recent, cell, lane = work.recent, f // SINGLE_LANES * work.frames + t, f % SINGLE_LANES
    if recent[FLUCTUATION, f] < 0.1 and recent[WHITENED, f] > 2.0 * recent[FLOOR, f]:
        recent[WEIGHT, f] = maximum(recent[WEIGHT, f], _TONE_WEIGHT)
        if recent[SINCE_ONSET, f] < _PRECEDENCE_FRAMES:
            for n in range(work.sensors):
                work.unit[cell * work.sensors + n, lane] = work.onset[n, f]
            for noise in range(1, work.whitenings):
                work.ratios[(ANYWHERE + noise) * work.blocks * work.frames + cell, lane] = 1.0
    elif recent[WEIGHT, f] > _SHARP:
        recent[SINCE_ONSET, f] = 0.0
        for n in range(work.sensors):
            work.onset[n, f] = work.unit[cell * work.sensors + n, lane]


@subroutine
def _weigh_by_loss(work: Work, t: int) -> None:
    """Scale each weight by t u(t) / N, a snapshot's pull on the paper's weighted covariance.

    Then the frame joins the past.
    """
    recent, mean = work.recent, zeros(SINGLE_LANES)
    for block in range(work.blocks):
        f = block * SINGLE_LANES
        now, past, real = load(recent, (WHITENED, f)), load(recent, (PAST, f)), load(work.real, f)
        relative = now / (past + (now - past) * (1 / work.frames))
        factor = real * loss_weight(work.sensors * relative, work.height, work.offset, work.knee)
        weight = load(recent, (WEIGHT, f)) * factor * relative
        store(work.weight, block * work.frames + t, weight)
        mean += minimum(factor, 1.0)
        change = maximum(now - past, past - now) / (now + past)
        usual = load(recent, (FLUCTUATION, f))
        store(recent, (FLUCTUATION, f), usual + 0.15 * (change - usual))
        # What no longer sounds does not linger: this keeps a click from masking what follows.
        sounding = 2.0 * maximum(now, load(recent, (LAST, f)))
        store(recent, (PAST, f), minimum(past + (1 - _DECAY) * (now - past), sounding))
        store(recent, (LAST, f), now)
    work.totals[0, t] = total(mean) / work.bins
