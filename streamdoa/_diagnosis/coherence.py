"""The evidence about geometry: how each pair of channels cohered, in short stretches of time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._types import Complexes64, Floats, Ints
from .spectra import Spectra

_FRAMES, _BINS = 16, 4
_MAX_STRETCHES = 48
_MAX_VALUES = 1_500_000


@dataclass(frozen=True, eq=False)
class Coherence:
    """A stretch is short enough for a talker to stand still, and usually to speak alone.

    Attributes:
        values: (stretches, bands, pairs).
        first: The sensor, by its index in the array, of each pair. So is `second`.
        clips: The recording that each stretch is from.
    """

    values: Complexes64
    frequencies_hz: Floats
    first: Ints
    second: Ints
    clips: Ints

    @classmethod
    def of(cls, clips: Sequence[Spectra], sensors: Sequence[int]) -> "Coherence":
        """From spectra whose channels are `sensors`."""
        first, second = np.triu_indices(len(sensors), 1)
        bands = len(clips[0].frequencies_hz) // _BINS
        most = min(_MAX_STRETCHES, _MAX_VALUES // (bands * len(first)))
        parts = [_stretches(clip, first, second, max(most // len(clips), 6)) for clip in clips]
        return cls(
            np.concatenate(parts),
            clips[0].frequencies_hz[: bands * _BINS].reshape(bands, _BINS).mean(axis=1),
            np.array(sensors)[first],
            np.array(sensors)[second],
            np.repeat(np.arange(len(parts)), [len(part) for part in parts]),
        )

    def part(self, stretches: Ints) -> "Coherence":
        return replace(self, values=self.values[stretches], clips=self.clips[stretches])


def _stretches(spectra: Spectra, first: Ints, second: Ints, most: int) -> Complexes64:
    frequencies, channels, frames = spectra.values.shape
    length = min(_FRAMES, max(frames // 8, 4))
    bands, count = frequencies // _BINS, frames // length
    values = spectra.values[: bands * _BINS, :, : count * length]
    gains_db = np.median(spectra.levels_db - np.median(spectra.levels_db, axis=0), axis=1)
    values = values * (10 ** (-gains_db[:, None] / 20)).astype(np.float32)
    # Every snapshot counts alike, so that a thump on one microphone spoils only its own frames.
    values /= np.linalg.norm(values, axis=1, keepdims=True) + np.float32(1e-20)
    cells = values.reshape(bands, _BINS, channels, count, length).transpose(3, 0, 2, 1, 4)
    stretches = []
    for cell in cells:
        snapshots = cell.reshape(bands, channels, -1)
        snapshots = snapshots / (np.linalg.norm(snapshots, axis=2, keepdims=True) + 1e-20)
        stretches.append((snapshots @ snapshots.conj().transpose(0, 2, 1))[:, first, second])
    strength = np.array([np.mean(np.abs(stretch) ** 2) for stretch in stretches])
    return np.array([stretches[index] for index in np.sort(np.argsort(-strength)[:most])])
