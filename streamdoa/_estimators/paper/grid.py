"""The grid of directions, and which of its points are neighbours."""

import math

import numpy as np

from ..._errors import SettingsError
from ..._limits import MAX_DICTIONARY_VALUES, check_limit
from ..._types import Bools, Floats, Ints
from ..problem import Problem
from .kernels import largest_peaks

_LINE_STEP_DEG, _SURFACE_STEP_DEG = 0.01, 1.0
# The cost grows with the frequencies, so past this many the default grid has fewer points.
_FREQUENCIES_AT_FULL_SIZE = 8
_MOST_NEIGHBOURS = 12


class Grid:
    """The directions of the dictionary.

    Attributes:
        directions: (points, 3) unit vectors in the array's frame.
        shown: (points,): False in an excluded sector.
        everywhere: The index of each point.
        phase_spread: (3, 3). A change d of direction changes the sensors' phases by a standard
            deviation of |d @ phase_spread| radians. The beam's first null is at about 1.8.
        leakage: The most of a source's power that its nearest grid point leaves unexplained.
    """

    def __init__(self, problem: Problem) -> None:
        region = problem.region
        variance, axes = np.linalg.eigh(region.positions.T @ region.positions)
        mean_square = np.mean(problem.wavenumbers**2) / len(region.positions)
        least = 0.0 if problem.response.free_field else 0.5  # Directivity parts directions too.
        self.phase_spread: Floats = axes * np.sqrt((variance * mean_square).clip(least))
        self.step_deg = problem.settings.grid_step_deg or self._default_step_deg(problem)
        self.leakage = float(np.sum(self.phase_spread**2)) * math.radians(self.step_deg / 2) ** 2
        # A source in an excluded sector is fitted too. If not, it would show at the sector's edge.
        ranges = problem.settings.azimuth_range_deg, problem.settings.elevation_range_deg
        searched = problem.response.rotated(region.basis.T).region(*ranges)
        self.directions = searched.grid(self.step_deg)
        self.shown: Bools = np.ones(len(self.directions), dtype=bool)
        if problem.settings.exclude_deg:
            self.shown = region.allows(self.directions)
        if (shown := int(self.shown.sum())) < (problem.settings.num_sources or 1):
            raise SettingsError(
                f"The paper solver's grid has {shown} directions to search, which is too few. "
                "Lower grid_step_deg, widen the ranges of azimuth and elevation, or exclude less."
            )
        self.everywhere: Ints = np.arange(len(self.directions), dtype=np.int64)
        check_limit(
            "The paper solver's dictionary (frequencies × sensors × directions)",
            len(problem.wavenumbers) * len(region.positions) * len(self.directions),
            MAX_DICTIONARY_VALUES,
            "Raise grid_step_deg, use fewer frequencies, or use the fast solver.",
        )
        self._neighbours = self._find_neighbours(region.dimensions)

    def peaks(self, values: Floats, count: int, among: Ints | None = None) -> Ints:
        """The points of the `count` highest local maxima of `values`, or of all if it has fewer."""
        found = np.empty(count, dtype=np.int64)
        points = self.everywhere if among is None else among
        return found[: largest_peaks(values, self._neighbours, points, found)]

    def separation(self, points: Ints, others: Ints) -> Floats:
        """(points, others): how far apart the array sees them, in radians of phase spread."""
        here, there = (self.directions[part] @ self.phase_spread for part in (points, others))
        return np.asarray(np.linalg.norm(here[:, None] - there, axis=2))

    def _default_step_deg(self, problem: Problem) -> float:
        thinning = max(len(problem.wavenumbers) / _FREQUENCIES_AT_FULL_SIZE, 1)
        if problem.region.angles == 1:
            usual = _LINE_STEP_DEG * thinning
        else:
            usual = _SURFACE_STEP_DEG * math.sqrt(thinning)
        quarter_beam_deg = math.degrees(0.45 / np.linalg.norm(self.phase_spread, axis=0).max())
        return min(usual, max(quarter_beam_deg, _LINE_STEP_DEG))

    def _find_neighbours(self, dimensions: int) -> Ints:
        own, reach = self.everywhere[:, None], 1.6 * math.radians(self.step_deg)
        if dimensions == 1:
            near = np.clip(own + np.array([-1, 1]), 0, len(own) - 1)
            apart = np.linalg.norm(self.directions[near] - self.directions[:, None], axis=2)
        else:
            from scipy.spatial import KDTree

            tree = KDTree(self.directions)
            apart, near = tree.query(self.directions, k=list(range(2, _MOST_NEIGHBOURS + 2)))
        return np.ascontiguousarray(np.where(apart <= reach, near, own), dtype=np.int64)
