"""From a fit to the `Estimate` that users see."""

import numpy as np

from ..._arrays.region import Region
from ..._types import Floats
from ..estimate import Estimate
from ..uncertainty import angles_with_deviations
from .fit import Fit


def shown_of(directions: Floats, region: Region) -> list[int]:
    """A source in an excluded sector is fitted, so that it does not leak, but not reported."""
    if not (region.limited and len(directions)):
        return list(range(len(directions)))
    return [k for k, shown in enumerate(region.allows(directions)) if shown]


def estimate_of(
    fit: Fit,
    region: Region,
    directions: Floats,
    covariance: Floats,
    inflation: list[float],
    evidence: list[float],
    iterations: int,
    converged: bool,
) -> tuple[Estimate, list[int]]:
    """The estimate, and which of the fit's sources it holds. See `angles_with_deviations`."""
    means, first_weight = fit.means(), 1 + fit.count
    noise, *power = means[:first_weight].tolist()
    angles = angles_with_deviations(region, directions, covariance, inflation)
    order = sorted(shown_of(directions, region), key=angles.__getitem__)
    rows = [(*angles[k], power[k], evidence[k]) for k in order]
    columns = np.array(rows, order="F").T if rows else np.empty((6, 0))
    return Estimate(
        azimuth_deg=columns[0],
        elevation_deg=columns[1] if region.has_elevation else None,
        azimuth_std_deg=columns[2],
        elevation_std_deg=columns[3] if region.has_elevation else None,
        power=columns[4],
        evidence=columns[5],
        noise_variance=noise,
        weights=means[first_weight:] / (fit.counts()[0] or 1),
        iterations=iterations,
        converged=converged,
    ), order
