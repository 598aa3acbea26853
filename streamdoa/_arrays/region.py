"""The directions that are searched: those the geometry can tell apart, within the user's limits."""

import math
from collections.abc import Sequence

import numpy as np

from .._errors import SettingsError
from .._limits import MAX_GRID_POINTS, check_limit
from .._types import Bools, Floats
from .angles import angles_deg, unit_vectors, wrap_deg
from .coverage import Coverage
from .grids import ring

Range = tuple[float, float]

EVERY_AXIS = np.vstack([np.eye(3), -np.eye(3)])  # the extent of a response with no symmetry

_SLACK_DEG = 1e-7
_MIRROR_SLACK = math.radians(2)
# Surveyed positions are never exactly flat. A thickness below both of these is survey error.
_THIN_SHARE, _THIN_METRES = 0.05, 0.002


class Region:
    """The directions open to an array, in the array's own frame.

    In that frame a line lies along the first axis and looks into the half-plane (cos t, sin t, 0),
    0 ≤ t ≤ π. A flat array lies in the first two axes and looks into the hemisphere of the third.

    Attributes:
        dimensions: 1 for a line, 2 for a flat array, 3 for a solid one.
        basis: (3, 3). Its rows are the array's axes, so that `local @ basis` is in the user's.
        positions: (sensors, 3) in the array's frame, about their centre, in metres.
        has_elevation: False for a level line.
        limited: Whether the user or the coverage rules any direction out.
        coverage: Where the response was measured, unless that is everywhere.
        level_deg: The elevation of the coverage, if it has only one.
        two_sided: Whether the limits need both sides of a flat array, as the horizon does of a
            tilted board. A direction then stands for its mirror image where that suits them better.

    Args:
        extent: Points with the response's symmetry, if the positions have more than it does.
    """

    NOTHING_LEFT = (
        "The limits on azimuth and elevation leave no direction to search. "
        "Widen azimuth_range_deg or elevation_range_deg, or exclude less."
    )

    def __init__(
        self,
        positions: Floats,
        azimuth_range_deg: Range | None = None,
        elevation_range_deg: Range | None = None,
        exclude_deg: Sequence[Range] = (),
        *,
        facing: Sequence[float] | None = None,
        extent: Floats | None = None,
        coverage: Coverage | None = None,
    ) -> None:
        self._azimuth, self._elevation = azimuth_range_deg, elevation_range_deg
        self._excluded = tuple(exclude_deg)
        self.limited = bool(azimuth_range_deg or elevation_range_deg or exclude_deg or coverage)
        self.coverage, self.two_sided = coverage, False
        self.level_deg = None if coverage is None else coverage.elevation_deg
        centred = positions - positions.mean(axis=0)
        self.dimensions, self.basis = _own_frame(centred if extent is None else extent)
        sees_height = self.dimensions > 1 or bool(self.basis[0, 2])
        self.has_elevation = sees_height and self.level_deg is None
        if facing is not None and self.dimensions < 3:
            toward = self.basis[self.dimensions] @ facing / np.linalg.norm(facing)
            self.basis[self.dimensions] *= -1 if toward < -_THIN_SHARE else 1
        if self.limited:
            self._face_the_limits()
            self.two_sided = facing is None and self._needs_both_sides()
        self.positions: Floats = centred @ self.basis.T

    @property
    def angles(self) -> int:
        """How many angles place a direction."""
        return 1 if self.dimensions == 1 or self.level_deg is not None else 2

    def to_user(self, local: Floats) -> Floats:
        """(directions, 3) vectors in the array's frame, in the user's."""
        front = local @ self.basis
        if not self.two_sided:
            return front
        back = local * [1, 1, -1] @ self.basis
        first, second = (np.vecdot(side, self._into_ranges(side)) for side in (front, back))
        return np.where((second > first + 1e-12)[..., None], back, front)

    def covers(self, local: Floats) -> Bools:
        """For which of (directions, 3) vectors the response is known."""
        return (
            np.ones(local.shape[:-1], bool) if self.coverage is None else self.coverage.holds(local)
        )

    def angles_deg(self, local: Floats) -> tuple[Floats, Floats | None]:
        """The user's azimuths and elevations for (directions, 3) vectors in the array's frame."""
        azimuth, elevation = angles_deg(self.to_user(local))
        return azimuth, elevation if self.has_elevation else None

    def as_reported(self, directions: Floats) -> Floats:
        """What a line or a plane takes (directions, 3) vectors for. Both are the user's."""
        local, unseen = directions @ self.basis.T, self.dimensions
        if unseen < 3:
            local[:, unseen] = np.linalg.norm(local[:, unseen:], axis=1)
            local[:, unseen + 1 :] = 0
        return self.to_user(local)

    def allows(self, local: Floats) -> Bools:
        """Which of (directions, 3) vectors in the array's frame lie within the user's limits."""
        azimuth, elevation = angles_deg(self.to_user(local))
        allowed = self._in_ranges(azimuth, elevation) & self.covers(local)
        for sector in self._excluded:
            allowed &= ~_in_sector(azimuth, sector)
        return allowed

    def in_ranges(self, local: Floats) -> Bools:
        """Like `allows`, but whatever the excluded sectors."""
        return self._in_ranges(*angles_deg(self.to_user(local))) & self.covers(local)

    def nearest_in_ranges(self, local: Floats) -> Floats:
        """(directions, 3) vectors, with azimuth and elevation each moved into its range."""
        nearest = self._into_ranges(self.to_user(local)) @ self.basis.T
        if self.two_sided:
            nearest[..., 2] = np.abs(nearest[..., 2])
        return nearest if self.coverage is None else self.coverage.nearest(nearest)

    def stretches(self, shown: bool = False) -> Floats:
        """(stretches, 2): between which values of cos t a line is in the ranges, to 0.01°.

        With `shown`, the excluded sectors are left out too.
        """
        points = self._whole_grid(0.01)[::-1]
        inside = self.allows(points) if shown else self.in_ranges(points)
        changes = np.flatnonzero(np.diff(inside, prepend=False, append=False))
        return np.asarray(points[changes.reshape(-1, 2) - np.arange(2), 0])

    def grid_in_ranges(self, step_deg: float) -> Floats:
        """Like `grid`, but in no order, with the excluded sectors, and however thin the ranges."""
        points = self._whole_grid(step_deg)
        if self.limited:
            nearest = self.nearest_in_ranges(points)
            near = np.vecdot(points, nearest) > math.cos(math.radians(step_deg))
            points = nearest[near]
            if not self.allows(points).any():
                raise SettingsError(self.NOTHING_LEFT)
        return points

    def grid(self, step_deg: float) -> Floats:
        """(points, 3): the allowed unit vectors about `step_deg` apart, in the array's frame.

        A line's points run in order from t = 0 to π. Others lie on rings about the third axis.
        """
        points = self._whole_grid(step_deg)
        if self.limited:
            points = points[self.allows(points)]
        if not len(points):
            raise SettingsError(self.NOTHING_LEFT)
        return points

    def _whole_grid(self, step_deg: float) -> Floats:
        step = math.radians(step_deg)
        size = 2 * math.pi / step / step if self.angles == 2 else math.pi / step
        size *= 2 if self.dimensions == 3 else 1
        way_out = "Use a coarser grid, a lower frequency or a smaller array."
        check_limit("The number of directions to search", size, MAX_GRID_POINTS, way_out)
        if self.level_deg is not None:
            height = math.radians(self.level_deg)
            return ring(max(round(size), 3), math.cos(height), math.sin(height))
        if self.dimensions == 1:
            return unit_vectors(np.linspace(0, 180, max(round(np.pi / step), 2) + 1))
        lowest = 0.0 if self.dimensions == 2 else -np.pi / 2
        up = np.linspace(lowest, np.pi / 2, max(round((np.pi / 2 - lowest) / step), 2) + 1)
        circles = zip(np.cos(up), np.sin(up), strict=True)
        return np.concatenate([ring(max(round(2 * np.pi * r / step), 1), r, z) for r, z in circles])

    def _into_ranges(self, directions: Floats) -> Floats:
        azimuth, elevation = angles_deg(directions)
        if self._azimuth is not None:
            half = sector_width_deg(self._azimuth) / 2
            middle = self._azimuth[0] + half
            azimuth = middle + wrap_deg(azimuth - middle).clip(-half, half)
        return unit_vectors(azimuth, elevation.clip(*self._elevation or (-90, 90)))

    def _needs_both_sides(self) -> bool:
        if self.dimensions != 2 or abs(self.basis[2, 2]) == 1:
            return False
        points = self._whole_grid(2.0)
        back = self._into_ranges(points * [1, 1, -1] @ self.basis) @ self.basis.T
        front = back[back[:, 2] < 0] * [1, 1, -1] @ self.basis
        return bool((np.vecdot(front, self._into_ranges(front)) < math.cos(_MIRROR_SLACK)).any())

    def _in_ranges(self, azimuth: Floats, elevation: Floats) -> Bools:
        inside = np.ones(azimuth.shape, dtype=bool)
        if self._azimuth is not None:
            inside &= _in_sector(azimuth, self._azimuth)
        if self._elevation is not None and self.has_elevation:
            low, high = self._elevation
            inside &= (elevation >= low - _SLACK_DEG) & (elevation <= high + _SLACK_DEG)
        return inside

    def _face_the_limits(self) -> None:
        """A line or plane cannot tell its two sides apart: take the side that the user asks for."""
        if self.dimensions == 3:
            return
        mirrored = self.basis.copy()
        mirrored[self.dimensions] *= -1
        points = self._whole_grid(2.0)
        front, back = (
            self._in_ranges(*angles_deg(points @ basis)).sum() for basis in (self.basis, mirrored)
        )
        if back > 1.05 * front:
            self.basis = mirrored


