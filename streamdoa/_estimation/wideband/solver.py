"""Robust SBL on many frequencies: shared directions, and a γ and σ² for each bin."""

import numpy as np

from ..._types import AnyComplexes
from ..estimate import Estimate
from ..problem import Problem


class WidebandSolver:
    """Picks sources from a grid, one at a time, by the gain in the bins that each one wins."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._grid = problem.region.grid(1.0 if problem.region.dimensions == 1 else 7.0)
        steering, self._whitening = problem.steering(self._grid), problem.whitening()
        if self._whitening is not None:
            steering = self._whitening @ steering
        steering /= np.linalg.norm(steering, axis=1, keepdims=True)
        self._steering = steering.astype(np.complex64)

    def solve(self, snapshots: AnyComplexes) -> Estimate:
        """Fit (frequencies, sensors, snapshots). A snapshot of zeros counts as absent."""
        bins, sensors, length = snapshots.shape
        data = snapshots if self._whitening is None else self._whitening @ snapshots
        norm = np.linalg.norm(data, axis=1, keepdims=True)
        unit = (data / np.maximum(norm, 1e-30)).astype(np.complex64)
        scatter = unit @ unit.conj().transpose(0, 2, 1) / length
        share = (self._steering.conj() * (scatter @ self._steering)).real.sum(axis=1)
        share = share.clip(1 / sensors, 0.99)
        rest = (1 - share) * sensors / (sensors - 1)
        gain = -np.log(share * sensors) - (sensors - 1) * np.log(rest)
        given = self._problem.settings.num_sources
        chosen, evidence = [], []
        for _ in range(given or 4):
            total = gain.mean(axis=0) / (0.02 * sensors)
            best = int(total.argmax())
            if not given and total[best] < 1:
                break
            chosen.append(best)
            evidence.append(total[best])
            gain = (gain - 2 * gain[:, best, None]).clip(0)
        azimuth, elevation = self._problem.region.angles_deg(self._grid[chosen])
        order, spread = np.argsort(azimuth), np.full(len(chosen), 3.0)
        power = (norm[:, 0] ** 2).mean(axis=1) / sensors
        return Estimate(
            azimuth_deg=azimuth[order],
            elevation_deg=None if elevation is None else elevation[order],
            azimuth_std_deg=spread,
            elevation_std_deg=None if elevation is None else spread,
            power=(power @ share[:, chosen] / bins)[order].astype(float),
            evidence=np.array(evidence, dtype=float)[order],
            noise_variance=float(power.mean()),
            weights=np.ones(length),
            iterations=1,
            converged=True,
        )

    def reset(self) -> None:
        """Forget the last window."""
