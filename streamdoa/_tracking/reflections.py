"""From the components of the audio solver's mixture to talkers.

A reflection sounds when its talker does, and seldom holds most of any band. One from near the
talker's direction adds to the direct sound, and bends it one way in some bins and the other way in
the rest. That splits the talker into parts, whose mean is near the truth.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._estimators.audio.report import AudioEstimate, Component
from .._types import Floats32
from .cues import measure
from .detections import Detection
from .fusion import fused

_SPLIT_TURN = math.radians(45)  # in azimuth: how far the parts of one talker may lie apart
_ABOVE_TURN, _ABOVE_COSINE = math.radians(35), math.cos(math.radians(45))
_LEAST_NEW_WEIGHT = 2.5
_CHANCE_ONSETS = 0.04  # the share of a steady noise's weight that looks like sharp onsets
# A sound starts and ends at these shares of its weightiest frame, and at no less than this weight.
_START_SHARE, _END_SHARE, _HEARD_WEIGHT = 0.03, 0.08, 2.0


def talkers_in(estimate: AudioEstimate) -> list[Detection]:
    """A detection for each talker, or lone reflection, that sounds in the window's new frames."""
    components, activity, fresh = estimate.components, estimate.activity, estimate.fresh
    if not components:
        return []
    cues, held = _cues(activity, estimate), activity.sum(axis=2).tolist()
    shares = [sum(row[-fresh:]) / (sum(row) + 1e-9) for row in held]
    strength = [c.evidence * (share + 0.06) for c, share in zip(components, shares, strict=True)]
    groups = sorted(_grouped(components, strength, cues))
    if len(groups) < len(components):
        activity = np.array([sum((activity[k] for k in g[1:]), activity[g[0]]) for g in groups])
        cues, held = _cues(activity, estimate), activity.sum(axis=2).tolist()
    onsets = [sum(components[k].onset_weight for k in group) + 0.1 for group in groups]
    direct = [max(o - _CHANCE_ONSETS * sum(h), o / 10) for o, h in zip(onsets, held, strict=True)]
    detections = []
    for index, group in enumerate(groups):
        if (new := sum(held[index][-fresh:])) < min(_LEAST_NEW_WEIGHT, sum(held[index]) / 8 + 1e-6):
            continue
        parts, dominance = [components[k] for k in group], cues[index][-1]
        evidence = sum(part.evidence for part in parts)
        weights = [components[k].evidence * shares[k] for k in group]
        mean, first, last = (estimate.frame_s * (age + 1) for age in _ages(held[index], fresh))
        detections.append(
            Detection(
                *fused(parts, weights, dominance),
                _log_odds(evidence, _reflected(index, cues[index], direct)),
                sum(part.power for part in parts),
                onsets[index] + evidence / 10,
                age_s=mean,
                first_age_s=first,
                last_age_s=last,
                newness=new / sum(held[index]),
            )
        )
    return detections


def _cues(activity: Floats32, estimate: AudioEstimate) -> list[list[float]]:
    cues = np.empty((len(activity), len(activity) + 1))
    measure(activity, estimate.total_weight, estimate.fresh, np.empty_like(activity), cues)
    rows: list[list[float]] = cues.tolist()
    return rows


def _same_sound(correlation: float, dominance: float) -> float:
    """The probability that a source carries another's sound: a logistic model, fitted in rooms."""
    return 1 / (1 + math.exp(1.3 - 5 * correlation + 6 * dominance))


def _reflected(index: int, cues: list[float], onsets: list[float]) -> float:
    """The probability that it reflects another source. The direct sound has most of the onsets."""
    return max(
        (
            _same_sound(cues[other], cues[-1]) / (1 + (onsets[index] / weight) ** 2.5)
            for other, weight in enumerate(onsets)
            if other != index
        ),
        default=0.0,
    )


def _log_odds(evidence: float, reflected: float) -> float:
    """That a source is neither noise nor a reflection."""
    direct = (1 - reflected) / (1 + math.exp(-2.0) / evidence**1.5)
    return math.log((direct + 1e-4) / (1 - direct + 1e-4))


def _grouped(
    components: Sequence[Component], strength: list[float], cues: list[list[float]]
) -> list[list[int]]:
    """The components of each talker, with the strongest first."""
    groups: list[list[int]] = []
    for k in sorted(range(len(components)), key=lambda k: -strength[k]):
        for group in groups:
            main = group[0]
            same, weak = _same_sound(cues[k][main], cues[k][-1]), strength[k] < strength[main] / 2
            if _is_part(components[k], components[main], same > 0.27, weak):
                group.append(k)
                break
        else:
            groups.append([k])
    return groups


def _is_part(part: Component, main: Component, same_sound: bool, weak: bool) -> bool:
    """Floors, tables and ceilings echo a talker at its own azimuth, whatever the cues say."""
    (x, y, z), (a, b, c) = main.newest.direction, part.newest.direction
    turn = abs(math.atan2(x * b - y * a, x * a + y * b))
    if same_sound and turn < _SPLIT_TURN:
        return True
    arc = turn * min(math.hypot(x, y), math.hypot(a, b))
    above = turn < _ABOVE_TURN and arc < max(main.blur, part.blur)
    return above and (weak or x * a + y * b + z * c > _ABOVE_COSINE)


def _ages(held: list[float], fresh: int) -> tuple[float, int, int]:
    """In frames before the newest: the new ones' mean, and the first and last plainly heard."""
    most, by_age = max(held), held[::-1]
    start, end = (min(max(s * most, _HEARD_WEIGHT), most / 2) for s in (_START_SHARE, _END_SHARE))
    first = len(held) - 1 - next(index for index, weight in enumerate(held) if weight >= start)
    last = next(age for age, weight in enumerate(by_age) if weight >= end)
    new = by_age[:fresh]
    return sum(age * weight for age, weight in enumerate(new)) / sum(new), first, last
