"""Takes each new frame into the window: whitened, of length 1, and with a weight for each cell."""

from typing import NamedTuple

import numpy as np

from ..._types import Complexes64, Floats32
from ..jit import inlined, kernel
from ..losses import weight as loss_weight
from .arithmetic import exp2, log2, single
from .model import Model

# The rows of `Cells.ratios` are the first noise, this one, the other noises and the sources.
ANYWHERE = 1
# Rows of `Recent.bins`.
PAST, LAST, FLUCTUATION, FLOOR, SINCE_ONSET, ROWS = range(6)

_DECAY = 0.7  # of the past's power in one frame: a reverberation time of 0.6 s
_MARGIN = 1.5  # over the past's power, before a cell counts as new sound
_TONE_WEIGHT, _SHARP = 0.7, 0.9
_PRECEDENCE_FRAMES = 64
_BALANCE_FRAMES = 20
_SILENT = 1e-30

Terms = tuple[np.float32, ...]  # see `Loss.terms`
_loss_weight = inlined(loss_weight)


class Cells(NamedTuple):
    """One window, as a ring of frames.

    Attributes:
        unit: (frames, 2, sensors, bins).
        weight: (frames, bins): how much each cell counts.
        power: (frames, bins): at one sensor, before whitening.
        loss_weight: (frames,): the mean of the loss's u(t).
        ratios: (components, frames, bins): each cell's likelihood, over that for the first noise.
            The last row is spare.
    """

    unit: Floats32
    weight: Floats32
    power: Floats32
    loss_weight: Floats32
    ratios: Floats32


class Recent(NamedTuple):
    """What is remembered from one frame to the next, and room to work in.

    Attributes:
        bins: (ROWS, bins): the power that lingers, the last frame's, how much the power
            fluctuates, a learned background's power, and the frames since a sharp onset.
        balance: (sensors + 1,): each sensor's power over the mean; then how many frames went
            into that, or −1 if it is fixed.
        frame: (2, sensors, bins).
        whitened: (noises, bins): the power after each whitening.
        row: (2, bins).
        onset: (2, sensors, bins): the unit vector at that onset.
    """

    bins: Floats32
    balance: Floats32
    frame: Floats32
    whitened: Floats32
    row: Floats32
    onset: Floats32


@kernel(_nrt=False)
def take_frames(
    frames: Complexes64,
    slot: int,
    model: Model,
    cells: Cells,
    recent: Recent,
    loss: Terms,
) -> None:
    """Put (frames, sensors, bins) into the ring from `slot` on. A silent sensor voids a frame."""
    bins = frames.shape[2]
    for index in range(len(frames)):
        at = (slot + index) % len(cells.weight)
        weight = cells.weight[at]
        for f in range(len(weight)):
            weight[f] = 0
        cells.loss_weight[at] = 1
        if _balance(frames[index], cells.power[at], recent, model.has_nulls):
            _whiten(model, cells, recent, at)
            _weigh_onsets(recent.whitened[0], recent.bins, weight, bins)
            _sustain_tones(cells, recent, at, bins)
            cells.loss_weight[at] = _weigh_by_loss(cells, recent, at, bins, loss)
            _remember(recent.whitened[0], recent.bins)


@inlined
def _balance(frame: Complexes64, power: Floats32, recent: Recent, has_nulls: bool) -> bool:
    """Copy the frame with the sensors' gains evened out. False if one of them is silent."""
    sensors, bins = frame.shape
    out, balance, shares = recent.frame, recent.balance, recent.row[0]
    for f in range(bins):
        power[f] = _SILENT
    silent = 0
    for n in range(sensors):
        total = single(0)
        for f in range(bins):
            real, imag = frame[n, f].real, frame[n, f].imag
            out[0, n, f], out[1, n, f] = real, imag
            power[f] += (real * real + imag * imag) / single(sensors)
            total += real * real + imag * imag
        silent += not total > _SILENT
    if silent > (sensors - 1 if has_nulls else 0):
        return False
    for f in range(bins):
        shares[f] = single(1) / (power[f] * single(bins))
    if balance[sensors] >= 0:
        balance[sensors] += balance[sensors] < _BALANCE_FRAMES
    for n in range(sensors):
        if balance[sensors] > 0:
            share = single(0)
            for f in range(out.shape[2]):
                share += (out[0, n, f] * out[0, n, f] + out[1, n, f] * out[1, n, f]) * shares[f]
            balance[n] += (min(max(share, 1 / 16), 16) - balance[n]) / balance[sensors]
        gain = single(1) / np.sqrt(balance[n])
        for side in range(2):
            for f in range(out.shape[2]):
                out[side, n, f] *= gain
    return True


