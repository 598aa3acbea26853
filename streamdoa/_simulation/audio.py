"""A scenario's audio: plane waves in a free field, with diffuse noise and bursts.

Audio is made of overlapping frames, a chunk of them at a time. Each chunk has a seed of its own,
so the samples do not depend on where the reading starts, and memory does not grow.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._arrays.array import Array, response_of
from .._limits import MAX_DICTIONARY_VALUES, check_limit
from .._types import Complexes64, Floats, Floats32, Matrices
from .paths import directions_at, sounds_at
from .scenario import AudioScenario, SoundStretch
from .sounds import Sound, speech, white_noise

# The amplitude of a source of 0 dB. Bursts 20 dB above it stay under full scale.
LEVEL = 0.02

_HOP_S = 0.016
_CHUNK_FRAMES, _CHUNK_VALUES = 64, 1 << 19
_NOISE, _BURSTS, _SOUNDS = range(3)
_COMMON_ID = 0


class AudioScene:
    """Renders one scenario on one array."""

    def __init__(self, scenario: AudioScenario, array: Array, rate_hz: float) -> None:
        self._scenario, self._rate_hz = scenario, rate_hz
        self._response, self._sensors = response_of(array), len(array)
        self._calibration = array.calibration
        radius = np.linalg.norm(self._response.positions, axis=1).max()
        longest_delay = radius * (rate_hz / array.wave_speed)
        least_hop = max(_HOP_S * rate_hz, 8 * longest_delay, 128)
        check_limit(
            "The size of the simulated noise field (microphones² × frame length)",
            len(array) ** 2 * least_hop,
            MAX_DICTIONARY_VALUES,
            "Use fewer microphones, a smaller array or a lower rate, or simulate snapshots.",
        )
        self._hop = 8 * fft.next_fast_len(math.ceil(least_hop / 8), True)
        self._frames = int(np.clip(_CHUNK_VALUES // (len(array) * self._hop), 2, _CHUNK_FRAMES))
        self._mixing = self._noise_mixing()
        self._sounds: dict[tuple[int, str], Sound] = {}

    def chunks(self, from_sample: int = 0) -> Iterator[tuple[int, Floats32]]:
        """Yield (first sample, (microphones, samples)) for ever, from `from_sample` or before."""
        length = self._frames * self._hop
        first = from_sample // length
        _, tail = self._render(first - 1)
        for chunk in count(first):
            samples, next_tail = self._render(chunk)
            samples[:, : tail.shape[1]] += tail
            self._add_bursts(samples, chunk * length)
            tail = next_tail
            yield chunk * length, samples

    def _render(self, chunk: int) -> tuple[Floats32, Floats32]:
        """The chunk's samples, and the two hops by which its last frames reach into the next."""
        hop, frames = self._hop, self._frames
        total = np.zeros((self._sensors, frames + 2, hop), dtype=np.float32)
        _overlap_add(total, self._noise_frames(chunk))
        # A source's frame is two hops long. A margin on each side gives its delays room.
        margin, size = hop // 4, 5 * hop // 2
        start = chunk * frames * hop + margin
        time_s = (start + 1 + np.arange((frames + 1) * hop)) / self._rate_hz
        spectra = [
            self._wave_spectra(stretch, id_, start, time_s)
            for id_, stretch in zip(
                self._scenario.source_ids(), self._scenario.sources, strict=True
            )
            if stretch.start_s < time_s[-1] and time_s[0] <= (stretch.stop_s or math.inf)
        ]
        if spectra:
            _overlap_add(total, self._delivered(sum(spectra[1:], spectra[0]), size))
        samples = total.reshape(len(total), -1)
        return samples[:, : frames * hop], samples[:, frames * hop :]

    def _wave_spectra(
        self, stretch: SoundStretch, id_: int, start: int, time_s: Floats
    ) -> Complexes64:
        """(microphones, frames, bins): the source's frames, each delayed for its direction."""
        hop, stop = self._hop, start + len(time_s)
        margin, size = hop // 4, 5 * hop // 2
        signal = self._sound(id_, stretch.sound).samples(start, stop)
        if shared := self._scenario.correlation:
            common = self._sound(_COMMON_ID, stretch.sound).samples(start, stop)
            signal = math.sqrt(1 - shared) * signal + math.sqrt(shared) * common
        signal = signal * sounds_at(stretch, time_s) * (LEVEL * 10 ** (stretch.power_db / 20))
        frames = sliding_window_view(signal, 2 * hop)[::hop] * _sine_taper(2 * hop) ** 2
        directions = directions_at(stretch, time_s[hop::hop])
        filters = self._response.filters(size, self._rate_hz, directions, margin)
        spectra: Complexes64 = filters * fft.rfft(frames, size)
        return spectra

    def _sound(self, id_: int, kind: str) -> Sound:
        if (id_, kind) not in self._sounds:
            make = speech if kind == "speech" else white_noise
            self._sounds[id_, kind] = make(self._rate_hz, [self._scenario.seed, _SOUNDS, id_])
        return self._sounds[id_, kind]

    def _noise_mixing(self) -> Matrices:
        """(bins, microphones, microphones): what gives independent noise the field's coherence."""
        hop, diffuse = self._hop, self._scenario.diffuse_share
        frequencies = fft.rfftfreq(2 * hop, 1 / self._rate_hz)
        # Diffuse noise falls by 3 dB an octave above 500 Hz, as in most rooms.
        colour = 1 / np.hypot(1, frequencies / 500)
        scale = LEVEL * 10 ** (-self._scenario.snr_db / 20) * math.sqrt(hop)
        white = (1 - diffuse + 1e-9) * np.eye(self._sensors)
        real = np.isrealobj(self._response.diffuse_coherence(frequencies[:1]))
        mixing = np.empty((hop + 1, *white.shape), dtype=np.float32 if real else np.complex64)
        for index, power in enumerate(diffuse * colour / colour.mean()):
            covariance = power * self._response.diffuse_coherence(frequencies[[index]])[0] + white
            mixing[index] = scale * np.linalg.cholesky(covariance)
        return mixing

    def _noise_frames(self, chunk: int) -> Floats32:
        """(microphones, frames, two hops). Their tapers' powers add up to 1."""
        rng = np.random.default_rng([self._scenario.seed, _NOISE, chunk + 1])
        shape = (self._hop + 1, self._sensors, 2 * self._frames)
        parts = rng.standard_normal(shape, dtype=np.float32)
        if np.isrealobj(self._mixing):
            spectra = (self._mixing @ parts).view(np.complex64)
        else:
            spectra = self._mixing @ parts.view(np.complex64)
        size = 2 * self._hop
        return self._delivered(spectra.transpose(1, 2, 0), size) * _sine_taper(size)

    def _delivered(self, spectra: Complexes64, size: int) -> Floats32:
        """Frames of `size` from (microphones, frames, bins), with the gains of any calibration."""
        if self._calibration is not None:
            gains = self._calibration.gains(fft.rfftfreq(size, 1 / self._rate_hz))
            spectra = spectra * gains.transpose(1, 2, 0).astype(np.complex64)
        frames: Floats32 = fft.irfft(spectra, size)
        return frames

    def _add_bursts(self, samples: Floats32, first: int) -> None:
        scenario, second = self._scenario, round(self._rate_hz)
        if not scenario.bursts_per_s:
            return
        length, end = max(round(scenario.burst_s * self._rate_hz), 1), first + samples.shape[1]
        envelope = LEVEL * 10 ** (scenario.burst_db / 20) * _sine_taper(length) ** 2
        for slot in range(max((first - length) // second, 0), (end - 1) // second + 1):
            rng = np.random.default_rng([scenario.seed, _BURSTS, slot])
            starts = slot * second + rng.integers(second, size=rng.poisson(scenario.bursts_per_s))
            for start, seed in zip(starts, rng.integers(1 << 62, size=len(starts)), strict=True):
                low, high = max(start, first), min(start + length, end)
                if low < high:
                    burst = np.random.default_rng(seed).standard_normal((len(samples), length))
                    part = slice(low - start, high - start)
                    samples[:, low - first : high - first] += burst[:, part] * envelope[part]


def _sine_taper(length: int) -> Floats32:
    return np.sin(np.pi * (np.arange(length) + 0.5) / length).astype(np.float32)


def _overlap_add(total: Floats32, frames: Floats32) -> None:
    """Add (microphones, frames, samples) to (microphones, hops, hop), with frame i at hop i."""
    number, hop = frames.shape[1], total.shape[2]
    for shift, start in enumerate(range(0, frames.shape[2], hop)):
        part = frames[..., start : start + hop]
        total[:, shift : shift + number, : part.shape[2]] += part
