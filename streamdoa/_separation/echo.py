"""Takes what the device itself plays out of the separation's frames."""

import numpy as np

from .._frontend.echo_canceller import EchoCanceller
from .._types import Complexes64

_FRAMES = 14  # that the filter spans: 0.22 s


class Echo:
    """The frames overlap so much that one tap for each is enough."""

    def __init__(self, bins: int, sensors: int, references: int) -> None:
        self._taps = np.zeros((bins, _FRAMES * references), complex)
        self._canceller = EchoCanceller(bins, sensors, self._taps.shape[1])

    def cancel(self, spectra: Complexes64, played: Complexes64) -> None:
        """Subtract it from (frames, sensors, bins), given (frames, channels, bins) of playback."""
        taps, one = self._taps, played.shape[1]
        for frame, newest in zip(spectra, played, strict=True):
            taps[:, one:] = taps[:, :-one]
            taps[:, :one] = newest.T
            if taps.any():
                frame[:] = self._canceller.cancel(np.array(frame.T, complex, order="C"), taps)[0].T
