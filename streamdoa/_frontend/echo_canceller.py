"""An acoustic echo canceller: in each bin, a Kalman filter over the taps of the echo paths.

The paths follow a random walk, as in Enzner and Vary's frequency-domain adaptive Kalman filter
(Signal Processing 86, 2006). Here the covariance of the taps is full, so correlated references,
such as stereo or music, converge as fast as noise. All microphones share it.
"""

import numpy as np

from .._limits import MAX_DICTIONARY_VALUES, check_limit
from .._types import Complexes, Floats

_PRIOR = 100.0  # a tap's variance before anything is known: an echo may be amplified
_DRIFT = 1e-5  # a tap's variance grows by this share of its power in each frame
_BATCH = 8  # frames whose changes to the covariance are applied together
# No frame is trusted beyond this share of the doubt, so rounding leaves the covariance positive.
_LEAST_NOISE = 1e-7


def power_of(values: Complexes) -> Floats:
    return values.real**2 + values.imag**2


def typical_power(values: Complexes) -> Floats:
    """(bins,) from (bins, sensors). One dead or one loud microphone does not move it."""
    ordered = np.sort(power_of(values), axis=1)
    return np.asarray((ordered[:, 1:-1] if values.shape[1] > 2 else ordered).mean(axis=1) + 1e-30)


class EchoCanceller:
    """Learns the paths from the taps of the playback to each sensor, one frame at a time."""

    def __init__(self, bins: int, sensors: int, taps: int) -> None:
        way_out = "Shorten frame_length, or name fewer playback channels."
        check_limit("The echo canceller's size", bins * taps**2, MAX_DICTIONARY_VALUES, way_out)
        self._paths = np.zeros((bins, taps, sensors), complex)
        self._covariance = np.tile(_PRIOR * np.eye(taps, dtype=complex), (bins, 1, 1))
        # The true covariance is that, less the outer products of the first `_count` of these.
        self._pending, self._count = np.zeros((bins, _BATCH, taps), complex), 0
        self._echoes, self._residuals = np.zeros((2, _BATCH, bins, sensors), complex)
        self._noise = np.zeros(bins)
        self._share_left = 1.0

    @property
    def finds_echo(self) -> bool:
        """Whether cancelling has lately made the microphones quieter."""
        return self._share_left < 0.7

    def cancel(self, heard: Complexes, taps: Complexes) -> tuple[Complexes, Floats]:
        """The residual, and the power of the echo that it may have missed in each bin.

        `heard` and the residual are (bins, sensors), and `taps` is (bins, taps).
        """
        echo = (taps[:, None] @ self._paths)[:, 0]
        residual = heard - echo
        pending = self._pending[:, : self._count]
        gain = (self._covariance @ taps.conj()[..., None])[..., 0]
        gain -= ((pending @ taps[..., None]).conj().mT @ pending)[:, 0]
        uncertainty = np.einsum("ft,ft->f", taps, gain).real.clip(min=0)
        power = typical_power(residual)
        # The talker is the measurement noise, so the filter all but stops in double talk.
        self._noise += 0.5 * (power - self._noise)
        total = (1 + _LEAST_NOISE) * uncertainty + np.maximum(power, self._noise)
        self._paths += gain[..., None] * (residual / total[:, None])[:, None]
        self._pending[:, self._count] = gain / np.sqrt(total)[:, None]
        scale = 1 / np.sqrt(power + typical_power(echo))[:, None]
        self._echoes[self._count], self._residuals[self._count] = scale * echo, scale * residual
        left = min(float(power.sum() / typical_power(heard).sum()), 2)
        self._share_left += 0.2 * (left - self._share_left)
        self._count += 1
        if self._count == _BATCH:
            self._predict()
        return residual, uncertainty

    def _predict(self) -> None:
        self._covariance -= self._pending.mT @ self._pending.conj()
        self._count = 0
        strength = power_of(self._paths).mean(axis=2)
        strength += strength.mean(axis=1, keepdims=True)
        diagonal = np.einsum("ftt->ft", self._covariance)
        diagonal += (_BATCH * _DRIFT + self._mismatch() ** 2) * strength

    def _mismatch(self) -> float:
        """How far the residual has followed the echo, beyond chance: the paths have changed."""
        products = self._residuals * self._echoes.conj()
        followed = power_of(products.sum(axis=0)) - 2 * power_of(products).sum(axis=0)
        echo = power_of(self._echoes).sum(axis=0)
        return max(float(np.median(followed.sum(axis=0) / (echo**2 + 1).sum(axis=0))), 0.0)
