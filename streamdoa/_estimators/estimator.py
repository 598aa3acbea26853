"""The estimator as users meet it: it checks its arguments and picks the solver."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.array import Array, correction_of
from .._errors import SettingsError
from .._limits import MAX_FREQUENCIES, check_limit
from .._settings.estimation import EstimatorSettings
from .._types import Complexes, Floats
from .estimate import Estimate
from .problem import Problem
from .solver import solver_for
from .window import as_window, check_finite

_ARRAY, _DOUBLE, _SINGLE = np.ndarray, np.dtype(np.complex128), np.dtype(np.complex64)


class Estimator:
    """Finds the directions of sources in one window of snapshots after another.

    Args:
        array: The sensors.
        wavelength: In metres, for snapshots at one frequency.
        frequencies_hz: In place of `wavelength`: one frequency or many.
        **settings: Any of the estimator's settings, such as `num_sources`, `loss` and `solver`.
    """

    def __init__(
        self,
        array: Array,
        *,
        wavelength: float | None = None,
        frequencies_hz: float | Sequence[float] | Floats | None = None,
        **settings: Any,
    ) -> None:
        frequencies = checked_frequencies(array, wavelength, frequencies_hz)
        self._shape = (len(frequencies), len(array))
        self._solver = solver_for(Problem.of(array, frequencies, EstimatorSettings.parse(settings)))
        # The one-frequency solver checks its own input, because a check here would rival its time.
        self._solve_plain: Callable[[Complexes], Estimate] | None = getattr(
            self._solver, "solve_plain", None
        )
        self._correction = correction_of(array, frequencies)
        if self._correction is not None:
            self._solve_plain = None
        self._checks_values = self._correction is None and hasattr(self._solver, "checks_values")

    def estimate(self, snapshots: ArrayLike) -> Estimate:
        """Fit complex (sensors, snapshots), or (frequencies, sensors, snapshots).

        The fit starts from the last call's, and still finds sources that are new or have jumped.
        A snapshot of zeros counts as absent.

        Raises:
            InputError: The shape does not fit the array, or a value is not a finite number.
            LimitError: The window is too long.
        """
        solve = self._solve_plain
        if solve is None:
            window = as_window(snapshots, *self._shape)
            if not self._checks_values:
                check_finite(window)
            if self._correction is not None:
                window = window * self._correction
            return self._solver.solve(window)
        if type(snapshots) is _ARRAY and snapshots.ndim == 2:
            if snapshots.dtype is _DOUBLE:
                return solve(snapshots)
            if snapshots.dtype is _SINGLE:
                return solve(snapshots.astype(_DOUBLE))
        return solve(as_window(snapshots, *self._shape)[0])

    def reset(self) -> None:
        """Make the next call start cold."""
        self._solver.reset()


def checked_frequencies(
    array: Array, wavelength: float | None, frequencies_hz: ArrayLike | None
) -> Floats:
    """(frequencies,) in Hz, from whichever of the two was given."""
    if (wavelength is None) == (frequencies_hz is None):
        raise SettingsError("Give either wavelength, in metres, or frequencies_hz, but not both.")
    name, given = (
        ("frequencies_hz", frequencies_hz) if wavelength is None else ("wavelength", wavelength)
    )
    try:
        values = np.atleast_1d(np.asarray(given, dtype=np.float64))
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not len(values) or not (np.isfinite(values) & (values > 0)).all():
        raise SettingsError(f"{name} cannot be {given!r:.80}. Give numbers above 0.")
    check_limit("The number of frequencies", len(values), MAX_FREQUENCIES, "Use fewer.")
    return values if wavelength is None else array.wave_speed / values
