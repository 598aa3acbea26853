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
from .cues import DOMINANCE, HELD, NEW, measure
from .detections import Detection
from .fusion import fused

_SPLIT_TURN = math.radians(45)  # in azimuth: how far the parts of one talker may lie apart
_ABOVE_TURN, _ABOVE_COSINE = math.radians(35), math.cos(math.radians(45))
_LEAST_NEW_WEIGHT = 2.5
_CHANCE_ONSETS = 0.04  # the share of a steady noise's weight that looks like sharp onsets


def talkers_in(estimate: AudioEstimate) -> list[Detection]:
    """A detection for each talker, or lone reflection, that sounds in the window's new frames."""
    components, activity, fresh = estimate.components, estimate.activity, estimate.fresh
    if not components:
        return []
    cues = _cues(activity, fresh)
    if len(components) == 1:
        return _detections([components], [[1.0]], cues, estimate.frame_s)
    shares = [row[NEW] / (row[HELD] + 1e-9) for row in cues]
    strength = [c.evidence * (share + 0.06) for c, share in zip(components, shares, strict=True)]
    groups = sorted(_grouped(components, strength, cues))
    if len(groups) < len(components):
        joined = activity.take([0, *[group[0] + 1 for group in groups]], 0)
        for index, group in enumerate(groups, 1):
            for k in group[1:]:
                joined[index] += activity[k + 1]
        cues = _cues(joined, fresh)
    talkers = [[components[k] for k in group] for group in groups]
    weights = [[components[k].evidence * shares[k] for k in group] for group in groups]
    return _detections(talkers, weights, cues, estimate.frame_s)


def _detections(
    talkers: Sequence[Sequence[Component]],
    weights: list[list[float]],
    cues: list[list[float]],
    frame_s: float,
) -> list[Detection]:
    """From each talker's parts, what each part counts for in its direction, and its cues."""
    totals, direct, detections = [], [], []
    for parts, row in zip(talkers, cues, strict=True):
        evidence, power, onsets = 0.0, 0.0, 0.1
        for part in parts:
            evidence, power = evidence + part.evidence, power + part.power
            onsets += part.onset_weight
        totals.append((evidence, power, onsets + evidence / 10))
        direct.append(max(onsets - _CHANCE_ONSETS * row[HELD], onsets / 10))
    for index, row in enumerate(cues):
        dominance, held, new, mean, first, last = row[DOMINANCE:]
        if new >= _LEAST_NEW_WEIGHT or new >= held / 8 + 1e-6:
            evidence, power, rank = totals[index]
            fix = fused(talkers[index], weights[index], dominance)
            odds = _log_odds(evidence, _reflected(index, row, direct))
            ages_s = frame_s * (mean + 1), frame_s * (first + 1), frame_s * (last + 1)
            detections.append(Detection(*fix, odds, power, rank, *ages_s, new / held))
    return detections


def _cues(activity: Floats32, fresh: int) -> list[list[float]]:
    cues = np.empty((len(activity) - 1, len(activity) - 1 - DOMINANCE))
    measure(activity, fresh, cues)
    rows: list[list[float]] = cues.tolist()
    return rows


def _same_sound(correlation: float, dominance: float) -> float:
    """The probability that a source carries another's sound: a logistic model, fitted in rooms."""
    return 1 / (1 + math.exp(1.3 - 5 * correlation + 6 * dominance))


def _reflected(index: int, cues: list[float], onsets: list[float]) -> float:
    """The probability that it reflects another source. The direct sound has most of the onsets."""
    most = 0.0
    for other, weight in enumerate(onsets):
        if other != index:
            same = _same_sound(cues[other], cues[DOMINANCE])
            most = max(most, same / (1 + (onsets[index] / weight) ** 2.5))
    return most


def _log_odds(evidence: float, reflected: float) -> float:
    """That a source is neither noise nor a reflection."""
    direct = (1 - reflected) / (1 + math.exp(-2.0) / evidence**1.5)
    return math.log((direct + 1e-4) / (1 - direct + 1e-4))


def _grouped(
    components: Sequence[Component], strength: list[float], cues: list[list[float]]
) -> list[list[int]]:
    """The components of each talker, with the strongest first."""
    groups: list[list[int]] = []
    for k in sorted(range(len(components)), key=strength.__getitem__, reverse=True):
        for group in groups:
            main = group[0]
            same, weak = (
                _same_sound(cues[k][main], cues[k][DOMINANCE]),
                strength[k] < strength[main] / 2,
            )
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
