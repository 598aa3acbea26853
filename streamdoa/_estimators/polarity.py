"""Finds sensors of reversed polarity, in a window that one source dominates."""

import math

import numpy as np
from scipy.special import comb

from .._types import AnyComplexes, Complexes, Floats, Ints
from .problem import Problem
from .wideband.ascent import ascend

_MOST_FREQUENCIES = 8
_MOST_VALUES = 1 << 21  # in the scan. In a larger array, one sensor hardly moves a direction.
_DOMINANT = 0.5  # the share of the power that the strongest wave must have
_FALSE_ALARM_RATE = 1e-4
_MOST_MISFIT = 0.3
_GRID_MISFIT = 0.06  # what a wave between two points of the grid leaves
_LEAST_MISFIT = 0.01  # A better fit than this is luck.


class PolarityTest:
    """Asks whether the strongest wavefront is a plane wave only once some signs are turned."""

    def __init__(self, problem: Problem) -> None:
        bins = np.linspace(0, len(problem.wavenumbers) - 1, _MOST_FREQUENCIES).round()
        self._bins = np.argsort(problem.wavenumbers)[np.unique(bins).astype(int)]
        self._frequencies_hz = problem.frequencies_hz[self._bins]
        # A source outside the user's limits is no fault of a sensor.
        response = problem.response.rotated(problem.region.basis.T)
        self._region = response.region()
        self._response = response.rotated(self._region.basis)
        positions, dimensions = self._region.positions, self._region.dimensions
        spread = float(positions.std(axis=0).max() * problem.wavenumbers.max()) or 1.0
        self._step = min(0.5 / spread, math.radians(10))
        points = (math.pi, 2 * math.pi / self._step, 4 * math.pi / self._step)[dimensions - 1]
        fits = points / self._step * len(positions) * len(self._bins) <= _MOST_VALUES
        fits &= response.free_field  # The test takes all sensors to be equally loud.
        self._grid = self._region.grid(math.degrees(self._step)) if fits else np.empty((0, 3))
        # Frequencies that are far apart are separate tests of one set of signs.
        self._tests = min(self._frequencies_hz[-1] / self._frequencies_hz[0], len(self._bins))

    def reversed_in(self, snapshots: AnyComplexes) -> Ints:
        """The sensors that are clearly reversed in (frequencies, sensors, snapshots)."""
        none, wavefront = np.empty(0, np.int64), _wavefront(snapshots[self._bins])
        if wavefront is None or not len(self._grid):
            return none
        sensors = int(wavefront.any(axis=0).sum())
        terms = self._terms(wavefront, self._grid)
        votes = (terms * terms.sum(axis=1, keepdims=True).conj()).real.sum(axis=0)
        signs = np.where(votes < 0, -1.0, 1.0)
        bins = 1 / (np.linalg.norm(wavefront, axis=1) ** 4).sum()  # that have a say
        freedom = 2 * (sensors - 1) * min(self._tests, bins) - min(self._region.dimensions, 2)

        def log_chance(misfit: Floats | float, count: Ints | int) -> Floats:
            """That some set of so many signs would fit a random wavefront as well."""
            return np.asarray(np.log(comb(sensors, count)) + freedom / 2 * np.log(misfit))

        # On a regular array, turning every other sign gives another direction. The fewest win.
        misfits = (1 - _fit(terms * signs)).clip(_GRID_MISFIT)
        best = log_chance(misfits, (signs < 0).sum(axis=0)).argmin()
        turned = np.flatnonzero(signs[:, best] < 0)
        if not 0 < 4 * len(turned) <= sensors:
            return none
        plain = self._misfit(wavefront, self._grid[_fit(terms).argmax()])
        mended = self._misfit(wavefront * signs[:, best], self._grid[best])
        clear = log_chance(mended / plain, len(turned)) < math.log(_FALSE_ALARM_RATE)
        return turned if clear and mended < min(_MOST_MISFIT, plain / 2) else none

    def _misfit(self, wavefront: Complexes, start: Floats) -> float:
        """The share that the best plane wave near `start` leaves unexplained."""

        def fits(directions: Floats) -> Floats:
            return _fit(self._terms(wavefront, directions))

        return max(1 - ascend(fits, start, self._region, self._step)[1], _LEAST_MISFIT)

    def _terms(self, wavefront: Complexes, directions: Floats) -> Complexes:
        """(frequencies, sensors, directions): each sensor's part in a beam of power 1 at most."""
        steering = self._response.steering(self._frequencies_hz, directions)
        steering = steering * (wavefront != 0)[..., None]
        size = np.linalg.norm(steering, axis=1, keepdims=True).clip(1e-300)
        return np.asarray(steering.conj() / size * wavefront[..., None])


def _fit(terms: Complexes) -> Floats:
    """(directions,): the share of the wavefront that a plane wave explains."""
    return np.asarray((np.abs(terms.sum(axis=1)) ** 2).sum(axis=0))


def _wavefront(snapshots: AnyComplexes) -> Complexes | None:
    """(frequencies, sensors): the principal eigenvectors, weighted by how far each dominates.

    Each snapshot counts alike, so that outliers do not matter. The sensors keep their levels:
    two waves that interfere also turn signs, but only across nulls.
    """
    values = snapshots / np.abs(snapshots).max(axis=1, keepdims=True).clip(1e-30).astype(float)
    alive = np.linalg.norm(values, axis=2) > 1e-6
    vectors, strengths, _ = np.linalg.svd(values, full_matrices=False)
    shares = strengths[:, 0] ** 2 / (strengths**2).sum(axis=1).clip(1e-300)
    # Among few snapshots, one dominates even in noise.
    weights = (shares - _DOMINANT - 1 / snapshots.shape[2]).clip(0)
    if 2 * np.count_nonzero(weights) < len(weights):
        return None
    return np.asarray(vectors[..., 0] * alive * np.sqrt(weights / weights.sum())[:, None])
