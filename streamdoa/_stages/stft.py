"""The short-time Fourier transform: from blocks of audio to blocks of snapshots."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._errors import SettingsError
from .._geometry.array import sensor_channels
from .._messages import AudioBlock, SnapshotBlock, Stream
from .._settings.tracking import TrackingSettings
from .._types import Floats


@dataclass(frozen=True)
class Framing:
    """Frame i covers the samples from i × `hop` up to i × `hop` + `length`."""

    rate_hz: float
    length: int
    hop: int
    bins: range

    @classmethod
    def of(cls, stream: Stream, settings: TrackingSettings) -> "Framing":
        length = settings.frame_length or fft.next_fast_len(round(0.032 * stream.rate_hz), True)
        low, high = settings.band_hz or (400.0, min(7000.0, 0.44 * stream.rate_hz))
        spacing = stream.rate_hz / length
        bins = range(max(int(np.ceil(low / spacing)), 1), min(int(high / spacing) + 1, length // 2))
        if not bins:
            raise SettingsError(f"band_hz {low:g}:{high:g} holds no frequency. Widen it.")
        return cls(stream.rate_hz, length, length // 2, bins)

    @property
    def frequencies_hz(self) -> Floats:
        return np.array(self.bins) * (self.rate_hz / self.length)

    def end_sample(self, frames: int) -> int:
        """The index after the last sample of the first `frames` frames."""
        return (frames - 1) * self.hop + self.length


def stft(blocks: Iterable[AudioBlock], framing: Framing) -> Iterator[SnapshotBlock]:
    """Yield the snapshots of one stream, numbered by frame. No frame spans a gap."""
    taper = np.hanning(framing.length + 1)[:-1].astype(np.float32)
    taper /= taper.sum()
    held, held_from = np.empty((0, 0), np.float32), 0
    for block in blocks:
        stream = block.stream
        channels = sensor_channels(stream.array, block.samples.shape[1], stream.name)
        samples = np.nan_to_num(block.samples[:, channels].T, nan=0, posinf=0, neginf=0)
        if len(held) and held_from + held.shape[1] == block.first_sample:
            held = np.concatenate([held, samples], axis=1)
        else:
            held, held_from = samples, block.first_sample
        first = -(-held_from // framing.hop)
        usable = held[:, first * framing.hop - held_from :]
        if usable.shape[1] < framing.length:
            continue
        frames = sliding_window_view(usable, framing.length, axis=1)[:, :: framing.hop]
        spectra = fft.rfft(frames * taper)[..., framing.bins.start : framing.bins.stop]
        count = frames.shape[1]
        held, held_from = usable[:, count * framing.hop :], (first + count) * framing.hop
        yield SnapshotBlock(stream, first, spectra.transpose(2, 0, 1))
