"""Finds the array's grating lobes and high sidelobes: the shifts that leave a direction alike."""

import numpy as np

from ..._types import Floats

_LOWEST = 0.7  # coherence
_MOST = 24
_STEP = 0.6  # in RMS phase across the array
_BUDGET = 1 << 21  # sensors × shifts to look at


def strong_lobes(phases: Floats, dimensions: int) -> Floats:
    """(lobes, 4): a shift in the direction cosines, then its coherence. The highest comes first.

    Args:
        phases: (sensors, 3): positions about their centre, in radians.
    """
    places = phases[:, :dimensions]
    variance, axes = np.linalg.eigh(places.T @ places / len(places))
    whitened = axes / np.sqrt(variance.clip(1e-18))  # from RMS phase to direction cosines
    places = places @ whitened
    reach = np.ceil(2 * np.sqrt(variance.clip(0)) / _STEP + 1)
    if np.prod(2 * reach + 1) * len(places) > 2 * _BUDGET:
        # Too many to try. The one that matters most in a large array is that of a regular spacing.
        shifts = _spacing_lobes(phases[:, :dimensions]) @ np.linalg.inv(whitened).T
    else:
        lines = [np.arange(-n * (axis > 0), n + 1) * _STEP for axis, n in enumerate(reach)]
        shifts = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, dimensions)
    for least in (_LOWEST - 0.1, 0, 0, 0, _LOWEST):
        waves = np.exp(1j * shifts @ places.T)
        beam = waves.mean(axis=1)
        keep = (np.abs(beam) > least) & (np.linalg.norm(shifts, axis=1) > 2 * _STEP)
        waves, beam = waves[keep], beam[keep]
        shifts = shifts[keep] - (waves / beam[:, None]).imag @ places / len(places)
    shifts, coherence = np.concatenate([shifts, -shifts]), np.tile(np.abs(beam), 2)
    cosines = shifts @ whitened.T
    # Two directions are at most 2 apart, and the flank of a lobe reaches a little further.
    length = np.linalg.norm(cosines, axis=1)
    coherence[(1 - 2 / length) * np.linalg.norm(shifts, axis=1) > _STEP] = 0
    lobes: list[list[float]] = []
    while len(lobes) < _MOST and coherence.any():
        top = coherence.argmax()
        lobes.append([*cosines[top], *[0.0] * (3 - dimensions), coherence[top]])
        coherence[np.linalg.norm(shifts - shifts[top], axis=1) < _STEP] = 0
    return np.reshape(lobes, (-1, 4))


def _spacing_lobes(places: Floats) -> Floats:
    """The shifts that add one turn of phase between the first sensor and each of its neighbours."""
    apart = places[1:] - places[0]
    squares = (apart**2).sum(axis=1, keepdims=True)
    return np.asarray(2 * np.pi * apart / squares)[np.argsort(squares[:, 0])[:6]]
