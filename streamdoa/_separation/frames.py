"""The separation's own STFT, over the whole band, and its inverse by overlap-add."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._types import Complexes64, Floats32

OVERLAP = 4
_HOP_S = 0.016
_LARGEST_SAMPLE = 1e6


class Transform:
    """Frame i ends at sample i × `hop` of the stream. Its taper is the root of a Hann window."""

    def __init__(self, rate_hz: float) -> None:
        self.hop: int = fft.next_fast_len(max(round(_HOP_S * rate_hz), 16), True)
        self.length = OVERLAP * self.hop
        self.frequencies_hz = np.fft.rfftfreq(self.length, 1 / rate_hz).astype(np.float64)
        self._taper = np.sqrt(np.hanning(self.length + 1)[:-1] * 2 / OVERLAP).astype(np.float32)

    def spectra(self, samples: Floats32) -> Complexes64:
        """(frames, sensors, bins) from (sensors, samples). A sample that is no number is zero."""
        if not np.abs(samples).max() < _LARGEST_SAMPLE:
            samples = np.where(np.abs(samples) < _LARGEST_SAMPLE, samples, 0)
        samples = samples.astype(np.float32, copy=False)
        frames = sliding_window_view(samples, self.length, axis=1)[:, :: self.hop]
        return np.ascontiguousarray(fft.rfft(frames * self._taper).transpose(1, 0, 2))

    def samples(self, spectra: Complexes64) -> Floats32:
        """From (frames, bins). The first and last `length` − `hop` lack the adjoining frames."""
        count = len(spectra)
        parts = (fft.irfft(spectra) * self._taper).reshape(count, OVERLAP, self.hop)
        total = np.zeros((count + OVERLAP - 1, self.hop), np.float32)
        for part in range(OVERLAP):
            total[part : part + count] += parts[:, part]
        return total.ravel()