def sector_width_deg(sector: Range) -> float:
    """A sector runs counter-clockwise from its first azimuth to its second."""
    first, last = sector
    return 360.0 if last - first >= 360 else (last - first) % 360


def _in_sector(azimuth_deg: Floats, sector: Range) -> Bools:
    return (azimuth_deg - sector[0] + _SLACK_DEG) % 360 <= sector_width_deg(sector) + 2 * _SLACK_DEG


def _own_frame(centred: Floats) -> tuple[int, Floats]:
    variance, axes = np.linalg.eigh(centred.T @ centred / len(centred))
    spread = np.sqrt(variance.clip(0))
    thin = (spread < 1e-4 * spread[2]) | (spread < min(_THIN_SHARE * spread[2], _THIN_METRES))
    dimensions = 3 - int(thin.sum())
    if dimensions == 3:
        return 3, np.eye(3)
    if dimensions == 2:
        normal = _tidied(axes[:, 0], order=(2, 1, 0))
        first = np.eye(3)[int(abs(normal[0]) > 0.9)]
        first = first - (first @ normal) * normal
        first /= np.linalg.norm(first)
        return 2, np.array([first, np.cross(normal, first), normal])
    along = _tidied(axes[:, 2], order=(0, 1, 2))
    if along[0] == 0 and along[1] > 0:  # so that a line along y looks toward +x
        along = -along
    side = np.cross([0.0, 0.0, 1.0], along) if along[:2].any() else np.array([1.0, 0.0, 0.0])
    side /= np.linalg.norm(side)
    return 1, np.array([along, side, np.cross(along, side)]) + 0.0


def _tidied(axis: Floats, order: tuple[int, int, int]) -> Floats:
    """`axis` without a tilt that is survey error, and positive in its first part in `order`."""
    axis = np.where(np.abs(axis) < [1e-9, 1e-9, _THIN_SHARE], 0.0, axis)
    leading = next(axis[index] for index in order if abs(axis[index]) > _THIN_SHARE)
    return np.asarray(np.sign(leading) * axis / np.linalg.norm(axis) + 0.0)
