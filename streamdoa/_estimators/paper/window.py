"""One window's data, and the steps of the algorithm that involve no grid."""

import numpy as np

from ..._types import AnyComplexes, Complexes, Floats
from ..losses import GAUSS, TYLER, Loss
from .kernels import residual_power

_MAX_SNR = 1e6


class Window:
    """Snapshots, scaled so that each frequency's median snapshot has power 1 at a sensor.

    The scaling changes no direction at one frequency. With many it lets them share one γ.

    Attributes:
        snapshots: (frequencies, sensors, snapshots), Y.
        unit: (frequencies,): the power in the input that 1 stands for. It is 0 for silence.
        counts: (frequencies,): the snapshots that are present, L.
        covariance: (frequencies, sensors, sensors), S.
        ceiling: (frequencies,): the upper limit of σ². The lower is a millionth of it.
    """

    def __init__(self, snapshots: AnyComplexes, loss: Loss, whitening: Floats | None) -> None:
        self._loss = loss
        data = np.where(np.isfinite(snapshots).all(axis=1, keepdims=True), snapshots, 0)
        data = data.astype(np.complex128, copy=False)
        # Squares of very large or small values would leave the range of a float.
        largest = np.abs(data).max(axis=(1, 2), initial=0)
        data = data / np.where(largest > 1e-300, largest, np.inf)[:, None, None]
        if whitening is not None:
            data = whitening @ data
        power = np.mean(data.real**2 + data.imag**2, axis=1)
        self._present = power > 1e-100
        self._complete = bool(self._present.all())
        self.counts = self._present.sum(axis=1)
        self.heard = self.counts > 0
        median = self.median(power)
        with np.errstate(over="ignore"):
            self.unit: Floats = median * largest**2
        self.snapshots: Complexes = data * self._present[:, None] / np.sqrt(median)[:, None, None]
        self._conjugate = self.snapshots.conj()
        self._share = 1 / np.maximum(self.counts, 1)[:, None]
        self.covariance: Complexes = self.snapshots * self._share[..., None] @ self._conjugate.mT
        self.sensors = data.shape[1]
        self.identity = np.eye(self.sensors)
        mean_power = np.einsum("fnn->f", self.covariance).real / self.sensors
        self.ceiling: Floats = np.where(self.heard, mean_power, 1.0)
        self._floor = self.ceiling / _MAX_SNR
        self.even_weights: Floats = self._present.astype(np.float64)

    def median(self, values: Floats) -> Floats:
        """(frequencies,): the middle of values that are 0 where a snapshot is absent, or else 1."""
        middle = values.shape[1] - np.maximum((self.counts + 1) // 2, 1)
        return np.where(self.heard, np.sort(values, axis=1)[np.arange(len(values)), middle], 1.0)

    def inverse(self, sources: Complexes, noise: Floats) -> Complexes:
        """Σ⁻¹, from the sources' scatter AΓAᴴ and σ². It is 0 at a silent frequency."""
        inverse = np.linalg.inv(sources + noise[:, None, None] * self.identity)
        return np.asarray(inverse if self._complete else inverse * self.heard[:, None, None])

    def weights(self, inverse: Complexes) -> Floats:
        """(frequencies, snapshots): u(t) / b, and 0 for an absent snapshot."""
        if self._loss.kind == GAUSS:
            return self.even_weights
        distance = np.vecdot(self.snapshots.mT, (inverse @ self.snapshots).mT).real
        if self._complete:
            return self._loss.weights(distance)
        weights = self._loss.weights(np.where(self._present, distance, 1e200)) * self._present
        if self._loss.kind == TYLER:  # whose mean must be 1 over the snapshots that are present
            weights *= self.counts[:, None] / weights.shape[1]
        return np.asarray(weights)

    def weighted_covariance(self, weights: Floats) -> Complexes:
        """(frequencies, sensors, sensors), R."""
        if weights is self.even_weights:
            return self.covariance
        return np.asarray(self.snapshots * (weights * self._share)[:, None] @ self._conjugate.mT)

    def noise(self, steering: Complexes, covariance: Complexes) -> Floats:
        """(frequencies,): σ², the power outside the span of `steering`, within its limits."""
        noise = np.empty(len(steering))
        residual_power(np.ascontiguousarray(steering), covariance, noise)
        return np.asarray(np.maximum(np.minimum(noise, self.ceiling), self._floor))
