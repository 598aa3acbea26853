"""Prepares each frame once, and keeps the newest for the start of a voice."""

from collections import deque
from collections.abc import Sequence
from itertools import islice

import numpy as np

from .._arrays.array import Array, correction_of
from .._frontend.stft import microphones
from .._messages import AudioBlock
from .._types import Complexes64, Floats32
from .echo import Echo
from .frames import Transform
from .reverberation import Reverberation

Frames = tuple[Complexes64, Floats32]
"""Spectra, (frames, sensors, bins), and each cell's share of old sound, (frames, bins)."""


def signals_of(block: AudioBlock) -> Floats32:
    """(signals, samples): the microphones, then the playback. A missing channel is silent."""
    count, available = block.samples.shape
    played = [
        block.samples[:, channel] if channel < available else np.zeros(count, np.float32)
        for channel in block.stream.array.playback_channels
    ]
    return np.vstack([microphones(block), *played]) if played else microphones(block)


class Analysis:
    """Of some of an array's sensors. The first sensor keeps its own sound."""

    def __init__(
        self, array: Array, sensors: Sequence[int], transform: Transform, kept: int
    ) -> None:
        bins, references = len(transform.frequencies_hz), len(array.playback_channels)
        self._transform, self._sensors = transform, len(sensors)
        self._rows = [*sensors, *range(len(array), len(array) + references)]
        self._correction = None
        if (factors := correction_of(array, transform.frequencies_hz)) is not None:
            factors = factors[:, list(sensors), 0].T
            self._correction = (factors / factors[0]).astype(np.complex64)
        self._echo = Echo(bins, len(sensors), references) if references else None
        self._reverberation = Reverberation(bins)
        self._kept: deque[Frames] = deque(maxlen=kept)

    def __len__(self) -> int:
        return len(self._kept)

    def skip(self) -> None:
        """The next frames come after a gap. Only the paths of the echo still hold."""
        self._reverberation = Reverberation(len(self._transform.frequencies_hz))
        self._kept.clear()

    def add(self, signals: Floats32) -> Frames:
        """The next frames, which cover these samples of `signals_of`."""
        both = self._transform.spectra(signals[self._rows])
        spectra, played = both[:, : self._sensors], both[:, self._sensors :]
        if self._correction is not None:
            spectra *= self._correction
        if self._echo is not None:
            self._echo.cancel(spectra, played)
        old = self._reverberation.shares(spectra)
        self._kept.extend(zip(spectra, old, strict=True))
        return spectra, old

    def earlier(self, back: int, count: int) -> Frames:
        """`count` frames, from the one that is `back` before the next."""
        first = len(self._kept) - back
        spectra, old = zip(*islice(self._kept, first, first + count), strict=True)
        return np.stack(spectra), np.stack(old)
