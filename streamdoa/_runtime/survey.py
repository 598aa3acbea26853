"""What a stream of audio holds: how long its sounds are, and at which frequencies."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._frontend.stft import LARGEST_SAMPLE, Framing
from .._types import Floats, Floats32

_CHUNK_FRAMES, _KEPT_CHUNKS = 8, 2400
_HELD_CHUNKS = 16  # A first track mostly comes sooner, and then no spectrum is needed.
_STANDS_OUT = 10.0  # in power
_LOWEST_HZ = 100.0  # below this there is rumble in any room


class Survey:
    """The last minutes of a stream: its level in the band, frame by frame, and its spectrum.

    Attributes:
        spectra: How many chunks of frames it has taken in.
    """

    def __init__(self, framing: Framing) -> None:
        self.framing, self.spectra, self.silent = framing, 0, True
        self._hz = fft.rfftfreq(framing.length, 1 / framing.rate_hz)
        self._taper = np.hanning(framing.length).astype(np.float32)
        self._taper *= np.sqrt(2 / framing.length / (self._taper**2).sum())
        self._pending: list[Floats32] = []
        self._count = 0
        self._powers = np.zeros((_KEPT_CHUNKS, _CHUNK_FRAMES))
        self._loudest, self._quietest = np.zeros(len(self._hz)), np.full(len(self._hz), np.inf)

    @property
    def seconds(self) -> float:
        taken = self.spectra * _CHUNK_FRAMES * self.framing.hop
        return (taken + self._count) / self.framing.rate_hz

    def add(self, samples: Floats32) -> None:
        """(microphones, frames). The rest of the survey is as of the last `catch_up`."""
        self._pending.append(samples)
        self._count += samples.shape[1]
        if self._count >= self.framing.end_sample(_HELD_CHUNKS * _CHUNK_FRAMES):
            self.catch_up()

    def catch_up(self) -> None:
        framing, joined = self.framing, np.concatenate(self._pending, axis=1)
        self.silent = self.silent and not joined.any()
        joined[~(np.abs(joined) < LARGEST_SAMPLE)] = 0
        chunks = max((self._count - framing.length) // framing.hop + 1, 0) // _CHUNK_FRAMES
        if chunks:
            frames = sliding_window_view(joined, framing.length, axis=1)[:, :: framing.hop]
            frames = frames[:, : chunks * _CHUNK_FRAMES]
            self._take(frames.reshape(len(joined), chunks, _CHUNK_FRAMES, -1))
        rest = joined[:, chunks * _CHUNK_FRAMES * framing.hop :]
        self._pending, self._count = [rest], rest.shape[1]

    def level_db(self) -> float:
        return float(10 * np.log10(np.median(self._powers[: self.spectra]) + 1e-20))

    def lengths_s(self) -> Floats:
        """How long each sound in the band stayed within 10 dB of its peak, without its echoes."""
        powers = self._powers[: self.spectra].ravel()
        loud = powers > _STANDS_OUT * np.quantile(powers, 0.2)
        runs = np.flatnonzero(np.diff(loud, prepend=False, append=False)).reshape(-1, 2)
        sounds = (powers[first:stop] for first, stop in runs)
        frames = [np.count_nonzero(sound > sound.max() / _STANDS_OUT) for sound in sounds]
        return np.array(frames, dtype=np.float64) * self.framing.hop / self.framing.rate_hz

    def band_outside(self) -> tuple[float, float] | None:
        """The band of a sound that stands out far more than anything in the searched one."""
        hz, bins = self._hz, self.framing.bins
        # A sound stands out from the quietest moment at its frequency, or if it never stops, from
        # the usual frequency. The floor keeps a filter's empty stopband from counting.
        usual = np.median(self._loudest[bins.start :])
        floor = np.maximum(
            np.minimum(_STANDS_OUT * self._quietest, usual), 1e-6 * self._loudest.max()
        )
        floor[: bins.start] = np.maximum(floor, self._quietest * (hz < 2 * _LOWEST_HZ))[
            : bins.start
        ]
        rise = np.where(hz >= min(_LOWEST_HZ, hz[bins.start]), self._loudest / floor, 0)
        if rise.max() < _STANDS_OUT * max(rise[bins.start : bins.stop].max(), 1):
            return None
        heard = hz[rise > max(rise.max() / 100, _STANDS_OUT)]
        step = 10 ** np.floor(np.log10(heard[-1]) - 1)
        low, high = np.floor((heard[0] - hz[1]) / step), np.ceil((heard[-1] + hz[1]) / step)
        return float(max(low, 1) * step), float(min(high * step, hz[-1]))

    def _take(self, frames: Floats32) -> None:
        """(microphones, chunks, frames, samples)."""
        tapered = (frames - frames.mean(axis=(2, 3), keepdims=True)) * self._taper
        powers, bins = (np.abs(fft.rfft(tapered)) ** 2).mean(axis=0), self.framing.bins
        slots = (self.spectra + np.arange(len(powers))) % _KEPT_CHUNKS
        self._powers[slots] = powers[..., bins.start : bins.stop].sum(axis=2)
        self.spectra += len(powers)
        means = powers.mean(axis=1)
        np.maximum(self._loudest, means.max(axis=0), out=self._loudest)
        np.minimum(self._quietest, means.min(axis=0), out=self._quietest)
