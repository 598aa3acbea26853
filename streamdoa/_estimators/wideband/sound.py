"""The `sbl` solver on audio: the paper's model in each bin, with the directions shared."""

import math
from dataclasses import replace

import numpy as np

from ..._types import AnyComplexes, Bools, Floats
from ..edges import onto_limits
from ..estimate import FramedEstimate
from ..problem import Problem
from .alignment import add_alignment, chance_alignment
from .fit import Fit
from .grid import Grid, grid_step, noise_gain
from .report import estimate_of

_STEPS, _SWEEPS = 2, 2  # of the directions for one set of sources, and of the powers in one step
_MOST_SOURCES = 5
# In units of `grid_step`: the grid's spacing, the least distance between two sources, which is
# nearly the beam's first null, and a direction's standard deviation in a room.
_COARSER, _APART, _BLUR = 2.0, 3.0, 0.3
# Direct sound's alignment beats this share of chance, since the sources divide that among them,
# what reflections add, over the number of sensors, and so many standard deviations of chance.
_CHANCE_SHARE, _ROOM_ALIGNMENT, _DEVIATIONS = 0.7, 0.055, 3.0


class SoundSolver:
    """Follows the strongest arrivals, and says how much each is like direct sound.

    In a room the likelihood finds reflections without end, and their gains rival the talkers'. So
    the sources are not counted by it. A few are fitted, with a few steps in each window, and the
    weakest gives way to any that gains more. A talker is told from a reflection by its
    `add_alignment`: only direct sound has whole bins to itself.
    """

    def __init__(self, problem: Problem) -> None:
        self._region, self._step = problem.region, grid_step(problem)
        self._noise_gain = noise_gain(problem)
        # A talker beyond the user's limits is fitted too, so that it does not leak into them.
        problem = replace(problem, region=problem.response.region())
        self._fit = fit = Fit(problem, self._step)
        self._grid = Grid(problem, fit, _COARSER * self._step)
        self._most = max(_MOST_SOURCES, (problem.settings.num_sources or 0) + 2)
        self._steps = min(_STEPS, problem.settings.max_iterations)

    def solve(self, snapshots: AnyComplexes, overlap: int = 0) -> FramedEstimate:
        """Fit (frequencies, sensors, frames). A snapshot of zeros counts as absent."""
        fit, self._iterations = self._fit, 0
        fit.load(snapshots)
        self._settle()
        heard, count = fit.counts()
        threshold = self._noise_gain / count if heard else math.inf
        if len(kept := self._worth_keeping(threshold)) < fit.count:
            fit.keep(kept)
            fit.refit(_SWEEPS)
        if self._add_one(threshold):
            self._settle()
        return self._estimate(max(heard, 1), max(count, 1), fit.length - overlap)

    def reset(self) -> None:
        """Forget the last window."""
        self._fit.keep([])

    def _settle(self) -> None:
        for _ in range(self._steps):
            self._fit.refit(_SWEEPS)
            self._fit.step(0.0)
            self._iterations += 1

    def _worth_keeping(self, threshold: float) -> list[int]:
        """The sources that gain most, but none within the beam of a better one."""
        fit, kept = self._fit, list[int]()
        near = self._near(fit.directions)
        for k in np.argsort(-fit.gains).tolist():
            if fit.gains[k] >= threshold and not near[k, kept].any():
                kept.append(k)
        return kept[: self._most]

    def _add_one(self, threshold: float) -> bool:
        fit, points = self._fit, self._grid.points
        gains = np.where(self._near(points).any(axis=1), 0, self._grid.gains())
        if added := gains.max() > (threshold if fit.count < self._most else fit.gains.min()):
            fit.add(points[gains.argmax()])
        return bool(added)

    def _near(self, points: Floats) -> Bools:
        """(points, sources): which lie too close to be told apart."""
        apart = (points[:, None] - self._fit.directions)[..., : self._region.dimensions]
        return np.asarray(np.vecdot(apart, apart) < (_APART * self._step) ** 2)

    def _estimate(self, bins: int, frames: float, fresh: int) -> FramedEstimate:
        fit = self._fit
        activity = np.zeros((fit.count, fit.length))
        add_alignment(fit.rows, fit.snapshots, fit.work, activity)
        mean, variance = chance_alignment(fit.sensors)
        threshold = _CHANCE_SHARE * mean + _ROOM_ALIGNMENT / fit.sensors
        activity /= bins * (threshold + _DEVIATIONS * math.sqrt(variance / (bins * frames)))
        evidence = (activity.sum(axis=1) / frames).tolist()
        # The room's echoes, and not the noise, set the errors. So the bound says nothing of them.
        covariance = (_BLUR * self._step) ** 2 * np.eye(fit.history.shape[1])
        places = (
            self._region,
            onto_limits(self._region, fit.directions),
            covariance,
            [1.0] * fit.count,
        )
        estimate, order = estimate_of(fit, *places, evidence, self._iterations, True)
        return FramedEstimate(**vars(estimate), activity=activity[order], fresh=fresh)
