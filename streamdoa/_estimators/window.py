"""Checks of a window of snapshots, with errors that say what to change."""

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._limits import MAX_WINDOW_SNAPSHOTS, MAX_WINDOW_VALUES, check_limit
from .._types import Complexes


def as_window(snapshots: ArrayLike, frequencies: int, sensors: int) -> Complexes:
    """(frequencies, sensors, snapshots). One frequency or one snapshot needs no axis of its own."""
    way_out = "Give a NumPy array of complex numbers."
    try:
        given = np.asarray(snapshots)
    except (TypeError, ValueError):
        raise InputError(
            f"The snapshots are not a table with rows of one length. {way_out}"
        ) from None
    shape = given.shape
    if given.dtype.kind not in "cfiuO" or not shape:
        raise InputError(f"The snapshots are {snapshots!r:.60}. {way_out}")
    if frequencies == 1 and len(shape) < 3:
        shape = (1, *shape)
    if len(shape) == 2:
        shape = (*shape, 1)
    check_size(shape, (frequencies, sensors), given.shape)
    try:
        return given.astype(np.complex128, copy=False).reshape(shape)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"Some of the snapshots are not numbers. {way_out}") from None


def check_size(
    shape: tuple[int, ...], expected: tuple[int, int], given: tuple[int, ...] | None = None
) -> None:
    """Check a (frequencies, sensors, snapshots) shape. `given` is the one that the user saw."""
    frequencies, sensors = expected
    given = shape[1:] if given is None else given
    if shape[:-1] != expected:
        if frequencies == 1:
            needs = f"the array has {sensors} sensors. Give (sensors, snapshots) = ({sensors}, L)"
            needs += ": transpose them" if len(given) == 2 and given[1] == sensors else ""
        else:
            needs = (
                f"the estimator has {frequencies} frequencies and {sensors} sensors. "
                f"Give (frequencies, sensors, snapshots) = ({frequencies}, {sensors}, L)"
            )
        raise InputError(f"The snapshots have shape {given}, but {needs}.")
    if not shape[2]:
        raise InputError(f"The snapshots have shape {given}. Give at least one snapshot.")
    way_out = "Split them into shorter windows."
    check_limit("The number of snapshots in the window", shape[2], MAX_WINDOW_SNAPSHOTS, way_out)
    values = frequencies * sensors * shape[2]
    check_limit("The number of values in the window", values, MAX_WINDOW_VALUES, way_out)


def check_finite(window: Complexes) -> None:
    """Check (..., sensors, snapshots) for NaN and infinity."""
    finite = np.isfinite(window)
    if not finite.all():
        *_, sensor, snapshot = np.argwhere(~finite)[0]
        raise InputError(
            f"The snapshots hold NaN or infinity, first at sensor {sensor} of snapshot {snapshot} "
            "(counting from 0). Leave such snapshots out, or set them to zero, which counts "
            "as absent."
        )
