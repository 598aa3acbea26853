"""The paper's capped RMSE."""

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.angles import unit_vectors
from .._errors import InputError, SettingsError
from .._types import Floats

CAP_DEG = 10.0


def capped_rmse_deg(
    azimuth_deg: ArrayLike,
    true_azimuth_deg: ArrayLike,
    *,
    elevation_deg: ArrayLike = 0.0,
    true_elevation_deg: ArrayLike = 0.0,
    cap_deg: float = CAP_DEG,
) -> float:
    """The root mean square error over runs and sources, with each error capped at `cap_deg`.

    In each run, estimates are paired with true sources so that the error is least. An error is the
    angle between two directions, and a source with no estimate costs the cap.

    Args:
        azimuth_deg: (runs, estimates), or (estimates,) for one run. NaN stands for no estimate.
        true_azimuth_deg: (sources,), or (runs, sources).
        elevation_deg: Shaped as `azimuth_deg`, or one value for all. So is `true_elevation_deg`.
    """
    if not isinstance(cap_deg, int | float | np.number) or not cap_deg > 0:
        raise SettingsError(f"cap_deg cannot be {cap_deg!r:.80}. Give a number above 0.")
    found, true = _runs(azimuth_deg, elevation_deg), _runs(true_azimuth_deg, true_elevation_deg)
    if len(true) not in (1, len(found)) or not (len(found) and true.size) or np.isnan(true).any():
        raise InputError(
            f"The estimates have shape {found.shape[:2]} and the truth {true.shape[:2]}, as (runs, "
            "sources). Give at least one true direction, with no NaN, for all runs or for each."
        )
    true = np.broadcast_to(true, (len(found), *true.shape[1:]))
    errors = [matched_errors_deg(*run, cap_deg) for run in zip(found, true, strict=True)]
    return float(np.sqrt(np.mean(np.square(errors))))


def matched_errors_deg(found: Floats, true: Floats, cap_deg: float = CAP_DEG) -> Floats:
    """(sources,): the capped error of each of the (sources, 3) `true` unit vectors."""
    from scipy.optimize import linear_sum_assignment

    chord = np.linalg.norm(true[:, None] - found, axis=2)
    cost = np.fmin(np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1))), min(cap_deg, 180))
    errors = np.full(len(true), min(cap_deg, 180.0), dtype=np.float64)
    sources, estimates = linear_sum_assignment(cost**2)
    errors[sources] = cost[sources, estimates]
    return errors


def _runs(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Floats:
    """(runs, directions, 3)."""
    try:
        azimuth = np.atleast_2d(np.asarray(azimuth_deg, dtype=np.float64))
        elevation = np.broadcast_to(np.asarray(elevation_deg, dtype=np.float64), azimuth.shape)
    except (TypeError, ValueError):
        azimuth = elevation = np.empty(0)
    if azimuth.ndim != 2 or np.isinf(azimuth).any() or np.isinf(elevation).any():
        raise InputError(
            "Give azimuths in degrees as a table of (runs, sources), with NaN where a run has "
            "fewer, and elevations in the same shape."
        )
    return unit_vectors(azimuth, elevation)
