"""Turns the mixture's sources into the user's angles, with their uncertainties."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..._arrays.angles import angles_deg
from ..._arrays.region import Region
from ..._types import Floats, Floats32
from ..estimate import Estimate

# Errors that no window is long enough to average out: of direction, and of a slowness's length.
_ROOM_ERROR, _SLOWNESS_ERROR = math.radians(0.5), 0.015
_BLUR = math.radians(8)
# A source just outside the ranges is reported at their edge: within an arc of about 3° in
# azimuth, or 25° in elevation, which a flat array hardly knows.
_EDGE_OF_AZIMUTH, _EDGE_OF_ELEVATION = 3.0, 25.0


@dataclass(slots=True)
class Source:
    """A source in the window. Ages are in frames before the newest.

    Attributes:
        place: Its slowness vector, in the array's frame, and its wavefront's curvature.
        variance: Of the slowness.
        evidence: Its gain in log-likelihood, over what could arise without a source.
        power: At one sensor, summed over the band.
        onset_weight: The weight of its cells that rose sharply. A steady source has next to none.
    """

    component: int
    place: Floats
    variance: float = 1.0
    evidence: float = 0.0
    power: float = 0.0
    onset_weight: float = 0.0
    first_age: int = 0
    last_age: int = 0
    mean_age: float = 0.0
    mask: Floats32 = field(init=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class AudioEstimate(Estimate):
    """The sources in a window of sound, and the cells of time and frequency that each holds.

    Attributes:
        masks: (sources, frames, bins): each source's posterior, with the oldest frame first.
        onset_weight: (sources,): the weight of its cells that rose sharply.
        ages_s: (sources, 3): how long ago it was heard on average, first and last.
        blur: (sources,): the arc along the horizon over which its own echoes can scatter it.
    """

    masks: Floats32
    onset_weight: Floats
    ages_s: Floats
    blur: Floats


def report(
    sources: list[Source],
    region: Region,
    spacing: float,
    frame_s: float,
    shape: tuple[int, int],
    power: float,
    weights: Floats32,
    iterations: int,
) -> AudioEstimate:
    """The sources within the user's limits, in a window of `shape` (frames, bins) and `power`."""
    placed = [(s, row) for s in sources if (row := _placed(s, region, spacing))]
    placed.sort(key=lambda pair: math.atan2(pair[1][1], pair[1][0]))
    table = np.array(
        [
            [*row, s.power, s.evidence, s.onset_weight, s.mean_age, s.first_age, s.last_age]
            for s, row in placed
        ]
    ).reshape(-1, 12)
    azimuth, elevation = angles_deg(table[:, :3])
    return AudioEstimate(
        azimuth_deg=azimuth,
        elevation_deg=elevation if region.has_elevation else None,
        azimuth_std_deg=table[:, 3],
        elevation_std_deg=table[:, 4] if region.has_elevation else None,
        power=table[:, 6],
        evidence=table[:, 7],
        noise_variance=max(power - sum(source.power for source in sources), 0.0),
        weights=weights.astype(np.float64),
        iterations=iterations,
        converged=True,
        masks=np.array([source.mask for source, _ in placed], np.float32).reshape(-1, *shape),
        onset_weight=table[:, 8],
        ages_s=(table[:, 9:] + 1) * frame_s,
        blur=table[:, 5],
    )


def _placed(source: Source, region: Region, spacing: float) -> list[float]:
    """Its unit vector, its two deviations in degrees and its blur. Empty outside the limits."""
    dimensions = region.dimensions
    slowness = source.place[:3].tolist()
    length = math.hypot(*slowness)
    scale = 1 / (length if dimensions == 3 else max(length, 1.0))
    local = [scale * part for part in slowness]
    height = math.sqrt(max(1 - length * length, 0.0))
    if dimensions < 3:
        local[dimensions] = height
    if region.limited and not (local := _within_limits(region, local)):
        return []
    direction = (np.array(local) @ region.basis).tolist()
    across = up = source.variance + _ROOM_ERROR**2
    if dimensions < 3:
        # Toward a line's ends or a plane's rim, a small change of slowness is a wide angle.
        radial = source.variance + (_SLOWNESS_ERROR * length) ** 2
        steep = radial / (height * height + math.sqrt(radial) / 2) + _ROOM_ERROR**2
        level = _share_along_horizon(direction, region.basis[dimensions].tolist())
        across, up = across + level * (steep - across), steep + level * (up - steep)
    blur = _BLUR
    if dimensions == 1:
        # A line takes an echo from below or above for one from nearer to its broadside.
        blur = max(blur, min(0.3 * length, spacing) / math.sqrt(height**2 + 0.1))
    level = max(math.hypot(*direction[:2]), 1e-9)
    return [*direction, math.degrees(across**0.5 / level), math.degrees(up**0.5), blur]


def _within_limits(region: Region, local: list[float]) -> list[float]:
    given = np.array([local])
    nearest = region.nearest_in_ranges(given)
    (azimuth, elevation), (there, up) = region.angles_deg(given), region.angles_deg(nearest)
    near = abs((azimuth[0] - there[0] + 180) % 360 - 180) < _EDGE_OF_AZIMUTH and (
        elevation is None or up is None or abs(elevation[0] - up[0]) < _EDGE_OF_ELEVATION
    )
    return nearest[0].tolist() if near and region.allows(nearest)[0] else []


def _share_along_horizon(direction: list[float], front: list[float]) -> float:
    """The squared cosine between the horizon at `direction` and the way toward `front`."""
    (x, y, z), (a, b, c) = direction, front
    east = (b * x - a * y) ** 2 / max(x * x + y * y, 1e-12)
    return min(east / max(1 - (a * x + b * y + c * z) ** 2, 1e-12), 1.0) if a or b else 0.0
