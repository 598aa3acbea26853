"""The Cramér-Rao bounds of the paper's appendix, for any geometry."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.angles import east_north, unit_vectors
from .._arrays.array import Array, response_of
from .._arrays.region import Region
from .._errors import SettingsError
from .._estimators.estimator import checked_frequencies
from .._estimators.information import gaussian_information, mvt_information
from .._simulation.models import noise_variances
from .._simulation.scenario import Statistics
from .._simulation.window import checked_count, checked_sources
from .._types import Floats


def cramer_rao_bound_deg(
    array: Array,
    azimuth_deg: ArrayLike,
    elevation_deg: ArrayLike | None = None,
    *,
    wavelength: float | None = None,
    frequencies_hz: ArrayLike | None = None,
    snapshots: int = 25,
    power_db: ArrayLike = 0.0,
    **statistics: Any,
) -> float:
    """The least RMSE of an unbiased estimator, over the sources that `simulate` would draw.

    The arguments are those of `simulate`. Without `elevation_deg`, the sources are known to be
    level and only their azimuths are unknown. With it both angles are, and the error is the angle
    between the true and the estimated direction. A line has one unknown, the angle from its axis.

    `model="mvt"` gives the paper's CES bound. `model="contaminated"` gives the Gaussian bound of
    the background noise alone, since outliers can only add to it.

    Returns:
        Degrees. It is infinite where the array has no information, as along a line's own axis.
    """
    frequencies = checked_frequencies(array, wavelength, frequencies_hz)
    level = elevation_deg is None
    azimuth, elevation, power = checked_sources(
        azimuth_deg, 0.0 if elevation_deg is None else elevation_deg, power_db
    )
    data, count = Statistics.parse(statistics), checked_count(snapshots)
    if not 0 < len(power) < len(array):
        raise SettingsError(
            f"The bound needs from 1 to {len(array) - 1} sources on an array of {len(array)} "
            f"sensors, but azimuth_deg has {len(power)}."
        )
    directions = unit_vectors(azimuth, elevation)
    response = response_of(array)
    response.require(frequencies, directions)
    turns = _turns(response.region(), directions, level)
    owner = np.repeat(np.arange(len(power)), turns.shape[1])
    steering = response.steering(frequencies, directions)
    slopes = response.derivatives(frequencies, directions[owner], turns.reshape(-1, 3))
    correlation = data.correlation + (1 - data.correlation) * np.eye(len(power))
    sources = correlation * np.sqrt(np.outer(power, power))
    noise = np.full(len(frequencies), noise_variances(data, len(array))[0])
    if data.model == "mvt":
        information = mvt_information(steering, slopes, owner, sources, noise, data.mvt_dof)
    else:
        information = gaussian_information(steering, slopes, owner, sources, noise)
    strengths = np.linalg.eigvalsh(count * information)
    if strengths[0] <= 1e-14 * max(strengths[-1], 1) or _coincide(steering):
        return math.inf
    return math.degrees(math.sqrt(np.sum(1 / strengths) / len(power)))


def _turns(region: Region, directions: Floats, level: bool) -> Floats:
    """(sources, unknowns, 3): how each direction changes with a radian of each unknown angle."""
    level |= region.level_deg is not None
    if level or region.dimensions > 1:
        return east_north(directions)[:, : 1 if level else 2]
    toward_axis = region.basis[0] - directions * (directions @ region.basis[0])[:, None]
    length = np.linalg.norm(toward_axis, axis=1, keepdims=True)
    return np.asarray(toward_axis / length.clip(1e-7))[:, None]


def _coincide(steering: Any) -> bool:
    """Whether, at every frequency, some source looks like a mixture of the others."""
    values = np.linalg.svd(steering, compute_uv=False)
    return bool((values[:, -1] < 1e-10 * values[:, 0]).all())
