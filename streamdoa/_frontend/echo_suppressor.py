"""Residual echo suppression: which cells the canceller has left to the talkers."""

import numpy as np

from .._types import Bools, Complexes, Floats
from .echo_canceller import power_of, typical_power

_DECAY = 0.85  # of the echo's envelope in one frame, which outlasts a room's reverberation
# Margins over what the canceller is unsure of, and over the lower third of what it usually leaves.
_OVER_UNCERTAINTY, _OVER_LEAK = 4.0, 12.0
_LEAK_UP, _LEAK_DOWN, _LEAK_RANGE = np.exp(0.03), np.exp(-0.06), (1e-4, 0.3)
# How like the echo's the phases of one cell may be, and those of a band on average.
_ALIKE_CELL, _ALIKE_BAND, _BAND_BINS = 0.7, 0.55, 15
_SIGNATURE_RATE = 0.05


class EchoSuppressor:
    """Drops a cell if the remaining echo explains its power, or its direction and the echo's agree.

    The first catches a filter that has not converged, and reverberation that is longer than the
    filter. The second catches what no linear filter predicts: distortion, or a change of volume.
    """

    def __init__(self, bins: int, sensors: int) -> None:
        self._envelope = np.zeros(bins)
        self._leak = np.full(bins, 0.03)
        self._signature = np.zeros((bins, sensors, sensors), complex)
        self._learned = np.zeros(bins)

    def kept(self, heard: Complexes, residual: Complexes, uncertainty: Floats) -> Bools:
        """(bins,), from (bins, sensors) before and after cancelling, and the filter's doubt."""
        echo = heard - residual
        power, echo_power = typical_power(residual), typical_power(echo)
        self._envelope = envelope = np.maximum(echo_power, _DECAY * self._envelope)
        leaked = self._leak * envelope
        # A running quantile, which a talker's sparse cells hardly move.
        step = np.where(power > leaked, _LEAK_UP, _LEAK_DOWN)
        self._leak = np.where(envelope > power, self._leak * step, self._leak).clip(*_LEAK_RANGE)
        self._learn_signature(echo, echo_power > 2 * power)
        # Distortion spreads over the band, but it is no louder than the echo.
        distorted = self._resembles_echo(residual) & (power < envelope + envelope.mean())
        explained = _OVER_UNCERTAINTY * uncertainty + _OVER_LEAK * leaked
        return np.asarray((power > explained) & ~distorted)

    def _learn_signature(self, echo: Complexes, clear: Bools) -> None:
        """Each bin's covariance of the echo's phases."""
        rate, phases = _SIGNATURE_RATE * clear, _phases(echo)
        outer = phases[..., None] * phases.conj()[:, None]
        self._signature += rate[:, None, None] * (outer - self._signature)
        self._learned += rate * (1 - self._learned)

    def _resembles_echo(self, residual: Complexes) -> Bools:
        """A bin in which no echo has been heard yet is taken to."""
        phases = _phases(residual)
        along = (phases.conj()[:, None] @ self._signature @ phases[..., None]).real.ravel()
        echo_along = power_of(self._signature).sum(axis=(1, 2))
        likeness = np.ones_like(along)
        np.divide(along * self._learned, echo_along, out=likeness, where=echo_along > 0)
        padded = np.pad(likeness, _BAND_BINS // 2, "edge")
        band = np.convolve(padded, np.full(_BAND_BINS, 1 / _BAND_BINS), "valid")
        return (likeness >= _ALIKE_CELL) | (band >= _ALIKE_BAND)


def _phases(values: Complexes) -> Complexes:
    return values / (np.abs(values) + 1e-30)
