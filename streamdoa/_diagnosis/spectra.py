"""The short-time spectra of a recording, and what they say without any geometry."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._types import Complexes, Complexes64, Floats, Floats32

FRAME_S = 0.032
_SHORTEST_FRAME = 128
_TOP_HZ = 7000.0
_LOWEST_BIN = 4


@dataclass(frozen=True, eq=False)
class Spectra:
    """Half-overlapping frames, in the band that speech fills.

    Attributes:
        values: (frequencies, channels, frames).
    """

    values: Complexes64
    frequencies_hz: Floats

    @classmethod
    def of(cls, samples: Floats32, rate_hz: float, frame_s: float = FRAME_S) -> "Spectra":
        """From (samples, channels). A longer frame gets a lower band, and as many frequencies."""
        length = min(
            max(fft.next_fast_len(round(frame_s * rate_hz)), _SHORTEST_FRAME), len(samples)
        )
        top = int(min(_TOP_HZ * FRAME_S, 0.44 * length))
        taper = np.hanning(length + 1)[:-1].astype(np.float32)
        channels = [
            fft.rfft(sliding_window_view(channel, length)[:: length // 2] * taper)[
                :, _LOWEST_BIN:top
            ].T.copy()
            for channel in samples.T
        ]
        bins = np.arange(_LOWEST_BIN, top)
        return cls(np.stack(channels, axis=1), bins * rate_hz / length)

    @cached_property
    def levels_db(self) -> Floats:
        """(channels, frames), on a scale of their own."""
        power = (self.values.real**2 + self.values.imag**2).sum(axis=0, dtype=np.float64)
        return np.asarray(10 * np.log10(power + 1e-30))

    @cached_property
    def agreement(self) -> Complexes:
        """(frequencies, channels, channels): each pair's mean phase difference, as a phasor."""
        # At unit size, so that neither gains nor loud thumps count.
        phases = self.values / (np.abs(self.values) + np.float32(1e-20))
        total = phases @ phases.conj().transpose(0, 2, 1)
        heard = (self.levels_db > -200).astype(np.float64)
        return np.asarray(total / np.maximum(heard @ heard.T, 0.25 * heard.shape[1]))

    def correlations(self, first: int) -> Floats:
        """(channels, lags): the whitened correlation with channel `first`.

        It is at most 1, and peaks at a positive lag for a channel that hears a sound later.
        """
        count, size = len(self.frequencies_hz), 2048
        padded = np.pad(self.agreement[:, :, first].T, ((0, 0), (_LOWEST_BIN, 0)))
        return np.asarray(fft.irfft(padded, size) * size / (2 * count))
