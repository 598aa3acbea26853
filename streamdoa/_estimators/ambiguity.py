"""Finds the directions that an array cannot tell apart, because of its grating lobes."""

import numpy as np

from .._types import Floats
from .narrowband.lobes import strong_lobes
from .problem import Problem

_ALIKE = 0.98  # coherence, in the mean over frequencies
_LONGEST_SHIFT = 1.98  # in direction cosine. At half a wavelength, only opposite ends are alike.
_MOST_FREQUENCIES, _MOST_CHECKED = 8, 200


def ambiguous_pairs(problem: Problem) -> tuple[Floats, Floats]:
    """Two (pairs, 3) sets of searched directions, in the array's frame, that sound alike.

    The pairs are those of the grating lobe that affects the most directions.
    """
    region, dimensions = problem.region, problem.region.dimensions
    if not problem.response.free_field:  # whose lobes are not those of its positions
        return np.empty((0, 3)), np.empty((0, 3))
    lobes = strong_lobes(problem.wavenumbers.min() * region.positions, dimensions)
    best = np.empty((0, 3)), np.empty((0, 3))
    near = np.linalg.norm(lobes[:, :3], axis=1) < _LONGEST_SHIFT
    if not len(lobes := lobes[(lobes[:, 3] > _ALIKE) & near]):
        return best
    points = region.grid_in_ranges(0.1 if dimensions == 1 else 2.0)
    points = points[region.allows(points)]
    ordered = np.sort(problem.frequencies_hz)
    frequencies_hz = ordered[np.linspace(0, len(ordered) - 1, _MOST_FREQUENCIES).astype(int)]
    for shift in lobes[:, :3]:
        twins = points + shift
        size = np.linalg.norm(twins[:, :dimensions], axis=1)
        if dimensions < 3:
            twins[:, dimensions] = np.sqrt((1 - size**2).clip(0))
        twins /= np.linalg.norm(twins, axis=1, keepdims=True).clip(1e-9)
        real = (size <= 1 if dimensions < 3 else np.abs(size - 1) < 0.01) & region.allows(twins)
        if real.sum() <= len(best[0]):
            continue
        pair = points[real], twins[real]
        step = max(len(pair[0]) // _MOST_CHECKED, 1)
        one, other = (problem.response.steering(frequencies_hz, part[::step]) for part in pair)
        sizes = np.linalg.norm(one, axis=1) * np.linalg.norm(other, axis=1)
        if np.median((np.abs(np.vecdot(one.mT, other.mT)) / sizes).mean(axis=0)) > _ALIKE:
            best = pair
    return best
