"""A few grid points that explain a window: the warm start, the count and the evidence.

Table II multiplies γ and prunes for good, so from the last window's γ it could not follow a source
that moves, nor find a new one. Instead each source is taken out in turn and the whole grid is
scanned for the place where it explains most. With the others fixed, and Σ₋ their scatter matrix,

    s = aᴴ Σ₋⁻¹ a      r = aᴴ Σ₋⁻¹ R Σ₋⁻¹ a / s      γ = (r − 1) / s

and the log-likelihood gains r − 1 − ln r for each snapshot. This is the sequential form of SBL
(Tipping and Faul, 2003).
"""

import math

import numpy as np

from ..._types import Complexes, Floats, Ints
from ..problem import Problem
from .dictionary import Dictionary
from .grid import Grid
from .window import Window

_MAX_SWEEPS = 12
# A sweep that gains less log-likelihood than this has changed nothing that matters.
_SETTLED_GAIN = 0.02
# The grid reopens within two standard deviations of each source, with γ in proportion to a power
# of the likelihood. From a flatter start, Table II takes ten times as long and splits sources.
_REOPENED_GAIN, _SHARPENING = 2.0, 4.0
# A source that moves within the window looks like two. So counted sources keep a fifth of a beam
# apart, in radians of phase spread.
_LEAST_SEPARATION = 0.36
# Echoes and steering errors do not average out over snapshots. With diffuse noise, a source has
# to gain this much more for each snapshot and frequency, and keep half a beam from the others.
_MISMATCH_GAIN, _MISMATCH_SEPARATION = 0.03, 0.9


