"""What simulated sources sound like. Any part of a sound can be made without the rest."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from .._types import Floats32

_SYLLABLE_S = 0.22
_PAUSE_SHARE, _HISS_SHARE = 0.08, 0.2
_FORMANT_RANGES_HZ = np.array([(300, 800), (900, 2200), (2300, 3000), (3300, 4500)])

Piece = Callable[[np.random.Generator], Floats32]


class Sound:
    """An endless signal of about unit power, made of pieces that each have a seed of their own."""

    def __init__(self, piece: Piece, length: int, seed: list[int]) -> None:
        self._piece, self._length, self._seed = piece, length, seed
        self._kept: dict[int, Floats32] = {}

    def samples(self, start: int, stop: int) -> Floats32:
        """The samples from `start` up to `stop`, which may lie before 0."""
        indices = range(start // self._length, (stop - 1) // self._length + 1)
        self._kept = {
            index: self._kept[index] if index in self._kept else self._make(index)
            for index in indices
        }
        skip = start - indices.start * self._length
        return np.concatenate(list(self._kept.values()), axis=-1)[..., skip : skip + stop - start]

    def _make(self, index: int) -> Floats32:
        return self._piece(np.random.default_rng([*self._seed, index % (1 << 64)]))


def white_noise(rate_hz: float, seed: list[int]) -> Sound:
    length = round(rate_hz / 4)
    return Sound(lambda rng: rng.standard_normal(length, dtype=np.float32), length, seed)


def speech(rate_hz: float, seed: list[int]) -> Sound:
    """Syllables: vowels with a gliding pitch and four formants, some hisses and some pauses."""
    voice = np.random.default_rng(seed)
    pitch_hz = voice.uniform(95, 230)
    length = fft.next_fast_len(round(_SYLLABLE_S * voice.uniform(0.85, 1.15) * rate_hz), True)
    frequency_hz = fft.rfftfreq(length, 1 / rate_hz)
    progress = (np.arange(length) + 0.5) / length
    envelope = np.sin(np.pi * progress**0.7)

    def syllable(rng: np.random.Generator) -> Floats32:
        draw, sound = rng.random(), rng.standard_normal(length)
        if draw < _PAUSE_SHARE:
            return np.zeros(length, dtype=np.float32)
        if draw < _PAUSE_SHARE + _HISS_SHARE:
            level, shape = 0.5, frequency_hz / (1 + (frequency_hz / rng.uniform(3000, 6000)) ** 3)
        else:
            first, last = pitch_hz * rng.uniform(0.85, 1.2, 2)
            cycles = np.cumsum(first + (last - first) * progress) / rate_hz
            pulses = np.diff(np.floor(cycles), prepend=0)
            sound = 0.3 * sound + pulses * np.sqrt(rate_hz / pitch_hz)
            formant_hz = rng.uniform(*_FORMANT_RANGES_HZ.T)[:, None]
            peaks = 1 / (1 + ((frequency_hz - formant_hz) / (60 + 0.06 * formant_hz)) ** 2)
            level = 1.15
            shape = (0.15 + peaks.sum(axis=0)) * frequency_hz / (400**2 + frequency_hz**2) ** 0.8
        sound = envelope * fft.irfft(fft.rfft(sound) * shape, length)
        return np.asarray(sound * (level * rng.uniform(0.6, 1.3) / sound.std()), dtype=np.float32)

    return Sound(syllable, length, seed)
