"""Floors, tables and ceilings echo a talker at the talker's own azimuth."""

import math
from collections.abc import Sequence
from dataclasses import replace

from .detections import Detection

ECHO_SHARE = 0.5  # of a source's evidence, which its echoes stay under

_ONE_SOURCE = math.radians(45)


def without_echoes(detections: Sequence[Detection]) -> list[Detection]:
    """Drop the weak echoes of detections, which come strongest first.

    An echo from near by cannot be told apart. It pulls some bins up and others down, which
    splits its source in two, and those parts are joined again.
    """
    kept: list[Detection] = []
    for seen in detections:
        for index, source in enumerate(kept):
            (x, y, z), (a, b, c) = source.direction, seen.direction
            turn = abs(math.atan2(x * b - y * a, x * a + y * b))
            if (
                turn * min(math.hypot(x, y), math.hypot(a, b)) > max(source.blur, seen.blur)
                or turn > 0.6
            ):
                continue
            if x * a + y * b + z * c > math.cos(_ONE_SOURCE):
                kept[index] = _joined(source, seen)
                break
            if seen.evidence < ECHO_SHARE * source.evidence:
                break
        else:
            kept.append(seen)
    return kept


def _joined(one: Detection, other: Detection) -> Detection:
    share = other.evidence / (one.evidence + other.evidence)
    (x, y, z), (a, b, c) = one.direction, other.direction
    x, y, z = x + share * (a - x), y + share * (b - y), z + share * (c - z)
    length = math.hypot(x, y, z)
    return replace(
        one,
        direction=(x / length, y / length, z / length),
        up=one.up + share * (1 - share) * math.dist(one.direction, other.direction) ** 2,
        evidence=one.evidence + other.evidence,
        power=one.power + other.power,
        rank=one.rank + other.rank,
        first_age_s=max(one.first_age_s, other.first_age_s),
        last_age_s=min(one.last_age_s, other.last_age_s),
    )
