"""The coarse grid on which missing sources are looked for."""

import math

import numpy as np

from ..._arrays.grids import half_grid
from ..._compiler.lanes import LANES
from ..._types import Floats
from ..problem import Problem
from .fit import Fit

_PART_VALUES, _KEPT_PARTS = 1 << 17, 16  # of the grid's steering. The rest is made in each scan.


def grid_step(problem: Problem) -> float:
    """In radians: half a radian of RMS phase across the array, at the highest frequency."""
    return min(0.5 / problem.phase_spread(), math.radians(10))


def noise_gain(problem: Problem) -> float:
    """The gain in log-likelihood that noise reaches somewhere, at the false-alarm rate.

    Without a source, a bin's gain is 0 or half a χ² of one degree, with equal chances. This is a
    Bernstein-type bound on their sum, over all directions a `grid_step` apart.
    """
    places = len(problem.region.grid_in_ranges(math.degrees(grid_step(problem))))
    bins, exponent = len(problem.wavenumbers), math.log(places / problem.false_alarm_rate())
    return bins / 4 + math.sqrt(0.625 * bins * exponent) + exponent


class Grid:
    """Directions about `step` apart, as the array sees them, with their steering vectors.

    Attributes:
        points: (points, 3), in the array's frame.
        shown: (points,): which lie in no excluded sector.
    """

    def __init__(self, problem: Problem, fit: Fit, step: float) -> None:
        region, self._fit = problem.region, fit
        points = region.grid_in_ranges(math.degrees(step))
        if region.dimensions < 3 and not region.limited:  # Even steps of angle crowd at the edge.
            half = half_grid(np.full(region.dimensions, step), np.eye(2), 1)
            points = np.vstack([half, half * np.where(np.arange(3) < region.dimensions, -1, 1)])
        self.points, self.shown = points, region.allows(points)
        size = max(_PART_VALUES // (len(fit.bins) * LANES * fit.sensors), 1)
        self._parts = np.split(points, range(size, len(points), size))
        self._kept = [fit.steering.of(part) for part in self._parts[:_KEPT_PARTS]]

    def gains(self) -> Floats:
        """(points,): the gain of one more source at each."""
        fit = self._fit
        parts = [*map(fit.gains_of, self._kept), *map(fit.gains_at, self._parts[_KEPT_PARTS:])]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]
