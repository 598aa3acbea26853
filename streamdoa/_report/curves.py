"""The lines of a timeline's picture: tracks, and true paths as the array would see them."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from .._arrays.angles import angles_deg, unit_vectors, wrap_deg
from .._arrays.array import Array, response_of
from .._types import Bools, Floats
from .timeline import Point, Timeline, TrackKey

_BREAK = Point(math.nan, False, math.nan, math.nan, math.nan, math.nan)
_TRUTH_POINTS = 600


@dataclass(frozen=True, eq=False)
class Curve:
    """Points in time, with NaN wherever the line is broken.

    Attributes:
        angles_deg: (2, points): azimuths and elevations. `stds_deg` holds their uncertainties.
    """

    id: int
    time_s: Floats
    active: Bools
    angles_deg: Floats
    stds_deg: Floats

    @classmethod
    def joined(cls, curves: "list[Curve]") -> "Curve":
        """Tracks as one curve. Each ends in a break, so no line runs between them."""
        parts = zip(*((c.time_s, c.active, c.angles_deg, c.stds_deg) for c in curves), strict=True)
        return cls(0, *(np.concatenate(part, axis=-1) for part in parts))


class FieldOfView:
    """What an array can see. A line or a plane takes a source behind it for its mirror image.

    Attributes:
        sector_deg: The lowest and highest azimuth to show.
    """

    def __init__(self, array: Array | None, tracks: list[Curve]) -> None:
        self.sector_deg = (-180.0, 180.0)
        self._region = None
        if array is None:
            return
        self._region = region = response_of(array).region()
        if region.dimensions < 3 and tracks:  # the estimator may have looked to the other side
            heard = np.nansum(_vectors(Curve.joined(tracks).angles_deg), axis=0)
            if heard @ region.basis[region.dimensions] < -1e-3:
                region.basis[region.dimensions] *= -1
        middle = round(float(angles_deg(region.basis[1])[0]), 6)
        if not region.has_elevation and abs(middle) <= 90:
            self.sector_deg = (middle - 90, middle + 90)

    def seen(self, angles: Floats) -> Floats:
        """(2, points) azimuths and elevations, as the array reports them."""
        region, vectors = self._region, _vectors(angles)
        return np.array(angles_deg(vectors if region is None else region.as_reported(vectors)))


def track_curves(timeline: Timeline) -> list[Curve]:
    """One for each track, in the order of their first windows."""
    points: dict[TrackKey, list[Point]] = defaultdict(list)
    before: dict[TrackKey, Point] = {}
    for time_bin in timeline.bins:
        for key, point in time_bin.points.items():
            if key in points and not (time_bin.follows and key in before):
                points[key].append(_BREAK)
            points[key].append(point)
        before = time_bin.points
    tables = {key: np.array([*own, _BREAK]).T for key, own in points.items()}
    return [Curve(id_, t[0], t[1] > 0, t[2:4], t[4:6]) for (_, id_), t in tables.items()]


def truth_curves(timeline: Timeline, view: FieldOfView) -> list[Curve]:
    """One for each stretch of a true path that falls within the timeline."""
    curves = []
    for truth in timeline.truth:
        start_s, stop_s = max(truth.start_s, timeline.start_s), min(truth.stop_s, timeline.stop_s)
        if start_s < stop_s:
            time_s = np.linspace(start_s, stop_s, _TRUTH_POINTS)
            elapsed_s = time_s - truth.start_s
            azimuth = wrap_deg(truth.azimuth_deg + truth.azimuth_deg_per_s * elapsed_s)
            elevation = truth.elevation_deg + truth.elevation_deg_per_s * elapsed_s
            angles = view.seen(np.array([azimuth, elevation]))
            curves.append(Curve(truth.source, time_s, elapsed_s >= 0, angles, 0 * angles))
    return curves


def broken_at_seam(time_s: Floats, angle_deg: Floats, *more: Floats) -> list[Floats]:
    """The same series with a NaN wherever the angle passes ±180°, so that no line crosses over."""
    seams = np.flatnonzero(np.abs(np.diff(angle_deg)) > 180) + 1
    return [np.insert(series, seams, np.nan) for series in (time_s, angle_deg, *more)]


def _vectors(angles: Floats) -> Floats:
    return unit_vectors(angles[0], np.nan_to_num(angles[1]))
