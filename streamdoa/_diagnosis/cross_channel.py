"""Faults that show between channels: copies, reversed polarity, and non-microphones."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy import fft
from scipy.sparse.csgraph import connected_components

from .._types import Floats, Floats32
from .spectra import Spectra

Auxiliary = Literal["processed", "playback", "unrelated"]

# Below this phase locking, microphones share too little sound to tell other channels from them.
_FAINT = 0.25
_LATENCY_S = 0.5


def phase_locking(spectra: Spectra) -> Floats:
    """(channels, channels): each pair's phase-locking value, in its steadiest octave."""
    steadiness, count = np.abs(spectra.agreement), len(spectra.frequencies_hz)
    edges = [edge for edge in (0, 8, 20, 44, 92) if edge + 8 <= count] + [count]
    octaves = [steadiness[low:high].mean(axis=0) for low, high in pairwise(edges)]
    return np.asarray(np.max(octaves, axis=0))


def copies(spectra: Spectra, channels: Sequence[int]) -> dict[int, int]:
    """For each channel that repeats an earlier one, at any gain or sign: that earlier one.

    Two microphones never match this well, since each adds noise of its own.
    """
    values = spectra.values[:, list(channels)]
    products = values @ values.conj().transpose(0, 2, 1)
    powers = np.einsum("fii->fi", products).real.astype(np.float64) + 1e-30
    matches = abs(np.median(products.real / np.sqrt(powers[:, :, None] * powers[:, None]), axis=0))
    steady = np.abs(spectra.agreement).mean(axis=0)
    return {
        channels[second]: channels[first]
        for first, second in np.argwhere(np.triu(matches > 0.9995, 1))[::-1]
        if steady[channels[first], channels[second]]
        > 0.9 * steady[channels[first], channels[first]]
    }


def coherent_group(
    spectra: Spectra, channels: Sequence[int], mapped: Sequence[int]
) -> list[int] | None:
    """The channels that hear one sound field, or None if too little is shared to tell."""
    if len(channels) < 2:
        return None
    alike = phase_locking(spectra)[np.ix_(channels, channels)] * (1 - np.eye(len(channels)))
    closest = np.sort(alike.max(axis=1))
    usual = closest[len(closest) // 2]
    if usual < _FAINT + 1 / np.sqrt(spectra.values.shape[2]):
        return None
    _, groups = connected_components(alike > 0.42 * usual)
    votes = np.bincount(groups, weights=1 + 0.1 * np.isin(channels, mapped))
    return [
        channel for channel, group in zip(channels, groups, strict=True) if group == votes.argmax()
    ]


def mixed_channel(spectra: Spectra, channels: Sequence[int]) -> int | None:
    """One that sounds like its neighbours, but is a mix of them or has a changing gain."""
    if len(channels) < 4:
        return None
    levels_db = spectra.levels_db[list(channels)]
    usual_db = np.median(levels_db, axis=0)
    heard = usual_db > -100
    offsets_db = (levels_db - usual_db)[:, heard]
    swings_db = np.subtract(*np.quantile(offsets_db, [0.85, 0.15], axis=1))
    next_widest, widest = np.sort(swings_db)[-2:]
    cut_out = offsets_db[swings_db.argmax()] < np.quantile(offsets_db[swings_db.argmax()], 0.9) - 40
    if widest > max(8, 3 * next_widest) and cut_out.mean() < 0.01:
        return channels[int(swings_db.argmax())]
    # An exact mix leaves one combination of the channels without the noise that all others have.
    values = spectra.values[len(spectra.values) // 4 :: 4, list(channels)].astype(np.complex128)
    if values.shape[2] < 4 * len(channels):
        return None
    values /= np.linalg.norm(values, axis=(0, 2))[:, None]
    powers, vectors = np.linalg.eigh(values @ values.conj().transpose(0, 2, 1))
    if np.median(powers[:, 0] / (powers[:, 1] + 1e-30)) < 0.02:
        return channels[int(np.abs(vectors[:, :, 0]).mean(axis=0).argmax())]
    return None


def auxiliary_kind(
    samples: Floats32, microphone: Floats32, rate_hz: float
) -> tuple[Auxiliary, float]:
    """What a channel that is no microphone holds, and the seconds by which it follows a microphone.

    Processing takes time, so it lags the microphones. Playback leads them by its flight time.
    """
    size = fft.next_fast_len(len(samples) + round(_LATENCY_S * rate_hz), real=True)
    cross = fft.rfft(samples, size) * fft.rfft(microphone, size).conj()
    correlation = np.abs(fft.irfft(cross / (np.abs(cross) + 1e-20), size))
    reach = min(round(_LATENCY_S * rate_hz), len(samples) // 2)
    near = np.roll(correlation, reach)[: 2 * reach]
    lag_s = float(near.argmax() - reach) / rate_hz
    if near.max() < 12 * np.sqrt(np.mean(near**2)):
        return "unrelated", 0.0
    return ("playback" if lag_s < -0.001 else "processed"), lag_s


def inverted(spectra: Spectra, channels: Sequence[int]) -> list[int]:
    """The smaller side, if some channels are the negative of the others.

    A pair's GCC-PHAT (Knapp and Carter, 1976) peaks at the delay of the sound, and a reversed wire
    turns that peak over. A narrow band has as deep a trough beside each peak, and then the pair
    abstains.
    """
    votes = np.zeros((len(channels), len(channels)))
    floor = 1 / np.sqrt(spectra.values[:, 0].size)
    for row, channel in enumerate(channels):
        correlations = spectra.correlations(channel)[list(channels)]
        peak, trough = correlations.max(axis=1), -correlations.min(axis=1)
        clear = np.maximum(peak, trough) > np.maximum(1.4 * np.minimum(peak, trough), 6 * floor)
        votes[row] = (peak - trough) * clear
    np.fill_diagonal(votes, 0)
    sides = np.linalg.eigh(votes)[1][:, -1]
    signs = np.where(sides < 0, -1, 1)
    signs *= int(np.sign(signs.sum())) or signs[0]
    support = votes[:, signs > 0].sum(axis=1)
    return [
        c for c, sign, vote in zip(channels, signs, support, strict=True) if sign < 0 and vote < 0
    ]
