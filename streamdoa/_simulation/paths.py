"""Where a scenario's sources are at each moment."""

import math
from dataclasses import replace

import numpy as np

from .._arrays.angles import unit_vectors, wrap_deg
from .._messages import Truth
from .._types import Bools, Floats
from .scenario import Scenario, Stretch


def sounds_at(stretch: Stretch, time_s: Floats) -> Bools:
    """Which of the times lie in the stretch. As in `Truth`, its start does not and its end does."""
    return (time_s > stretch.start_s) & (time_s <= (stretch.stop_s or math.inf))


def directions_at(stretch: Stretch, time_s: Floats) -> Floats:
    """(times, 3) unit vectors toward the source, or (1, 3) if it does not move."""
    if not (stretch.azimuth_deg_per_s or stretch.elevation_deg_per_s):
        return unit_vectors([stretch.azimuth_deg], stretch.elevation_deg)
    elapsed = time_s - stretch.start_s
    elevation = np.clip(stretch.elevation_deg + stretch.elevation_deg_per_s * elapsed, -90, 90)
    return unit_vectors(stretch.azimuth_deg + stretch.azimuth_deg_per_s * elapsed, elevation)


def truth_of(scenario: Scenario, duration_s: float) -> tuple[Truth, ...]:
    """The paths of the sources in the first `duration_s` seconds."""
    paths = [
        Truth(
            source=id_,
            start_s=stretch.start_s,
            stop_s=min(stretch.stop_s or math.inf, duration_s),
            azimuth_deg=float(wrap_deg(stretch.azimuth_deg)),
            elevation_deg=stretch.elevation_deg,
            azimuth_deg_per_s=stretch.azimuth_deg_per_s,
            elevation_deg_per_s=stretch.elevation_deg_per_s,
        )
        for id_, stretch in zip(scenario.source_ids(), scenario.sources, strict=True)
    ]
    return tuple(
        part for path in paths for part in _split_at_pole(path) if part.start_s < part.stop_s
    )


def _split_at_pole(path: Truth) -> list[Truth]:
    if not path.elevation_deg_per_s:
        return [path]
    pole = math.copysign(90.0, path.elevation_deg_per_s)
    travel_s = (pole - path.elevation_deg) / path.elevation_deg_per_s
    if path.start_s + travel_s >= path.stop_s:
        return [path]
    at_pole = replace(
        path,
        start_s=path.start_s + travel_s,
        azimuth_deg=float(wrap_deg(path.azimuth_deg + path.azimuth_deg_per_s * travel_s)),
        elevation_deg=pole,
        elevation_deg_per_s=0.0,
    )
    return [replace(path, stop_s=at_pole.start_s), at_pole]
