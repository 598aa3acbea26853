"""Turns the mixture's sources into the user's angles, with their uncertainties."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._arrays.angles import Vector, angles_of
from ..._arrays.region import Region
from ..._types import Floats, Floats32
from ..edges import onto_limits
from ..estimate import Estimate

# Errors that no window is long enough to average out: of direction, and of a slowness's length.
_ROOM_VARIANCE, _SLOWNESS_ERROR = math.radians(0.5) ** 2, 0.015
_BLUR = math.radians(10)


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


class AudioEstimate(Estimate):
    """The sources in a window of sound, and the cells of time and frequency that each holds.

    The tracker reads `components`, so the fields that repeat them are worked out only when asked.
    It is made `quickly`, without them.

    Attributes:
        components: One for each source, in the same order.
        masks: (sources, frames, bins): each source's posterior, with the oldest frame first.
        activity: (1 + sources, frames, bands): the weight of all cells, then of those of each.
        fresh: How many of the frames are new. They are `frame_s` apart.
    """

    components: Sequence[Component]
    masks: Floats32
    activity: Floats32
    fresh: int
    frame_s: float
    _powers: Floats
    _has_elevation: bool

    def __getattr__(self, name: str) -> Any:
        if name not in Estimate.__dataclass_fields__:
            raise AttributeError(name)
        rows = []
        for component in self.components:
            direction, across, up = component.window
            level = max(math.hypot(*direction[:2]), 1e-9)
            stds = min(math.degrees(across**0.5 / level), 180.0), math.degrees(up**0.5)
            rows.append((*angles_of(direction), *stds, component.power, component.evidence))
        azimuth, elevation, azimuth_std, elevation_std, power, evidence = (
            np.array(rows).reshape(-1, 6).T
        )
        vars(self).update(
            azimuth_deg=azimuth,
            elevation_deg=elevation if self._has_elevation else None,
            azimuth_std_deg=azimuth_std,
            elevation_std_deg=elevation_std if self._has_elevation else None,
            power=power,
            evidence=evidence,
            noise_variance=max(float(self._powers.mean() - power.sum()), 0.0),
            converged=True,
        )
        return vars(self)[name]


class Reporter:
    """Places in the array's frame, as the user sees them. A grid has that `spacing`."""

    def __init__(self, region: Region, spacing: float) -> None:
        self._region, self._spacing = region, spacing
        self._basis = region.basis.tolist()

    def blur(self, along: float) -> float:
        """A line takes an echo from below or above for one from nearer to its broadside."""
        if self._region.dimensions > 1:
            return _BLUR
        shift = min(0.3 * abs(along), self._spacing)
        return max(_BLUR, 1.25 * shift / math.sqrt(max(1 - along**2, 0.0) + 0.1))

    def fix(self, p: float, q: float, r: float, variance: float) -> Fix | None:
        """From a slowness and its variance. None outside the user's limits."""
        region, length, height = self._region, math.hypot(p, q, r), 0.0
        dimensions = region.dimensions
        if dimensions == 3 or length > 1:
            p, q, r = p / length, q / length, r / length
        else:
            height = math.sqrt(1 - length * length)
            q, r = (q, height) if dimensions == 2 else (height, r)
        if region.limited:
            if not region.allows(moved := onto_limits(region, np.array([[p, q, r]])))[0]:
                return None
            p, q, r = moved[0].tolist()
        if region.two_sided:
            x, y, z = region.to_user(np.array([p, q, r])).tolist()
        else:
            (a, b, c), (d, e, f), (g, h, i) = self._basis
            x, y, z = p * a + q * d + r * g, p * b + q * e + r * h, p * c + q * f + r * i
        plain = variance + _ROOM_VARIANCE
        if dimensions == 3:
            return Fix((x, y, z), plain, plain)
        # Toward a line's ends or a plane's rim, a small change of slowness is a wide angle.
        radial = variance + (_SLOWNESS_ERROR * length) ** 2
        steep = radial / (height * height + math.sqrt(radial) / 2) + _ROOM_VARIANCE
        more = (steep - plain) * _share_along_horizon((x, y, z), self._basis[dimensions])
        return Fix((x, y, z), plain + more, steep - more)


def _share_along_horizon(direction: Vector, front: list[float]) -> float:
    """The squared cosine between the horizon at `direction` and the way toward `front`."""
    (x, y, z), (a, b, c) = direction, front
    if not (a or b):
        return 0.0
    east = (b * x - a * y) ** 2 / max(x * x + y * y, 1e-12)
    return min(east / max(1 - (a * x + b * y + c * z) ** 2, 1e-12), 1.0)
