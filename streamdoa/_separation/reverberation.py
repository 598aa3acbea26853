"""How much of each cell is old sound, which no voice needs: late reverberation and steady noise.

Its power is predicted from that of earlier frames, as in the statistical model of reverberation
of Lebart, Boucher and Denbigh (Acta Acustica 87, 2001).
"""

from collections import deque

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._types import Complexes64, Floats32

_DELAY_FRAMES = 3  # the first 50 ms of a room's response belong to the voice
_DECAY = 0.75  # of the remembered power, in one frame
_BINS = 15  # over which powers are averaged


class Reverberation:
    """Follows one unbroken run of frames."""

    def __init__(self, bins: int) -> None:
        self._past = deque([np.zeros(bins, np.float32)] * _DELAY_FRAMES, _DELAY_FRAMES)

    def shares(self, spectra: Complexes64) -> Floats32:
        """(frames, bins) from (frames, sensors, bins): 0 at an onset, ½ if steady, 1 in a decay."""
        powers = (spectra.real**2 + spectra.imag**2).mean(axis=1)
        powers = uniform_filter1d(powers, _BINS).clip(min=1e-20)
        old = np.empty_like(powers)
        for power, out in zip(powers, old, strict=True):
            out[:] = self._past[0]
            self._past.append(_DECAY * self._past[-1] + (1 - _DECAY) * power)
        return np.asarray(old / (old + powers))
