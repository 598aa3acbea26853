"""The model of one window: shared directions, and a γ and σ² for each frequency."""

import math

import numpy as np

from ..._types import AnyComplexes, Complexes, Floats
from ..losses import TYLER
from ..problem import Problem
from .gains import gains_at

_NOISE_FLOOR = 1e-7  # of a bin's typical power


class Fit:
    """Σ = σ² C + A Γ Aᴴ for each frequency, and the robust covariance R that it is fitted to.

    Attributes:
        directions: (sources, 3), in the array's frame.
        steering: (frequencies, sensors, sources), A.
        values: (frequencies, sensors, snapshots), with a typical power of 1.
        power: (frequencies, sources), γ, in units of `scale`. So is `noise`, σ².
        scale: (frequencies,): each bin's typical power.
        weights: (frequencies, snapshots).
    """

    def __init__(
        self, problem: Problem, coherence: Floats, precision: Floats, snapshots: AnyComplexes
    ) -> None:
        """`coherence` is C, and `precision` its inverse."""
        self._problem, self._coherence, self._precision = problem, coherence, precision
        peak = np.abs(snapshots).max(axis=(1, 2), keepdims=True).astype(np.float64)
        values = snapshots / np.where(peak > 0, peak, 1)
        levels = (np.abs(values) ** 2).mean(axis=1)
        self._present = levels > 0
        self.counts = self._present.sum(axis=1)
        self._counted = self._present | (self.counts == 0)[:, None]
        middle = levels.shape[1] - 1 - (self.counts - 1).clip(0) // 2
        typical = np.take_along_axis(np.sort(levels), middle[:, None], axis=1)[:, 0]
        self.values = values / np.sqrt(np.where(typical > 0, typical, 1))[:, None, None]
        with np.errstate(over="ignore"):
            self.scale = typical * peak[:, 0, 0] ** 2
        self.directions: Floats = np.empty((0, 3))
        self.steering = problem.steering(self.directions)
        self.power: Floats = np.empty((len(values), 0))
        self.noise: Floats = np.ones(len(values))
        self.reweigh()

    def reweigh(self) -> None:
        """Weigh the snapshots by the loss, and fit the noise to the result."""
        inverse, values = self._inverse(), self.values
        distance = (values.conj() * (inverse @ values)).real.sum(axis=1)
        usual = np.where(self._present, distance, 0).sum(axis=1) / self.counts.clip(1) + 1e-12
        distance = np.where(self._present, distance.clip(1e-12), usual[:, None])
        factor = self._rescale(distance)
        self.weights = self._problem.loss.weights(distance / factor[:, None]) * self._present
        self._scatter = (values * self.weights[:, None]) @ values.conj().transpose(0, 2, 1)
        self._scatter /= self.counts.clip(1)[:, None, None]
        found, expected = (
            (matrix * self._coherence.mT).real.sum(axis=(1, 2))
            for matrix in (inverse @ self._scatter @ inverse, inverse)
        )
        self.noise = (self.noise * found / expected).clip(_NOISE_FLOOR)
        self.power *= factor[:, None]

    def leave_out(self, source: int | None) -> None:
        """Get ready to place this source anew, or with None one more."""
        self._without = self._inverse(source)
        self._excess = self._without @ self._scatter @ self._without

    def gains(self, directions: Floats) -> Floats:
        """(directions,): the gain for each snapshot if that source were at each of these."""
        return self.gains_of(self._problem.steering(directions))

    def gains_of(self, steering: Complexes) -> Floats:
        """`gains`, from (frequencies, sensors, directions) steering vectors."""
        return gains_at(steering, self._without, self._excess)

    def place(self, source: int | None, direction: Floats) -> None:
        """Put that source at `direction`, with its best powers."""
        steering = self._problem.steering(direction[None])
        expected, found = (
            (steering.conj() * (matrix @ steering)).real.sum(axis=(1, 2))
            for matrix in (self._without, self._excess)
        )
        power = ((found / expected - 1) / expected).clip(0)
        if source is None:
            self.directions = np.vstack([self.directions, direction])
            self.power = np.column_stack([self.power, power])
            self.steering = np.concatenate([self.steering, steering], axis=2)
        else:
            self.directions[source], self.power[:, source] = direction, power
            self.steering[..., source] = steering[..., 0]

    def drop(self, source: int) -> None:
        self.directions = np.delete(self.directions, source, axis=0)
        self.power = np.delete(self.power, source, axis=1)
        self.steering = np.delete(self.steering, source, axis=2)

    def _rescale(self, distance: Floats) -> Floats:
        """(frequencies,): the factor on Σ at which the mean of t u(t) / b is N.

        Reweighting alone would close only a small part of this gap in each sweep.
        """
        loss, factor = self._problem.loss, np.ones(len(distance))
        if loss.kind == TYLER:
            return np.asarray(1 / (loss.sensors / distance).mean(axis=1))
        for _ in range(3):
            now, near = (
                (t * loss.weights(t)).mean(axis=1, where=self._counted) / loss.sensors
                for t in (distance / (factor * step)[:, None] for step in (1, 1.01))
            )
            slope = np.log(now / near) / math.log(1.01)
            factor *= np.exp((np.log(now) / slope.clip(1e-3)).clip(-1, 1))
        return factor

    def _inverse(self, without: int | None = None) -> Complexes:
        """Σ⁻¹ by Woodbury's identity."""
        count, noise = len(self.directions), self.noise[:, None, None]
        sizes = np.sqrt(self.power * (np.arange(count) != without))
        steering = self.steering * sizes[:, None]
        solved = self._precision @ steering / noise
        core = np.linalg.inv(np.eye(count) + steering.conj().mT @ solved)
        return np.asarray(self._precision / noise - solved @ core @ solved.conj().mT)
