"""What a solver found in one window, in the terms that the tracker uses."""

import math
from dataclasses import dataclass

import numpy as np

from .._arrays.angles import Vector, vector_of, wrap_deg
from .._estimators.estimate import Estimate, FramedEstimate

_LEAST_VARIANCE = 1e-14
_CERTAIN = 30.0
_ODDS_POWER = 8.0  # The odds of direct sound are its evidence to this power, as fitted in rooms.
_LEAST_EVIDENCE = 0.6
_ECHO_TURN_DEG = 20.0
_LEAST_ROOM_VARIANCE = math.radians(1) ** 2


@dataclass(slots=True)
class Detection:
    """One source of one window. Angles are in radians, and ages count back from the window's end.

    Attributes:
        across: The variance along the horizon, as an arc. `up` is that of the elevation.
        log_odds: That it is a source, and not noise or a reflection.
        rank: Settles which sources are reported when only a few may be.
        age_s: When the source was at `direction`.
        first_age_s: When it was first heard in the window, and `last_age_s` when last.
        newness: The share of its evidence that no earlier window held.
    """

    direction: Vector
    across: float
    up: float
    log_odds: float
    power: float
    rank: float
    age_s: float = 0.0
    first_age_s: float = 0.0
    last_age_s: float = 0.0
    newness: float = 1.0


def detections_in(estimate: Estimate, overlap: float) -> list[Detection]:
    """The sources of a whole window. The solver has settled that each of them is one.

    `overlap` windows share each snapshot, and so repeat its errors.
    """
    azimuths = estimate.azimuth_deg.tolist()
    elevations, elevation_stds = (
        [0.0] * len(azimuths) if values is None else values.tolist()
        for values in (estimate.elevation_deg, estimate.elevation_std_deg)
    )
    return [
        Detection(
            direction,
            overlap * _variance(math.hypot(*direction[:2]) * azimuth_std),
            overlap * _variance(elevation_std),
            _CERTAIN,
            power,
            evidence,
        )
        for direction, azimuth_std, elevation_std, evidence, power in zip(
            map(vector_of, azimuths, elevations),
            estimate.azimuth_std_deg.tolist(),
            elevation_stds,
            estimate.evidence.tolist(),
            estimate.power.tolist(),
            strict=True,
        )
    ]


def sounds_in(estimate: FramedEstimate, frame_s: float) -> list[Detection]:
    """The sources of a window of audio that may be direct sound, and sound in its new frames.

    Floors and ceilings echo a talker at its own azimuth, so there only the best source counts.
    """
    detections, fresh, evidence = [], estimate.fresh, estimate.evidence
    ages_s = frame_s * np.arange(len(estimate.weights), 0, -1)
    turns = np.abs(wrap_deg(estimate.azimuth_deg[:, None] - estimate.azimuth_deg))
    echoes = ((turns < _ECHO_TURN_DEG) & (evidence > evidence[:, None])).sum(axis=1)
    sources = zip(detections_in(estimate, 1.0), estimate.activity, echoes, strict=True)
    for seen, activity, echo in sources:
        whole, new = float(activity.sum()), float(activity[-fresh:].sum())
        if seen.rank >= _LEAST_EVIDENCE and new >= fresh and not echo:
            heard_s = ages_s[activity >= 1].tolist()
            seen.across += _LEAST_ROOM_VARIANCE
            seen.up += _LEAST_ROOM_VARIANCE
            seen.log_odds, seen.newness = _ODDS_POWER * math.log(seen.rank), new / whole
            seen.age_s = float(ages_s @ activity) / whole
            seen.first_age_s, seen.last_age_s = heard_s[0], heard_s[-1]
            detections.append(seen)
    return detections


def _variance(std_deg: float) -> float:
    return max(math.radians(min(20.0, std_deg)) ** 2, _LEAST_VARIANCE)
