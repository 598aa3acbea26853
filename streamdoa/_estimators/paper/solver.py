"""The `paper` solver: Table II, with a start that suits a stream and a count of the sources."""

import numpy as np

from ..._errors import SettingsError
from ..._limits import MAX_SOURCES
from ..._types import AnyComplexes, Floats, Ints
from ..estimate import Estimate
from ..problem import Problem
from ..uncertainty import deviations_deg
from .active_set import ActiveSet
from .dictionary import Dictionary
from .grid import Grid
from .table import Solution, TableII
from .window import Window


class PaperSolver:
    """A cold start with a given number of sources is the published algorithm, step for step.

    To count the sources, or to start from the last window's, an `ActiveSet` first finds where
    they can be, and Table II starts from there in place of the beamformer.
    """

    def __init__(self, problem: Problem) -> None:
        sensors, wanted = len(problem.region.positions), problem.settings.num_sources
        if wanted is not None and wanted >= sensors:
            raise SettingsError(
                f"The paper solver needs fewer sources than sensors, but num_sources is {wanted} "
                f"and the array has {sensors} sensors. Give at most {sensors - 1}, or leave "
                "num_sources out to count them."
            )
        self._problem, self._grid = problem, Grid(problem)
        self._dictionary = Dictionary(problem, self._grid)
        self._table = TableII(self._grid, self._dictionary, problem.settings)
        self._last: tuple[Ints, Floats, Floats] | None = None

    def reset(self) -> None:
        self._last = None

    def solve(self, snapshots: AnyComplexes, overlap: int = 0) -> Estimate:
        settings = self._problem.settings
        # How many sources lie in excluded sectors is never given.
        given = None if settings.exclude_deg else settings.num_sources
        window = Window(snapshots, self._problem.loss, self._dictionary.whitening)
        sources = ActiveSet(self._problem, self._grid, self._dictionary, window)
        if not window.heard.any():
            return self._estimate(window, sources, iterations=0, converged=True)
        iterations, converged = 0, True
        if start := self._start(window, sources, given):
            count = given or len(sources.points)
            solution = self._table.iterate(window, count, *start)
            iterations, converged = solution.iterations, solution.converged
            self._adopt(sources, solution, count)
        while given is None and len(sources.points) and sources.evidence.min() < 1:
            rest = np.arange(len(sources.points)) != sources.evidence.argmin()
            sources.adopt(sources.points[rest], sources.power[rest], sources.noise, sources.weights)
            sources.weigh_sources()
        self._last = (sources.points, sources.power, sources.noise)
        if settings.num_sources and not given:
            sources.fill(shown=settings.num_sources)
        return self._estimate(window, sources, iterations, converged)

    def _start(
        self, window: Window, sources: ActiveSet, given: int | None
    ) -> tuple[Floats, Floats] | None:
        """γ and σ² for Table II to start from, or None if the count finds no source."""
        if self._last is not None:
            sources.adopt(*self._last)
        if given is None:
            sources.count(most=min(window.sensors - 1, MAX_SOURCES))
            return (sources.reopened(), sources.noise) if len(sources.points) else None
        if self._last is not None and sources.settle() and sources.evidence.min() >= 1:
            return sources.reopened(), sources.noise
        return self._table.initial(window, given)

    def _adopt(self, sources: ActiveSet, solution: Solution, count: int) -> None:
        """Give the active set Table II's peaks, and refit their powers: γ is spread around each."""
        points, spread = solution.peaks, solution.power
        if len(points) < count:
            highest = np.argsort(-spread)[: 2 * count]
            points = np.append(points, highest[~np.isin(highest, points)])[:count]
        kept = (spread >= self._problem.settings.prune_below * spread.max()).nonzero()[0]
        nearest = self._grid.separation(kept, points).argmin(axis=1)
        power = np.bincount(nearest, spread[kept], minlength=count).astype(np.float64)
        sources.adopt(points, power, solution.noise, solution.weights)
        sources.weigh_sources()
        if count > 1:  # each was fitted beside the others' rough powers
            sources.weigh_sources()

    def _estimate(
        self, window: Window, sources: ActiveSet, iterations: int, converged: bool
    ) -> Estimate:
        directions = self._grid.directions[sources.points]
        azimuth, elevation = self._problem.region.angles_deg(directions)
        azimuth_std, elevation_std = deviations_deg(
            self._problem,
            self._dictionary.whitening,
            directions,
            sources.power,
            sources.noise,
            float(window.counts.mean()),
            self._grid.step_deg,
        )
        best = np.argsort(-sources.evidence)
        best = best[self._grid.shown[sources.points[best]]][: self._problem.settings.num_sources]
        order = best[np.argsort(azimuth[best])]
        return Estimate(
            azimuth_deg=azimuth[order],
            elevation_deg=None if elevation is None else elevation[order],
            azimuth_std_deg=azimuth_std[order],
            elevation_std_deg=None if elevation is None else elevation_std[order],
            power=sources.power[order] * window.unit.mean(),
            evidence=sources.evidence[order],
            noise_variance=float(np.mean(sources.noise * window.unit)),
            weights=sources.weights.sum(axis=0) / max(window.heard.sum(), 1),
            iterations=iterations,
            converged=converged,
        )
