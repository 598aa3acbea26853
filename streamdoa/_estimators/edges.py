"""A talker just outside the user's ranges is reported at their edge."""

import numpy as np

from .._arrays.angles import angles_deg, wrap_deg
from .._arrays.region import Region
from .._types import Floats

_EDGES_DEG = 3.0, 25.0  # of azimuth, and of elevation, which a flat array hardly knows


def onto_limits(region: Region, directions: Floats) -> Floats:
    """(directions, 3) in the array's frame, with those that are near enough moved."""
    if not (region.limited and len(directions)):
        return directions
    nearest = region.nearest_in_ranges(directions)
    given, edge = (np.array(angles_deg(region.to_user(v))) for v in (directions, nearest))
    near = (np.abs(wrap_deg(given - edge)).T < _EDGES_DEG).all(axis=1, keepdims=True)
    return np.where(near, nearest, directions)
