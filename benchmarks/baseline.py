"""Table II of the paper in plain vectorised NumPy, for the MVT loss on a line.

Every speed in the docs is a ratio to this. It is written as a careful user would write it: the
dictionary is built once, the grid shrinks as it is pruned, and the quadratic forms are BLAS calls.
It saves time by dropping pruned points for good. Table II takes one back if the floor falls below
it, so the two can end some hundredths of a degree apart.
"""

import numpy as np
from scipy import integrate, stats

from streamdoa._types import Complexes, Floats, Ints


class TableTwo:
    """Robust sparse Bayesian learning on a half-wavelength line, with the paper's settings."""

    def __init__(self, sensors: int, sources: int, points: int = 18_001, dof: float = 2.1) -> None:
        self.sensors, self.sources, self.dof = sensors, sources, dof
        self.azimuth_deg = np.linspace(0, 180, points)
        phases = np.pi * np.outer(np.cos(np.radians(self.azimuth_deg)), np.arange(sensors))
        self.dictionary = np.exp(1j * phases)  # (points, sensors), so that pruning takes rows
        self.consistency = integrate.quad(
            lambda t: t * self._weights(t) * stats.gamma.pdf(t, sensors) / sensors, 0, 20 * sensors
        )[0]

    def estimate(self, snapshots: Complexes) -> Floats:
        """The azimuths in degrees, for (sensors, snapshots)."""
        sensors, length = snapshots.shape
        sample = snapshots @ snapshots.conj().T / length
        ceiling = sample.trace().real / sensors
        steering, kept = self.dictionary, np.arange(len(self.dictionary))
        beams = _quadratic_forms(steering, sample) / sensors**2
        active = self._peaks(beams, kept)
        noise = self._noise(active, sample, ceiling)
        powers = np.maximum(beams - noise, 1e-3 * beams.max())
        unchanged = 0
        for _ in range(1200):
            keep = powers >= 1e-3 * powers.max()
            if not keep.all():
                steering, kept, powers = steering[keep], kept[keep], powers[keep]
            scatter = steering.T @ (powers[:, None] * steering.conj()) + noise * np.eye(sensors)
            inverse = np.linalg.inv(scatter)
            distance = (snapshots.conj() * (inverse @ snapshots)).sum(axis=0).real
            weights = self._weights(distance) / self.consistency
            weighted = (snapshots * weights) @ snapshots.conj().T / length
            explained = _quadratic_forms(steering, inverse @ weighted @ inverse)
            powers = powers * explained / _quadratic_forms(steering, inverse)
            peaks = self._peaks(powers, kept)
            noise = self._noise(peaks, weighted, ceiling)
            unchanged = unchanged + 1 if np.array_equal(peaks, active) else 0
            active = peaks
            if unchanged >= 10:
                break
        return self.azimuth_deg[active]

    def _weights(self, distance: Floats) -> Floats:
        return (self.dof + 2 * self.sensors) / (self.dof + 2 * distance)

    def _peaks(self, powers: Floats, kept: Ints) -> Ints:
        """The grid indices of the highest local maxima, in order. A pruned point has no power."""
        rises = np.concatenate([[True], (powers[1:] > powers[:-1]) | (np.diff(kept) > 1)])
        falls = np.concatenate([(powers[:-1] >= powers[1:]) | (np.diff(kept) > 1), [True]])
        tops = np.flatnonzero(rises & falls)
        return np.sort(kept[tops[np.argsort(powers[tops])[-self.sources :]]])

    def _noise(self, active: Ints, covariance: Complexes, ceiling: float) -> float:
        basis = np.linalg.qr(self.dictionary[active].T)[0]
        rest = covariance.trace().real - np.vdot(basis, covariance @ basis).real
        return float(min(max(rest / (self.sensors - len(active)), 1e-6 * ceiling), ceiling))


def _quadratic_forms(steering: Complexes, matrix: Complexes) -> Floats:
    """aᴴ matrix a for each row a, without a conjugated copy of the dictionary."""
    return np.vecdot(steering.view(float), (steering @ matrix.T).view(float))
