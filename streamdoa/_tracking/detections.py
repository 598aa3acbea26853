"""What a solver found in one window, in the terms that the tracker uses."""

import math
from dataclasses import dataclass

from .._estimators.audio.report import AudioEstimate
from .._estimators.estimate import Estimate

Vector = tuple[float, float, float]

_LEAST_VARIANCE = 1e-14


@dataclass(slots=True)
class Detection:
    """One source of one window. Angles are in radians, and ages count back from the window's end.

    Attributes:
        across: The variance along the horizon, as an arc. `up` is that of the elevation.
        evidence: 1 is enough to start a track.
        rank: Settles which sources are reported when only a few may be.
        age_s: When the source was at `direction`.
        first_age_s: When it was first heard in the window, and `last_age_s` when last.
        blur: The arc along the horizon over which its own echoes can scatter it.
    """

    direction: Vector
    across: float
    up: float
    evidence: float
    power: float
    rank: float
    age_s: float = 0.0
    first_age_s: float = 0.0
    last_age_s: float = 0.0
    blur: float = 0.0


def detections_in(estimate: Estimate) -> list[Detection]:
    """The sources of an estimate. The solver has settled that each of them is one."""
    azimuths = estimate.azimuth_deg.tolist()
    elevations, elevation_stds = (
        [0.0] * len(azimuths) if values is None else values.tolist()
        for values in (estimate.elevation_deg, estimate.elevation_std_deg)
    )
    detections = []
    for azimuth, elevation, azimuth_std, elevation_std, evidence, power in zip(
        map(math.radians, azimuths),
        map(math.radians, elevations),
        estimate.azimuth_std_deg.tolist(),
        elevation_stds,
        estimate.evidence.tolist(),
        estimate.power.tolist(),
        strict=True,
    ):
        level = math.cos(elevation)
        direction = level * math.cos(azimuth), level * math.sin(azimuth), math.sin(elevation)
        across, up = _variance(level * azimuth_std), _variance(elevation_std)
        detections.append(Detection(direction, across, up, max(1.0, evidence), power, evidence))
    if isinstance(estimate, AudioEstimate):
        for k, seen in enumerate(detections):
            level = max(math.hypot(*seen.direction[:2]), 1e-9)
            seen.across = math.radians(level * estimate.azimuth_std_deg[k]) ** 2
            seen.up = math.radians(elevation_stds[k]) ** 2 or seen.across
            seen.evidence, seen.blur = float(estimate.evidence[k]), float(estimate.blur[k])
            seen.rank = float(estimate.onset_weight[k]) + seen.evidence / 10
            seen.age_s, seen.first_age_s, seen.last_age_s = estimate.ages_s[k].tolist()
    return detections


def _variance(std_deg: float) -> float:
    return max(math.radians(min(20.0, std_deg)) ** 2, _LEAST_VARIANCE)