@inlined
def _whiten(model: Model, cells: Cells, recent: Recent, at: int) -> None:
    """Fill in the unit vectors, and the likelihood ratio for each of the other noises."""
    frame, unit, whitened = recent.frame, cells.unit[at], recent.whitened
    sensors, bins = frame.shape[1:]
    for noise in range(len(whitened) - 1, -1, -1):
        power = whitened[noise]
        for f in range(bins):
            power[f] = _SILENT
        for n in range(sensors):
            whitened_row(model.whiteners[noise], frame, n, unit[0, n], unit[1, n])
            for f in range(bins):
                power[f] += unit[0, n, f] * unit[0, n, f] + unit[1, n, f] * unit[1, n, f]
    scale = recent.row[1]
    for f in range(bins):
        scale[f] = single(1) / np.sqrt(whitened[0, f])
    for side in range(2):
        for n in range(sensors):
            for f in range(bins):
                unit[side, n, f] *= scale[f]
    for noise in range(1, len(whitened)):
        ratio = cells.ratios[ANYWHERE + noise, at]
        for f in range(bins):
            bits = model.sharpness * log2(whitened[0, f] / whitened[noise, f])
            ratio[f] = exp2(min(max(bits, single(-40)), single(40)))


@inlined
def whitened_row(
    whitener: Floats32, vectors: Floats32, n: int, real: Floats32, imag: Floats32
) -> None:
    """Row `n` of a lower triangular whitener times (2, sensors, bins) vectors."""
    for f in range(len(real)):
        real[f] = imag[f] = 0
    for m in range(n + 1):
        a, b, x, y = whitener[0, n, m], whitener[1, n, m], vectors[0, m], vectors[1, m]
        for f in range(len(real)):
            real[f], imag[f] = (
                real[f] + a[f] * x[f] - b[f] * y[f],
                imag[f] + a[f] * y[f] + b[f] * x[f],
            )


@inlined
def _weigh_onsets(power: Floats32, memory: Floats32, weight: Floats32, bins: int) -> None:
    """The share of each cell's power that is new, and so has come by the direct path."""
    for f in range(bins):
        if memory[LAST, f] == 0:  # Nothing is known to be new in the very first frame.
            memory[PAST, f] = max(power[f], power[max(f - 2, 0)], power[min(f + 2, bins - 1)])
        old = max(memory[PAST, f], memory[FLOOR, f])
        weight[f] = max(single(1) - single(_MARGIN) * old / power[f], single(0))


@inlined
def _sustain_tones(cells: Cells, recent: Recent, at: int, bins: int) -> None:
    """A steady tone has no onsets, but it stands above the bins outside its main lobe.

    A room soon bends a tone's direction, so for a while it keeps that of its onset, as it does for
    a listener (the precedence effect).
    """
    power, memory, weight, unit = recent.whitened[0], recent.bins, cells.weight[at], cells.unit[at]
    for f in range(bins):
        memory[SINCE_ONSET, f] += 1
        steady = memory[FLUCTUATION, f] < 0.1 and power[f] > 2 * memory[FLOOR, f]
        if not (steady or weight[f] > _SHARP):
            continue
        beside = power[abs(f - 3) % bins] + power[f + 3 if f + 3 < bins else abs(f - 3) % bins]
        if bins <= 6 or power[f] <= 5 * beside:
            continue
        if not steady:
            memory[SINCE_ONSET, f] = 0
            _copy_bin(unit, recent.onset, f)
            continue
        weight[f] = max(weight[f], single(_TONE_WEIGHT))
        if memory[SINCE_ONSET, f] < _PRECEDENCE_FRAMES:
            _copy_bin(recent.onset, unit, f)
            for noise in range(1, len(recent.whitened)):
                cells.ratios[ANYWHERE + noise, at, f] = 1


@inlined
def _copy_bin(source: Floats32, target: Floats32, f: int) -> None:
    for side in range(2):
        for n in range(source.shape[1]):
            target[side, n, f] = source[side, n, f]


@inlined
def _weigh_by_loss(cells: Cells, recent: Recent, at: int, bins: int, loss: Terms) -> float:
    """Scale each weight by t u(t) / N, a snapshot's pull on the paper's weighted covariance."""
    power, past, weight = recent.whitened[0], recent.bins[PAST], cells.weight[at]
    sensors, own = single(recent.frame.shape[1]), single(1 / len(cells.weight))
    total = single(0)
    for f in range(bins):
        distance = sensors * power[f] / (past[f] + own * (power[f] - past[f]))
        factor = _loss_weight(distance, loss[0], loss[1], loss[2])
        weight[f] *= factor * distance / sensors
        total += min(factor, single(1))
    return float(total / bins)


@inlined
def _remember(power: Floats32, memory: Floats32) -> None:
    for f in range(len(power)):
        past = memory[PAST, f]
        change = abs(power[f] - past) / (power[f] + past)
        memory[FLUCTUATION, f] += single(0.15) * (change - memory[FLUCTUATION, f])
        # What no longer sounds does not linger: this keeps a click from masking what follows.
        sounding = single(2) * max(power[f], memory[LAST, f])
        memory[PAST, f] = min(past + single(1 - _DECAY) * (power[f] - past), sounding)
        memory[LAST, f] = power[f]
