"""Ascent on the likelihood: move the sources until they rest, then add or drop one."""

import math
from itertools import combinations

from ..._limits import MAX_SOURCES
from ..._types import AnyComplexes
from ..estimate import Estimate
from ..mismatch import DOUBTFUL
from ..problem import Problem
from .ascent import ascend
from .fit import Fit
from .grid import Grid, grid_step, noise_gain
from .mismatch import Mismatch, mismatch_in
from .report import estimate_of, shown_of
from .steps import VARIANCE

_SETTLED = 0.2  # in standard deviations
_MOST_STEPS, _MOST_SWEEPS = 30, 8  # for one set of sources, and of the powers in one step
_MOST_DOUBTFUL = 4  # phantoms that are kept while the search goes on
_RESOLVED = 5.0  # standard deviations between two sources in one beam
_COARSER = 1.5  # the grid, than the steps
_BETWEEN_POINTS = 0.5  # the least share of a peak's height that the grid shows


class WidebandSolver:
    """The `fast` solver for snapshots at many frequencies, or with a response of any kind."""

    checks_values = True  # for NaN and infinity, as it copies them

    def __init__(self, problem: Problem) -> None:
        self._problem, region = problem, problem.region
        bins, sensors = len(problem.wavenumbers), len(region.positions)
        self._step = grid_step(problem)
        self._fit = Fit(problem, self._step)
        self._grid = Grid(problem, self._fit, _COARSER * self._step)
        self._noise_gain = noise_gain(problem)
        self._wanted = problem.settings.num_sources
        self._most = min(MAX_SOURCES, (self._wanted or 0) + (sensors - 1) * min(bins, 2))
        self._mismatch: list[Mismatch | None] = []

    def solve(self, snapshots: AnyComplexes, overlap: int = 0) -> Estimate:
        """Fit (frequencies, sensors, snapshots). A snapshot of zeros counts as absent."""
        fit, self._iterations = self._fit, 0
        fit.load(snapshots)
        evidence = self._search()
        mismatch = self._mismatch_of_fit() if fit.count else None
        inflation = mismatch.inflation().tolist() if mismatch else [1.0] * len(evidence)
        places = self._problem.region, fit.directions, fit.covariance, inflation
        return estimate_of(fit, *places, evidence, self._iterations, self._converged)[0]

    def reset(self) -> None:
        """Forget the last window."""
        self._fit.keep([])

    def _search(self) -> list[float]:
        """Add and drop sources, and return their evidence. Adding ends at the first phantom."""
        evidence, grown, adding = self._settle(), False, True
        if not self._threshold:  # silence
            self.reset()
            self._iterations = 0
            return []
        merging, merged = True, False  # until a source is added after one was merged away
        for round_ in range(3 * self._most):
            adding &= round_ < 2 * self._most
            spare = self._spare(evidence)
            if not spare and merging and adding and (spare := self._unresolved()):
                merged = True
            if not spare:
                phantoms = self._phantoms()
                spare, heights = [*phantoms], phantoms.values()
                hopeful = grown and len(spare) < _MOST_DOUBTFUL
                hopeful = hopeful and all(height > DOUBTFUL for height in heights)
                if adding and (hopeful or not spare) and self._add_one(evidence):
                    grown, merging, spare = True, not merged, []
                elif spare:
                    adding &= not grown
                else:
                    break
            if spare:
                self._fit.drop(min(spare, key=evidence.__getitem__))
            evidence = self._settle()
        return evidence

    def _phantoms(self) -> dict[int, float]:
        """The sources that the sensors' errors explain, with their heights."""
        if self._wanted is not None or self._fit.count < 2:
            return {}
        mismatch = self._mismatch_of_fit()
        heights = mismatch.phantom_heights(self._noise_gain).tolist() if mismatch else []
        return {k: height for k, height in enumerate(heights) if height >= 0}

    def _mismatch_of_fit(self) -> Mismatch | None:
        """It holds until the next `_settle`."""
        self._mismatch = self._mismatch or [mismatch_in(self._problem, self._fit)]
        return self._mismatch[0]

    def _settle(self) -> list[float]:
        """Step until the sources rest, and return their evidence."""
        fit, self._mismatch = self._fit, []
        for step in range(_MOST_STEPS):
            quiet = fit.refit(_MOST_SWEEPS)
            if not step:
                heard, count = fit.counts()
                self._threshold = self._noise_gain / count if heard else 0.0
            self._converged = fit.step(self._threshold / 2) < _SETTLED**2 and quiet
            self._iterations += 1
            if self._converged or self._iterations >= self._problem.settings.max_iterations:
                break
        return [gain * count / self._noise_gain for gain in fit.gains.tolist()]

    def _spare(self, evidence: list[float]) -> list[int]:
        """The sources that have too little evidence, or of which there are too many."""
        shown, wanted = shown_of(self._fit.directions, self._problem.region), self._wanted
        surplus = wanted is not None and len(shown) > wanted
        return [
            k
            for k, value in enumerate(evidence)
            if (surplus if wanted is not None and k in shown else value < 1)
        ]

    def _unresolved(self) -> list[int]:
        """Two sources that may be halves of one. Each seems needed while the other is held."""
        fit = self._fit
        points = fit.directions[:, : self._problem.region.dimensions].tolist()
        for one, other in combinations(range(fit.count), 2):
            if (apart := math.dist(points[one], points[other])) < 2 * self._step:
                variance = fit.history[VARIANCE].reshape(-1, fit.count)[:, [one, other]].sum()
                if apart**2 < _RESOLVED**2 * variance:
                    return [one, other]
        return []

    def _add_one(self, evidence: list[float]) -> bool:
        """Add the source that gains most. If their number is given, it must beat the weakest."""
        fit, grid, region = self._fit, self._grid, self._problem.region
        if fit.count >= self._most:
            return False
        gains, shown = grid.gains(), shown_of(fit.directions, region)
        missing = self._wanted is not None and len(shown) < self._wanted
        if missing and gains.max() < self._threshold:
            gains[~grid.shown] = -1
        best = int(gains.argmax())

        def needed(is_shown: bool) -> float:
            if self._wanted is None or not is_shown:
                return self._threshold
            weakest = -1.0 if missing else min(evidence[k] for k in shown)
            return (1.05 * weakest + 0.05) * self._threshold

        gain, direction, bar = gains[best], grid.points[best], needed(grid.shown[best])
        chance = min(self._threshold * fit.frequencies / 4 / self._noise_gain, bar)  # noise's mean
        if gain - chance < _BETWEEN_POINTS * (bar - chance):
            return False
        if gain < bar or region.limited:
            direction, gain = ascend(fit.gains_at, direction, region, self._step)
            bar = needed(region.allows(direction[None])[0])
        if gain >= bar:
            fit.add(direction)
        return bool(gain >= bar)
