"""Two measures that tell a talker from a reflection, from who holds which cells when."""

import math

from .._estimators.jit import inlined, kernel
from .._types import Floats, Floats32

# Each band counts with this share of the whole spectrum. A talker is louder in some directions in
# one band, so a reflection can fill that band, but it still keeps time with the others.
_SHARED_ENVELOPE, _SHARED_WEIGHT = 0.15, 0.3


@kernel(_nrt=False)
def measure(activity: Floats32, total: Floats32, fresh: int, room: Floats32, cues: Floats) -> None:
    """Fill in a row of `cues` for each of the (sources, frames, bands) of `activity`.

    A row holds the correlation of its envelope with each source's, then its dominance: the share of
    `total` that it holds where it sounds in the last `fresh` frames. `room` is like `activity`.
    """
    sources, frames, bands = activity.shape
    for k in range(sources):
        _envelope(activity[k], room[k])
        for j in range(k + 1):
            product = 0.0
            for t in range(frames):
                for b in range(bands):
                    product += room[k, t, b] * room[j, t, b]
            cues[k, j] = cues[j, k] = product
        held, dominance = 1e-9, 0.0
        for t in range(max(frames - fresh, 0), frames):
            own, whole = _sum(activity[k, t]), _sum(total[t])
            for b in range(bands):
                part = activity[k, t, b]
                share = (part + _SHARED_WEIGHT * own) / (total[t, b] + _SHARED_WEIGHT * whole + 1)
                held, dominance = held + part, dominance + part * share
        cues[k, sources] = dominance / held


@inlined
def _envelope(activity: Floats32, out: Floats32) -> None:
    """Of length 1 about each band's mean, and smoothed, since a reflection may be a frame late."""
    frames, bands = activity.shape
    for b in range(bands):
        mean = 0.0
        for t in range(frames):
            beside = activity[max(t - 1, 0), b] + activity[min(t + 1, frames - 1), b]
            out[t, b] = activity[t, b] + beside / 2
            mean += out[t, b] / frames
        for t in range(frames):
            out[t, b] -= mean
    square = 1e-9
    for t in range(frames):
        whole = _sum(out[t])
        for b in range(bands):
            out[t, b] += _SHARED_ENVELOPE * whole
            square += out[t, b] * out[t, b]
    for t in range(frames):
        for b in range(bands):
            out[t, b] /= math.sqrt(square)


@inlined
def _sum(row: Floats32) -> float:
    total = 0.0
    for b in range(len(row)):
        total += row[b]
    return total
