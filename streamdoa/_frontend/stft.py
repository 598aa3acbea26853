"""The short-time Fourier transform: from blocks of audio to blocks of snapshots."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._arrays.array import response_of, sensor_channels
from .._arrays.positions import distances
from .._errors import SettingsError
from .._limits import MAX_FREQUENCIES, check_limit
from .._messages import AudioBlock, SnapshotBlock, Stream
from .._settings.tracking import TrackingSettings
from .._types import Floats, Floats32

_FRAME_S = 0.032
_SPEECH_HZ = 300.0, 7000.0
# The band ends where the sensors' phases spread by this many radians, for a line, a flat array
# and a solid one. Above that, beams are finer than a grid of some 1,000 points or than a room.
_MOST_PHASE = {1: 25.0, 2: 14.0, 3: 10.0}
LARGEST_SAMPLE = 1e12


@dataclass(frozen=True)
class Framing:
    """Frame i covers the samples from i × `hop` up to i × `hop` + `length`."""

    rate_hz: float
    length: int
    hop: int
    bins: range

    @classmethod
    def of(cls, stream: Stream, settings: TrackingSettings) -> "Framing":
        """The settings' framing, or else one that suits the rate and the array."""
        rate_hz, array = stream.rate_hz, stream.array
        response = response_of(array)
        region, (lowest, highest) = response.region(), response.band_hz
        spread = float(region.positions.std(axis=0).max()) or 1e-9
        most_phase = _MOST_PHASE[1 if region.angles == 1 else region.dimensions]
        resolved_hz = most_phase * array.wave_speed / (2 * np.pi * spread)
        top = min(_SPEECH_HZ[1], 0.44 * rate_hz, resolved_hz, max(highest, 1.0))
        low, high = settings.band_hz or (max(min(_SPEECH_HZ[0], top / 10), lowest), top)
        # A frame must be long beside the delay across the array, and hold enough bins.
        frame_s = max(_FRAME_S, 64 / top, 8 * distances(array.positions).max() / array.wave_speed)
        usual = int(np.clip(round(frame_s * rate_hz / 2), 8, 1 << 15))
        length = settings.frame_length or 2 * fft.next_fast_len(usual, True)
        spacing = rate_hz / length
        first, stop = max(math.ceil(low / spacing), 1), min(int(high / spacing) + 1, length // 2)
        if stop <= first:
            response.require(np.array(settings.band_hz or (min(_SPEECH_HZ[0], top / 10), top)))
            raise SettingsError(
                f"band_hz {low:g}:{high:g} holds no frequency of {stream.name or 'the input'}, "
                f"which has one every {spacing:.3g} Hz up to {rate_hz / 2:g} Hz. Widen the band, "
                "or check that the array's positions are in metres."
            )
        check_limit(
            "The number of frequencies", stop - first, MAX_FREQUENCIES, "Shorten frame_length."
        )
        # A large array is as sure from fewer bins.
        return cls(rate_hz, length, length // 2, range(first, stop, math.ceil(len(array) / 32)))

    @property
    def frequencies_hz(self) -> Floats:
        return np.array(self.bins, dtype=np.float64) * (self.rate_hz / self.length)

    def end_sample(self, frames: int) -> int:
        """The index after the last sample of the first `frames` frames."""
        return (frames - 1) * self.hop + self.length


def microphones(block: AudioBlock) -> Floats32:
    """(sensors, samples), as a copy."""
    return np.array(_microphones_in_place(block), order="C")


def _microphones_in_place(block: AudioBlock) -> Floats32:
    stream, every = block.stream, block.samples.T
    channels = sensor_channels(stream.array, len(every), stream.name)
    return every if channels == [*range(len(every))] else every[channels]


def stft(
    blocks: Iterable[AudioBlock],
    framing: Framing,
    signals: Callable[[AudioBlock], Floats32] = _microphones_in_place,
) -> Iterator[SnapshotBlock]:
    """Yield the snapshots of one stream, numbered by frame. No frame spans a gap.

    The bins' powers add up to the band's. A sample that is NaN or infinite counts as zero.
    The array's calibration is divided out.
    """
    taper = np.hanning(framing.length + 1)[:-1].astype(np.float32)
    taper *= math.sqrt(2 * framing.bins.step / framing.length / float(taper @ taper))
    band = slice(framing.bins.start, framing.bins.stop, framing.bins.step)
    held, held_from = np.empty((0, 0), np.float32), 0
    correction, room = None, np.empty(0, np.float32)
    for block in blocks:
        stream, samples = block.stream, signals(block)
        carries_on = len(held) and held_from + held.shape[1] == block.first_sample
        kept, held_from = (held, held_from) if carries_on else (samples[:, :0], block.first_sample)
        held = np.empty((len(samples), kept.shape[1] + samples.shape[1]), np.float32)
        with np.errstate(over="ignore"):
            np.concatenate([kept, samples], axis=1, out=held)
        if not -LARGEST_SAMPLE < held.min(initial=0) <= held.max(initial=0) < LARGEST_SAMPLE:
            held[~(np.abs(held) < LARGEST_SAMPLE)] = 0
        first = -(-held_from // framing.hop)
        start = first * framing.hop - held_from
        count = (held.shape[1] - start - framing.length) // framing.hop + 1
        if count < 1:
            continue
        row, item = held.strides
        shape, strides = (len(held), count, framing.length), (row, framing.hop * item, item)
        frames: Floats32 = np.ndarray(shape, held.dtype, held, start * item, strides)
        if room.size < frames.size:  # kept, since new memory costs as much as the transform
            room = np.empty(frames.size, np.float32)
        # Without its offset, a constant is exactly zero in every bin, and not rounding noise.
        tapered = np.subtract(frames, frames[..., :1], room[: frames.size].reshape(shape))
        tapered *= taper
        spectra = fft.rfft(tapered)[..., band]
        if stream.array.calibration is not None:
            if correction is None:
                correction = 1 / stream.array.calibration.gains(framing.frequencies_hz)
            spectra[: len(stream.array)] *= correction.transpose(1, 2, 0)
        held, held_from = held[:, start + count * framing.hop :], (first + count) * framing.hop
        yield SnapshotBlock(stream, first, spectra.transpose(2, 0, 1))
