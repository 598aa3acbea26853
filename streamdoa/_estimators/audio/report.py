"""Turns the mixture's sources into the user's angles, with their uncertainties."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._arrays.angles import Vector, angles_of
from ..._arrays.region import Region
from ..._types import Floats, Floats32
from ..estimate import Estimate

# Errors that no window is long enough to average out: of direction, and of a slowness's length.
_ROOM_ERROR, _SLOWNESS_ERROR = math.radians(0.5), 0.015
_BLUR = math.radians(10)
# A source just outside the ranges is reported at their edge: within an arc of about 3° in
# azimuth, or 25° in elevation, which a flat array hardly knows.
_EDGE_OF_AZIMUTH, _EDGE_OF_ELEVATION = 3.0, 25.0


class Fix(NamedTuple):
    """A unit vector in the user's frame, and its variances along the horizon and upward."""

    direction: Vector
    across: float
    up: float


@dataclass(slots=True)
class Component:
    """One source of the mixture: a talker, or a part of what a room makes of one.

    Attributes:
        window: Where the whole window puts it, and `newest` where its new frames alone do.
        blur: The arc along the horizon over which the floor's echo can scatter it.
        evidence: Its gain in log-likelihood, over what could arise without a source.
        power: At one sensor, summed over the band.
        onset_weight: The weight of its cells that rose sharply. A steady source has next to none.
    """

    window: Fix
    newest: Fix
    blur: float
    evidence: float
    power: float
    onset_weight: float


@dataclass(frozen=True, eq=False, kw_only=True)
class AudioEstimate(Estimate):
    """The sources in a window of sound, and the cells of time and frequency that each holds.

    Attributes:
        components: One for each source, in the same order.
        masks: (sources, frames, bins): each source's posterior, with the oldest frame first.
        activity: (sources, frames, bands): the weight of the cells that each holds.
        total_weight: (frames, bands): that of all cells.
        fresh: How many of the frames are new. They are `frame_s` apart.
    """

    components: Sequence[Component]
    masks: Floats32
    activity: Floats32
    total_weight: Floats32
    fresh: int
    frame_s: float


def directions_of(components: Sequence[Component], has_elevation: bool) -> dict[str, Any]:
    """The fields of an `Estimate` that have a value for each source."""
    rows = []
    for component in components:
        direction, across, up = component.window
        level = max(math.hypot(*direction[:2]), 1e-9)
        stds = min(math.degrees(across**0.5 / level), 180.0), math.degrees(up**0.5)
        rows.append((*angles_of(direction), *stds, component.power, component.evidence))
    azimuth, elevation, azimuth_std, elevation_std, power, evidence = (
        np.array(rows).reshape(-1, 6).T
    )
    return {
        "azimuth_deg": azimuth,
        "elevation_deg": elevation if has_elevation else None,
        "azimuth_std_deg": azimuth_std,
        "elevation_std_deg": elevation_std if has_elevation else None,
        "power": power,
        "evidence": evidence,
    }


def blur_of(place: Floats, region: Region, spacing: float) -> float:
    """A line takes an echo from below or above for one from nearer to its broadside."""
    if region.dimensions > 1:
        return _BLUR
    along = abs(float(place[0]))
    return max(_BLUR, 1.25 * min(0.3 * along, spacing) / math.sqrt(max(1 - along**2, 0.0) + 0.1))


def fix_of(place: Floats, variance: float, region: Region) -> Fix | None:
    """From a slowness and its variance. None outside the user's limits."""
    dimensions = region.dimensions
    slowness = place[:3].tolist()
    length = math.hypot(*slowness)
    scale = 1 / (length if dimensions == 3 else max(length, 1.0))
    local = [scale * part for part in slowness]
    height = math.sqrt(max(1 - length * length, 0.0))
    if dimensions < 3:
        local[dimensions] = height
    if region.limited and not (local := _within_limits(region, local)):
        return None
    (p, q, r), (first, second, third) = local, (basis := region.basis.tolist())
    x, y, z = (p * a + q * b + r * c for a, b, c in zip(first, second, third, strict=True))
    if region.two_sided:
        x, y, z = region.to_user(np.array(local)).tolist()
    direction = x, y, z
    across = up = variance + _ROOM_ERROR**2
    if dimensions < 3:
        # Toward a line's ends or a plane's rim, a small change of slowness is a wide angle.
        radial = variance + (_SLOWNESS_ERROR * length) ** 2
        steep = radial / (height * height + math.sqrt(radial) / 2) + _ROOM_ERROR**2
        level = _share_along_horizon(direction, basis[dimensions])
        across, up = across + level * (steep - across), steep + level * (up - steep)
    return Fix(direction, across, up)


def _within_limits(region: Region, local: list[float]) -> list[float]:
    given = np.array([local])
    nearest = region.nearest_in_ranges(given)
    (azimuth, elevation), (there, up) = region.angles_deg(given), region.angles_deg(nearest)
    near = abs((azimuth[0] - there[0] + 180) % 360 - 180) < _EDGE_OF_AZIMUTH and (
        elevation is None or up is None or abs(elevation[0] - up[0]) < _EDGE_OF_ELEVATION
    )
    return nearest[0].tolist() if near and region.allows(nearest)[0] else []


def _share_along_horizon(direction: Vector, front: list[float]) -> float:
    """The squared cosine between the horizon at `direction` and the way toward `front`."""
    (x, y, z), (a, b, c) = direction, front
    east = (b * x - a * y) ** 2 / max(x * x + y * y, 1e-12)
    return min(east / max(1 - (a * x + b * y + c * z) ** 2, 1e-12), 1.0) if a or b else 0.0
