"""One window of simulated snapshots, for users' own experiments."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.angles import unit_vectors
from .._arrays.array import Array, as_delivered, known_steering
from .._errors import SettingsError
from .._estimators.estimator import checked_frequencies
from .._limits import MAX_SOURCES, MAX_WINDOW_VALUES, check_limit
from .._types import Complexes, Floats
from .models import draw_window, shares
from .scenario import Statistics


def simulate(
    array: Array,
    azimuth_deg: ArrayLike,
    elevation_deg: ArrayLike = 0.0,
    *,
    wavelength: float | None = None,
    frequencies_hz: ArrayLike | None = None,
    snapshots: int = 25,
    power_db: ArrayLike = 0.0,
    seed: int | np.random.Generator | None = None,
    **statistics: Any,
) -> Complexes:
    """Draw a window of snapshots from one of the paper's data models.

    Args:
        azimuth_deg: One value for each source. None at all gives noise alone.
        elevation_deg: One value for each source, or one for all, as is `power_db`.
        wavelength: In metres. Give this or `frequencies_hz`.
        power_db: The sources' powers beside each other. They are scaled to add up to 1.
        seed: A number, or a generator to draw from. Default: new data each time.
        **statistics: Any of a scenario's `model` ("gaussian", "mvt" or "contaminated"), `asnr_db`,
            `asnr_noise`, `correlation`, `mvt_dof`, `outlier_probability` and `outlier_strength`.

    Returns:
        Complex (sensors, snapshots), or (frequencies, sensors, snapshots) if `frequencies_hz` is
        a sequence.
    """
    frequencies = checked_frequencies(array, wavelength, frequencies_hz)
    azimuth, elevation, power = checked_sources(azimuth_deg, elevation_deg, power_db)
    size = len(frequencies) * len(array) * checked_count(snapshots)
    check_limit("The number of values to draw", size, MAX_WINDOW_VALUES, "Draw fewer at a time.")
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise SettingsError(f"seed cannot be {seed!r:.80}. Give a whole number from 0.") from None
    steering = known_steering(array, frequencies, unit_vectors(azimuth, elevation))
    window = draw_window(rng, steering, power, snapshots, Statistics.parse(statistics))
    window = as_delivered(array, frequencies, window)
    several = len(frequencies) > 1 or (frequencies_hz is not None and np.ndim(frequencies_hz))
    return window if several else window[0]


def checked_sources(
    azimuth_deg: ArrayLike, elevation_deg: ArrayLike, power_db: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """Azimuths, elevations and powers γ, each (sources,)."""
    problem = SettingsError(
        "Give one number in azimuth_deg for each source, and in elevation_deg (-90 to 90) and "
        "power_db (-200 to 200) either one for each or one for all."
    )
    try:
        azimuth = np.atleast_1d(np.asarray(azimuth_deg, dtype=np.float64))
        elevation = np.broadcast_to(np.asarray(elevation_deg, dtype=np.float64), azimuth.shape)
        level = np.broadcast_to(np.asarray(power_db, dtype=np.float64), azimuth.shape)
    except (TypeError, ValueError):
        raise problem from None
    valid = np.isfinite(azimuth) & (np.abs(elevation) <= 90) & (np.abs(level) <= 200)
    if azimuth.ndim != 1 or not valid.all():
        raise problem
    check_limit("The number of sources", len(azimuth), MAX_SOURCES, "Use fewer.")
    return azimuth, elevation, shares(level)


def checked_count(snapshots: int) -> int:
    if not isinstance(snapshots, int | np.integer) or snapshots < 1:
        raise SettingsError(f"snapshots cannot be {snapshots!r:.80}. Give a whole number from 1.")
    return int(snapshots)
