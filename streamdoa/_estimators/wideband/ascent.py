"""Moves a direction off the grid, to the nearest peak of the gain."""

from collections.abc import Callable

import numpy as np

from ..._arrays.region import Region
from ..._types import Floats

_STENCIL = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, -1]])
_FLAT_AXES = {dimensions: np.eye(2, 3) * (np.arange(3) < dimensions) for dimensions in (1, 2)}
_STRIDES = np.array([0, 1, 0.5, 0.1])[:, None]


def ascend(
    gains: Callable[[Floats], Floats], start: Floats, region: Region, reach: float
) -> tuple[Floats, float]:
    """The peak and its gain, by Newton steps of at most `reach` that keep within the ranges."""
    here, small = start, 1e-3 * reach
    for _ in range(8):
        axes = _axes(here, region.dimensions)
        if region.dimensions == 1:  # whose second axis is 0, so that most points coincide
            values = gains(here + small * _STENCIL[:3] @ axes)[_STENCIL[:, 0]]
        else:
            values = gains(here + small * _STENCIL @ axes)
        slope = (values[1:4:2] - values[2:5:2]) / (2 * small)
        one, other, both = (2 * values[0] - values[1::2] - values[2::2]) / small**2
        shared = (both - one - other) / 2
        curvature, turn = np.linalg.eigh([[one, shared], [shared, other]])
        along = slope @ turn
        step = turn @ (along / np.maximum(curvature, np.abs(along) / reach + 1e-300)) @ axes
        trials = _allowed(here + _STRIDES * step, region)
        values = gains(trials)
        best = trials[values.argmax()]
        moved, here = np.linalg.norm((best - here)[: region.dimensions]), best
        if moved < 0.02 * reach:
            break
    return here, values.max()


def _axes(direction: Floats, dimensions: int) -> Floats:
    """(2, 3): the ways in which the array can see a direction change."""
    if dimensions < 3:
        return _FLAT_AXES[dimensions]
    first = np.cross(direction, np.eye(3)[np.abs(direction).argmin()])
    first /= np.linalg.norm(first)
    return np.array([first, np.cross(direction, first)])


def _allowed(points: Floats, region: Region) -> Floats:
    """The nearest unit vectors that the array faces."""
    if region.dimensions < 3:
        seen = (points[:, : region.dimensions] ** 2).sum(axis=1)
        points[:, region.dimensions :] = 0
        points[:, region.dimensions] = np.sqrt((1 - seen).clip(0))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return region.nearest_in_ranges(points) if region.limited else points
