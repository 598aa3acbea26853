"""Tables of the sensors' positions."""

import numpy as np
from numpy.typing import ArrayLike

from .._errors import GeometryError
from .._limits import MAX_CHANNELS, check_limit
from .._types import Floats


def distances(positions: Floats) -> Floats:
    """(sensors, sensors): the metres between each pair."""
    return np.asarray(np.linalg.norm(positions[:, None] - positions, axis=2))


def spacing(positions: Floats) -> float:
    """The median distance from a sensor to its nearest neighbour."""
    return float(np.median(np.sort(distances(positions), axis=1)[:, 1]))


def checked_positions(positions: ArrayLike, may_coincide: bool = False) -> Floats:
    """(sensors, 3), read-only, from what a user gave."""
    shape = "Give one [x, y] or [x, y, z] in metres for each sensor."
    try:
        places = np.array(positions, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise GeometryError(f"The positions are not a table of numbers. {shape}") from None
    if places.ndim != 2 or places.shape[1] not in (2, 3):
        raise GeometryError(f"The positions have shape {places.shape}. {shape}")
    check_limit("The number of sensors", len(places), MAX_CHANNELS, "Use part of the array.")
    if len(places) < 2:
        raise GeometryError(f"A direction needs at least 2 sensors, not {len(places)}. {shape}")
    if len(bad := np.flatnonzero(~(np.abs(places) < 1e12).all(axis=1))):
        raise GeometryError(
            f"Sensor {bad[0]} (counting from 0) is at {places[bad[0]].tolist()}. {shape}"
        )
    places = np.pad(places, ((0, 0), (0, 3 - places.shape[1])))
    apart = distances(places)
    same = np.argwhere(np.triu(apart <= max(1e-6 * apart.max(), 1e-12), k=1))
    if len(same) and not may_coincide:
        first, second = same[0]
        raise GeometryError(
            f"Sensors {first} and {second} (counting from 0) coincide, at "
            f"{places[first].tolist()}. Correct one position, or leave one sensor out."
        )
    places.flags.writeable = False
    return places