class ActiveSet:
    """One window's sources, which it moves, adds and drops.

    Attributes:
        points: (sources,): their places on the grid.
        power: (sources,), γ.
        evidence: (sources,): each one's gain over the detection threshold.
        noise: (frequencies,), σ².
        weights: (frequencies, snapshots): u(t), over its median.
    """

    def __init__(
        self, problem: Problem, grid: Grid, dictionary: Dictionary, window: Window
    ) -> None:
        self._grid, self._dictionary, self._window = grid, dictionary, window
        self._threshold = _detection_threshold(problem, grid)
        self._separation = _LEAST_SEPARATION
        if problem.settings.noise == "diffuse":
            self._separation = _MISMATCH_SEPARATION
            self._threshold += _MISMATCH_GAIN * int(window.counts.sum())
        self._gains: dict[int, Floats] = {}
        self.adopt(np.empty(0, dtype=np.int64), np.empty(0), np.ones(len(window.counts)))

    def adopt(
        self, points: Ints, power: Floats, noise: Floats, weights: Floats | None = None
    ) -> None:
        """Take these sources, and weigh the snapshots by them unless `weights` are given."""
        self.points, self.power, self.noise = points.copy(), power.copy(), noise
        self.evidence = np.zeros(len(points))
        self._steering = self._dictionary.steering(points)
        self._weigh(self._window.weights(self._inverse()) if weights is None else weights)

    def settle(self) -> bool:
        """Move the sources until none gains by it. False if they had not settled in time."""
        for _ in range(_MAX_SWEEPS):
            self._gains.clear()
            moves = [self._move(source) for source in np.argsort(-self.power).tolist()]
            self._reweigh()
            if max(moves, default=0) < _SETTLED_GAIN:
                self.weigh_sources()
                return True
        self.weigh_sources()
        return False

    def count(self, most: int) -> None:
        """Drop the sources that have no evidence, and add those that have, up to `most`."""
        self.settle()
        while self._drop_weakest():
            self.settle()
        for _ in range(most - len(self.points)):
            if not self._add_best():
                break
            before = len(self.points)
            self.settle()
            while self._drop_weakest():
                self.settle()
            if len(self.points) < before:
                break

    def fill(self, shown: int) -> None:
        """Add the likeliest sources, whatever their evidence, until `shown` are not excluded."""
        grid = self._grid
        for _ in range(shown - int(grid.shown[self.points].sum())):
            gain = np.where(grid.shown, self._scan(self._inverse()), -1)
            gain[self.points] = -1
            points = np.append(self.points, gain.argmax())
            self.adopt(points, np.append(self.power, 0), self.noise, self.weights)
            self.weigh_sources()

    def weigh_sources(self) -> None:
        """Give each source its best power where it is, and its evidence."""
        if len(self.points) < self._window.sensors:
            self.noise = self._window.noise(self._steering, self._covariance)
        for source in range(len(self.points)):
            self.power[source], self.evidence[source] = self._fit(
                self._inverse(without=source), self._steering[..., source]
            )

    def reopened(self) -> Floats:
        """(grid,): a γ for Table II to start from. It is 0 where no source could be."""
        start = np.zeros(len(self._grid.everywhere))
        for source, gain in self._gains.items():
            lost = gain[self.points[source]] - gain
            near = (lost < _REOPENED_GAIN).nonzero()[0]
            apart = self._grid.separation(near, self.points)
            near = near[(apart[:, source] <= apart.min(axis=1)) & (apart[:, source] < 1)]
            shape = np.exp(-_SHARPENING * lost[near].clip(0))
            start[near] += self.power[source] * shape / shape.sum()
        return start

    def _move(self, source: int) -> float:
        """Put a source at its best place, and return the log-likelihood that this gains."""
        inverse = self._inverse(without=source)
        gain = self._gains[source] = self._scan(inverse)
        old, best = self.points[source], gain.argmax()
        if best != old:
            self.points[source] = best
            self._steering[..., source] = self._dictionary.steering(self.points[[source]])[..., 0]
        self.power[source], _ = self._fit(inverse, self._steering[..., source])
        return float(gain[best] - gain[old])

    def _add_best(self) -> bool:
        inverse = self._inverse()
        gain = self._scan(inverse)
        candidates = self._grid.peaks(gain, 2 * len(self.points) + 1)
        apart = self._grid.separation(candidates, self.points).min(axis=1, initial=np.inf)
        best = candidates[apart > self._separation][:1]
        if not len(best):
            return False
        power, evidence = self._fit(inverse, self._dictionary.steering(best)[..., 0])
        # σ² still holds this source's power, and a neighbour may have drawn toward it. So the bar
        # is lower here than once they have settled.
        if evidence < 0.5:
            return False
        self.adopt(np.append(self.points, best), np.append(self.power, power), self.noise)
        self._reweigh()
        return True

    def _drop_weakest(self) -> bool:
        apart = self._grid.separation(self.points, self.points)
        crowded = (apart < self._separation).sum(axis=1) > 1
        faint = self.power < self._grid.leakage * self.power.max(initial=0)
        doubtful = (crowded | faint | (self.evidence < 1)).nonzero()[0]
        if not len(doubtful):
            return False
        weakest = doubtful[self.evidence[doubtful].argmin()]
        self.adopt(np.delete(self.points, weakest), np.delete(self.power, weakest), self.noise)
        return True

    def _scan(self, inverse: Complexes) -> Floats:
        """(grid,): the gain from one more source at each point, at each frequency's best γ."""
        everywhere, window = self._grid.everywhere, self._window
        ratio = self._dictionary.forms(everywhere, inverse @ self._covariance @ inverse)
        s = self._dictionary.forms(everywhere, inverse)
        s[~window.heard] = 1
        ratio = np.maximum(np.divide(ratio, s, out=ratio), 1, out=ratio)
        ratio -= np.log(ratio, out=s)
        return np.asarray(window.counts.astype(np.float64).dot(ratio) - window.counts.sum())

    def _fit(self, inverse: Complexes, steering: Complexes) -> tuple[float, float]:
        """The best γ and the evidence of one more source, from (frequencies, sensors) steering."""
        window = self._window
        solved = (inverse @ steering[..., None])[..., 0]
        s = np.vecdot(steering, solved).real
        q = np.vecdot(solved, (self._covariance @ solved[..., None])[..., 0]).real
        power = 0.0
        # One frequency needs one round. Many need a few, as they share γ.
        for _ in range(1 if len(s) == 1 else 5):
            trust = window.counts / (1 + power * s) ** 2
            power = max(float(trust @ (q - s) / (trust @ s**2)), 0.0)
        gain = window.counts @ (power * q / (1 + power * s) - np.log1p(power * s))
        # σ² is estimated from the dimensions that are left, and its error adds to chance gains.
        spare = max(window.sensors - len(self.points), 1)
        return power, max(float(gain), 0.0) * spare / (spare + 1) / self._threshold

    def _reweigh(self) -> None:
        self.noise = self._window.noise(self._steering, self._covariance)
        self._weigh(self._window.weights(self._inverse()))

    def _weigh(self, weights: Floats) -> None:
        # A robust loss fixes the scale of Σ weakly or not at all, and Table II stops long before it
        # is right. An ordinary snapshot gets a weight of 1, so that the powers are the data's.
        self.weights = weights / self._window.median(weights)[:, None]
        self._covariance = self._window.weighted_covariance(self.weights)

    def _inverse(self, without: int | None = None) -> Complexes:
        power = np.where(np.arange(len(self.power)) == without, 0, self.power)
        return self._window.inverse(self._steering * power @ self._steering.conj().mT, self.noise)


def _detection_threshold(problem: Problem, grid: Grid) -> float:
    """The gain that noise alone passes somewhere on the grid, at the false-alarm rate."""
    # Rice (1944): a smooth random field passes a high level once in each of so many cells.
    cells = 1 + np.sort(np.linalg.norm(grid.phase_spread, axis=0))[::-1] * [0.45, 1.6, 1.6]
    sides = 2 if problem.region.dimensions == 3 else 1
    return math.log(sides * cells[0] * cells[1] / problem.false_alarm_rate())
