"""Coordinate ascent on the likelihood: move each source in turn, then add or drop one."""

import math

import numpy as np

from ..._limits import MAX_DICTIONARY_VALUES, MAX_SOURCES, check_limit
from ..._types import AnyComplexes, Bools, Floats, Matrices
from ..estimate import Estimate
from ..mismatch import DOUBTFUL
from ..problem import Problem
from ..uncertainty import deviations_deg
from .ascent import ascend
from .fit import Fit
from .mismatch import Mismatch

_SETTLED = 3e-3  # in grid steps
_MOST_SWEEPS = 30  # for one set of sources
_MOST_DOUBTFUL = 4  # phantoms that are kept while the search goes on
_PART_VALUES, _KEPT_PARTS = 1 << 16, 16  # of the grid's steering. The rest is made in each scan.


class WidebandSolver:
    """The `fast` solver for snapshots at many frequencies, or with a response of any kind."""

    def __init__(self, problem: Problem) -> None:
        self._problem, region = problem, problem.region
        bins, sensors = len(problem.wavenumbers), len(region.positions)
        way_out = "Use fewer frequencies or sensors."
        check_limit(
            "The size of the covariances", 8 * bins * sensors**2, MAX_DICTIONARY_VALUES, way_out
        )
        self._step = min(0.5 / problem.phase_spread(), math.radians(10))
        self._grid = region.grid_in_ranges(math.degrees(self._step))
        size = max(_PART_VALUES // (bins * sensors), 1)
        self._parts = np.split(self._grid, range(size, len(self._grid), size))
        self._kept = [problem.steering(part) for part in self._parts[:_KEPT_PARTS]]
        self._whitening = problem.whitening()
        whitening = np.eye(sensors) if self._whitening is None else self._whitening
        self._precision: Matrices = whitening @ whitening
        self._coherence: Matrices = np.linalg.inv(self._precision)
        # Without a source, a bin's gain is 0 or half a χ² of one degree, with equal chances.
        # The threshold is a Bernstein-type bound on their sum, over all points of the grid.
        exponent = math.log(len(self._grid) / problem.false_alarm_rate())
        self._noise_gain = bins / 4 + math.sqrt(0.625 * bins * exponent) + exponent
        self._wanted = problem.settings.num_sources
        self._most = min(MAX_SOURCES, (self._wanted or 0) + (sensors - 1) * min(bins, 2))
        self._mismatch: Mismatch | None = None
        self._last: Floats = np.empty((0, 3))

    def solve(self, snapshots: AnyComplexes, overlap: int = 0) -> Estimate:
        """Fit (frequencies, sensors, snapshots). A snapshot of zeros counts as absent."""
        fit = Fit(self._problem, self._coherence, self._precision, snapshots)
        self._iterations, self._converged = 0, True
        if not fit.counts.any():
            return self._estimate(fit, np.empty(0))
        self._threshold = self._noise_gain / fit.counts[fit.counts > 0].mean()
        for direction in self._last:
            fit.leave_out(None)
            fit.place(None, direction)
            fit.reweigh()
        evidence = self._search(fit)
        self._last = fit.directions
        return self._estimate(fit, evidence)

    def reset(self) -> None:
        """Forget the last window."""
        self._last = np.empty((0, 3))

    def _search(self, fit: Fit) -> Floats:
        """Add and drop sources, and return their evidence. Adding ends at the first phantom."""
        evidence, grown, adding = self._settle(fit), False, True
        for round_ in range(3 * self._most):
            adding &= round_ < 2 * self._most
            if not self._drop_one(fit, evidence):
                heights = self._phantom_heights(fit)
                phantoms = heights[heights >= 0]
                hopeful = grown and len(phantoms) < _MOST_DOUBTFUL and all(phantoms > DOUBTFUL)
                if adding and (hopeful or not len(phantoms)) and self._add_one(fit, evidence):
                    grown = True
                elif len(phantoms):
                    fit.drop(int(np.where(heights >= 0, evidence, np.inf).argmin()))
                    adding &= not grown
                else:
                    break
            evidence = self._settle(fit)
        return evidence

    def _phantom_heights(self, fit: Fit) -> Floats:
        if self._wanted is not None or len(fit.directions) < 2:
            return np.empty(0)
        return self._mismatch_of(fit).phantom_heights(self._noise_gain)

    def _mismatch_of(self, fit: Fit) -> Mismatch:
        """It holds until the next `_settle`."""
        self._mismatch = self._mismatch or Mismatch(self._problem, self._whitening, fit)
        return self._mismatch

    def _settle(self, fit: Fit) -> Floats:
        """Sweep until the sources rest, and return their evidence."""
        region, evidence = self._problem.region, np.zeros(len(fit.directions))
        self._mismatch = None
        for _ in range(_MOST_SWEEPS):
            before, noise = fit.directions.copy(), fit.noise
            fit.reweigh()
            for source, direction in enumerate(before):
                fit.leave_out(source)
                direction, gain = ascend(fit.gains, direction, region, self._step)
                evidence[source] = gain / self._threshold
                fit.place(source, direction)
            self._iterations += 1
            moves = np.abs(fit.directions - before)[evidence > 0.5, : region.dimensions]
            quiet = np.abs(np.log(fit.noise / noise)).mean() < 0.02
            self._converged = bool(quiet and moves.max(initial=0) < _SETTLED * self._step)
            if self._converged or self._iterations >= self._problem.settings.max_iterations:
                break
        return evidence

    def _drop_one(self, fit: Fit, evidence: Floats) -> bool:
        shown = self._shown(fit.directions)
        spare = (evidence < 1) & (~shown | (self._wanted is None))
        if self._wanted is not None and shown.sum() > self._wanted:
            spare |= shown
        if spare.any():
            fit.drop(int(np.where(spare, evidence, np.inf).argmin()))
        return bool(spare.any())

    def _add_one(self, fit: Fit, evidence: Floats) -> bool:
        """Add the source that gains most. If their number is given, it must beat the weakest."""
        if len(fit.directions) >= self._most:
            return False
        fit.leave_out(None)
        parts = [*map(fit.gains_of, self._kept), *map(fit.gains, self._parts[_KEPT_PARTS:])]
        gains = np.concatenate(parts) / self._threshold
        shown = self._shown(fit.directions)
        missing = self._wanted is not None and shown.sum() < self._wanted
        if missing and gains.max() < 1:
            gains[~self._shown(self._grid)] = -1
        start = self._grid[gains.argmax()]
        direction, gain = ascend(fit.gains, start, self._problem.region, self._step)
        gain /= self._threshold
        if self._wanted is None or not self._shown(direction[None])[0]:
            worthy = gain >= 1
        else:
            worthy = missing or gain > 1.05 * evidence[shown].min() + 0.05
        if worthy:
            fit.place(None, direction)
        return bool(worthy)

    def _shown(self, directions: Floats) -> Bools:
        """A source in an excluded sector is fitted, so that it does not leak, but not reported."""
        return self._problem.region.allows(directions)

    def _estimate(self, fit: Fit, evidence: Floats) -> Estimate:
        problem, heard = self._problem, fit.counts > 0
        azimuth, elevation = problem.region.angles_deg(fit.directions)
        order = np.argsort(azimuth)
        order = order[self._shown(fit.directions)[order]]
        azimuth_std, elevation_std = deviations_deg(
            problem,
            self._whitening,
            fit.directions,
            fit.power,
            fit.noise,
            fit.counts[heard].mean() if heard.any() else 0.0,
            0.0,
            self._mismatch_of(fit).inflation() if len(order) else 1.0,
        )
        return Estimate(
            azimuth_deg=azimuth[order],
            elevation_deg=None if elevation is None else elevation[order],
            azimuth_std_deg=azimuth_std[order],
            elevation_std_deg=None if elevation is None else elevation_std[order],
            power=(fit.scale @ fit.power / len(heard))[order],
            evidence=evidence[order],
            noise_variance=float(fit.scale @ fit.noise / len(heard)),
            weights=fit.weights.sum(axis=0) / max(heard.sum(), 1),
            iterations=self._iterations,
            converged=self._converged,
        )
