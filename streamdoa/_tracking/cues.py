"""What tells a talker from a reflection, and when each sounded, from who holds which cells when."""

import math

from .._compiler.jit import kernel, subroutine
from .._compiler.lanes import maximum, minimum
from .._types import Floats, Floats32

# A row of cues has a source's correlation with each source, and then these.
DOMINANCE, HELD, NEW, MEAN_AGE, FIRST_AGE, LAST_AGE = range(-6, 0)

# Each band counts with this share of the whole spectrum. A talker is louder in some directions in
# one band, so a reflection can fill that band, but it still keeps time with the others.
_SHARED_ENVELOPE, _SHARED_WEIGHT = 0.15, 0.3
# A sound starts and ends at these shares of its weightiest frame, and at no less than this weight.
_START_SHARE, _END_SHARE, _HEARD_WEIGHT = 0.03, 0.08, 2.0


@kernel(_nrt=False, nogil=False)
def measure(activity: Floats32, fresh: int, cues: Floats) -> None:
    """Fill in a row of `cues` for each source of (1 + sources, frames, bands), as in an estimate.

    A source's dominance is the share of all weight that it holds, where it sounds in the last
    `fresh` frames. Then come its weight in the window and in those frames, and in frames before the
    newest, the mean of those and the first and last in which it was plainly heard.
    """
    for k in range(len(cues)):
        _time(activity, k, fresh, cues)
        for j in range(k + 1):
            cues[k, j] = _covariance(activity, k + 1, j + 1)
    for k in range(len(cues)):
        for j in range(k):
            cues[k, j] = cues[j, k] = cues[k, j] / math.sqrt(
                (cues[k, k] + 1e-9) * (cues[j, j] + 1e-9)
            )
    for k in range(len(cues)):
        cues[k, k] = 1.0


@subroutine
def _time(activity: Floats32, k: int, fresh: int, cues: Floats) -> None:
    _, frames, bands = activity.shape
    held = new = aged = dominance = most = 0.0
    for age in range(frames):
        t = frames - 1 - age
        own, whole = _sum(activity, k + 1, t), _sum(activity, 0, t)
        held, most = held + own, maximum(most, own)
        for b in range(bands if age < fresh else 0):
            part, all_ = activity[k + 1, t, b], activity[0, t, b]
            dominance += part * (part + _SHARED_WEIGHT * own) / (all_ + _SHARED_WEIGHT * whole + 1)
            new, aged = new + part, aged + age * part
    start = minimum(maximum(_START_SHARE * most, _HEARD_WEIGHT), most / 2)
    end = minimum(maximum(_END_SHARE * most, _HEARD_WEIGHT), most / 2)
    first, last = 0, frames
    for age in range(frames):
        own = _sum(activity, k + 1, frames - 1 - age)
        first, last = age if own >= start else first, age if own >= end and age < last else last
    cues[k, DOMINANCE], cues[k, HELD], cues[k, NEW] = dominance / (new + 1e-9), held, new
    cues[k, MEAN_AGE], cues[k, FIRST_AGE], cues[k, LAST_AGE] = aged / (new + 1e-300), first, last


@subroutine
def _covariance(activity: Floats32, k: int, j: int) -> float:
    """Of two envelopes about each band's mean. A last band stands for the share of all in each."""
    _, frames, bands = activity.shape
    whole = 0.0
    for b in range(bands + 1):
        one = other = product = 0.0
        for t in range(frames):
            x, y = _smoothed(activity, k, t, b), _smoothed(activity, j, t, b)
            one, other, product = one + x, other + y, product + x * y
        share = 1.0 if b < bands else _SHARED_ENVELOPE * (2 + bands * _SHARED_ENVELOPE)
        whole += share * (product - one * other / frames)
    return whole


@subroutine
def _smoothed(activity: Floats32, k: int, t: int, band: int) -> float:
    """A reflection may be a frame late. The band after the last is the sum of all."""
    _, frames, bands = activity.shape
    before, after, value = t - (t > 0), t + (t < frames - 1), 0.0
    for b in range(band if band < bands else 0, band + (band < bands)):
        value += activity[k, t, b] + (activity[k, before, b] + activity[k, after, b]) / 2
    return value


@subroutine
def _sum(activity: Floats32, k: int, t: int) -> float:
    total = 0.0
    for b in range(activity.shape[2]):
        total += activity[k, t, b]
    return total
