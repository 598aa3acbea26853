"""The outlier-resistant sparse Bayesian learning of Dai and So (2018), for comparison.

The model is Y = A S + E + noise. Each row of S, and each single value of the outliers E, is
Gaussian with a variance of its own under a flat Gamma prior. Variational Bayes updates S, E and
the variances in turn, and the strongest points of a coarse grid move to where they fit best.
"""

import math
from dataclasses import replace

import numpy as np

from .._arrays.angles import east_north
from .._estimators.paper.grid import Grid
from .._estimators.problem import Problem
from .._types import Complexes, Floats, Ints

_PRIOR = 1e-6  # the Gamma priors' rate, for data of unit power
_MOST_ITERATIONS, _TOLERANCE = 500, 1e-4
_STEP_PHASE = 0.6  # the grid's step, in RMS phase across the array: three to the first null


class OutlierSbl:
    """Finds `num_sources` directions. Many frequencies share the variances of S."""

    def __init__(self, problem: Problem) -> None:
        spread = problem.phase_spread()
        self._step = min(_STEP_PHASE / spread, math.radians(10))
        settings = problem.settings.model_copy(update={"grid_step_deg": math.degrees(self._step)})
        self._problem, self._grid = problem, Grid(replace(problem, settings=settings))
        self._whitening = problem.whitening()

    def __call__(self, window: Complexes) -> tuple[Floats, int]:
        """(sources, 3) unit vectors in the user's frame, and the number of iterations."""
        problem, grid, count = self._problem, self._grid, self._problem.settings.num_sources or 1
        window = self._whitened(window)
        window = window / math.sqrt(np.median((np.abs(window) ** 2).mean(axis=1)))
        directions, identity = grid.directions.copy(), np.eye(window.shape[1])
        steering = self._whitened(problem.steering(directions))
        power, noise = np.full(len(directions), 1 / len(directions)), 0.1
        outlier_power = np.abs(window) ** 2 / 10
        outliers = window * (outlier_power / (outlier_power + 1))
        for iteration in range(1, _MOST_ITERATIONS + 1):  # noqa: B007
            scaled = steering * power
            inverse = np.linalg.inv(noise * identity + scaled @ steering.conj().mT)
            gain = inverse @ scaled
            signals = gain.conj().mT @ (window - outliers)
            known = np.vecdot(gain.mT, steering.mT).real  # the share of each variance
            rest = window - steering @ signals
            share = outlier_power / (outlier_power + noise)
            outliers = share * rest
            outlier_power = np.abs(outliers) ** 2 + share * noise + _PRIOR
            rest -= outliers
            before = power
            power = np.vecdot(signals, signals).real.mean(axis=0) / window.shape[2]
            power += before * (1 - known.mean(axis=0)) + _PRIOR / window.shape[2]
            doubt = known.sum() / (len(window) * len(identity)) + share.mean()
            noise = float(np.mean(np.abs(rest) ** 2) + noise * doubt) + _PRIOR / window.size
            peaks = grid.peaks(power, count)
            directions[peaks] = self._moved(
                directions[peaks], peaks, signals[:, peaks], rest, noise * gain[..., peaks]
            )
            steering[..., peaks] = self._whitened(problem.steering(directions[peaks]))
            if np.linalg.norm(power - before) < _TOLERANCE * np.linalg.norm(before):
                break
        peaks = grid.peaks(power, count, grid.everywhere[grid.shown])
        return problem.region.to_user(directions[peaks]), iteration

    def _moved(
        self,
        directions: Floats,
        points: Ints,
        signals: Complexes,
        rest: Complexes,
        doubt: Complexes,
    ) -> Floats:
        """A Gauss-Newton step on the expected misfit. `doubt` is A times the covariance of S."""
        problem = self._problem
        pull = rest @ signals.conj().mT - rest.shape[2] * doubt
        energy, moved = np.vecdot(signals, signals).real, directions.copy()
        for along in east_north(directions).swapaxes(0, 1)[: problem.region.dimensions]:
            slopes = problem.response.derivatives(problem.frequencies_hz, directions, along)
            slopes = self._whitened(slopes)
            slope = np.vecdot(slopes.mT, pull.mT).real.sum(axis=0)
            curvature = (np.vecdot(slopes.mT, slopes.mT).real * energy).sum(axis=0)
            moved += along * (slope / (curvature + 1e-12)).clip(-self._step, self._step)[:, None]
        moved /= np.linalg.norm(moved, axis=1, keepdims=True)
        near = np.vecdot(moved, self._grid.directions[points]) > math.cos(self._step)
        return np.where((near & problem.region.in_ranges(moved))[:, None], moved, directions)

    def _whitened(self, values: Complexes) -> Complexes:
        return values if self._whitening is None else self._whitening @ values
