"""The coarse grid, and how many independent places it holds."""

import math
from dataclasses import dataclass

import numpy as np

from ..._arrays.region import Region
from ..._errors import SettingsError
from ..._limits import MAX_DICTIONARY_VALUES, MAX_GRID_POINTS, check_limit
from ..._types import Bools, Floats
from .lanes import SINGLE_LANES
from .lobes import strong_lobes

# Steps in RMS phase across the array. The first null of a uniform line is at 1.8.
_FINE, _COARSE = 0.6, 1.0
_ROOMY = 1 << 21  # sensors × points. Past this the grid coarsens.
_LONGEST_STEP = 0.2  # in direction cosine, for arrays that are small beside the wavelength
_FALSE_ALARMS = 0.002


@dataclass(frozen=True)
class Grid:
    """Directions in the array's frame.

    Attributes:
        points: (2, points, 3). The steering of the second half is conjugate to that of the first.
        searched: (2, points): which lie within the ranges.
        shown: (2, points): which of those lie in no excluded sector.
        chance: The gain in log-likelihood that noise reaches somewhere at the rate of false
            alarms, given many snapshots.
        lobes: See `strong_lobes`.
    """

    points: Floats
    searched: Bools
    shown: Bools
    chance: float
    lobes: Floats


def coarse_grid(region: Region, wavenumber: float) -> Grid:
    phases = wavenumber * region.positions
    dimensions, sensors = region.dimensions, len(phases)
    variance, axes = np.linalg.eigh(
        np.cov(phases[:, :dimensions].T, bias=True).reshape(dimensions, -1)
    )
    spread = np.sqrt(variance.clip(1e-18))
    # The size of the field of view, in RMS phase.
    extent = (2 * spread[0], np.pi * spread.prod(), 4 * np.pi * spread[-1] * spread[-2:].mean())[
        dimensions - 1
    ]
    angles = min(dimensions, 2)
    phase = float(np.clip((extent * sensors / _ROOMY) ** (1 / angles), _FINE, _COARSE))
    way_out = "Use a longer wavelength or a smaller array, and check that both are in metres."
    size = extent / phase**angles
    check_limit("The number of directions to search", size, MAX_GRID_POINTS, way_out)
    check_limit(
        "Sensors × directions to search", sensors * size / 2, MAX_DICTIONARY_VALUES, way_out
    )
    steps = np.minimum(phase / spread, _LONGEST_STEP)
    half = (_half_line, _half_disc, _half_sphere)[dimensions - 1](steps, axes)
    mirror = half * np.where(np.arange(3) < dimensions, -1, 1)
    lone = [np.empty((0, 3))]
    if region.limited:
        lone.append(_edges(region, np.concatenate([half, mirror]), float(steps.min())))
    if np.abs(phases[:, dimensions:]).max(initial=0) > 0.05:  # too crooked for mirrors
        lone += [half, mirror]
        half = mirror = half[:0]
    points = np.stack([np.concatenate([half, *lone]), np.concatenate([mirror, *lone])])
    searched = region.in_ranges(points)
    searched[1, len(half) :] = False
    shown = searched & region.allows(points)
    if not shown.any():
        raise SettingsError(region.NOTHING_LEFT)
    share = min(searched.sum() / max(2 * len(half), len(points[0])), 1.0)
    used = np.flatnonzero(searched.any(axis=0))
    used = np.pad(used, (0, -len(used) % SINGLE_LANES), mode="edge")
    chance, lobes = _chance(extent * share, angles), strong_lobes(phases, dimensions)
    return Grid(points[:, used], searched[:, used], shown[:, used], chance, lobes)


def _chance(extent: float, angles: int) -> float:
    """Solve for the gain g at which peaks × exp(−g) is the rate of false alarms."""
    gain = 8.0
    for _ in range(4):
        peaks = 0.2 + (extent if angles == 1 else 2 * math.sqrt(extent)) / (math.sqrt(2) * math.pi)
        if angles == 2:
            peaks += 2 * extent * math.sqrt(2 * gain) / (2 * math.pi) ** 1.5
        gain = math.log(peaks / _FALSE_ALARMS)
    return gain


def _half_line(steps: Floats, axes: Floats) -> Floats:
    """No point is at endfire, where a half-wavelength line could not tell which end is nearer."""
    count = SINGLE_LANES * math.ceil(1 / steps[0] / SINGLE_LANES)
    cosine = (np.arange(count) + 0.5) / count
    return np.column_stack([cosine, np.sqrt(1 - cosine**2), 0 * cosine])


def _half_disc(steps: Floats, axes: Floats) -> Floats:
    """A hexagonal lattice of direction cosines. Points just past the horizon move onto it."""
    rows = np.arange(math.ceil(1 / steps[1]) + 1)[:, None]
    reach = math.ceil(1 / steps[0]) + 1
    across = (np.arange(-reach, reach + 1) + rows % 2 / 2) * steps[0]
    along = np.broadcast_to((rows + 0.5) * steps[1], across.shape)
    near = np.hypot(across / (1 + steps[0] / 2), along / (1 + steps[1] / 2)) <= 1
    flat = np.column_stack([across[near], along[near]]) @ axes.T
    flat /= np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1)
    return np.column_stack([flat, np.sqrt((1 - (flat**2).sum(axis=1)).clip(0))])


def _half_sphere(steps: Floats, axes: Floats) -> Floats:
    """A Fibonacci spiral."""
    count = math.ceil(2 * np.pi / steps.min() / steps[1:].mean())
    height = (np.arange(count) + 0.5) / count
    around, level = np.pi * (3 - math.sqrt(5)) * np.arange(count), np.sqrt(1 - height**2)
    return np.column_stack([level * np.cos(around), level * np.sin(around), height])


def _edges(region: Region, points: Floats, step: float) -> Floats:
    """Points on the edges of the ranges, and in gaps, which may be narrower than a step."""
    if region.dimensions == 1:
        cosine = np.concatenate([region.stretches().ravel(), region.stretches(shown=True).mean(1)])
        return np.column_stack([cosine, np.sqrt(1 - cosine**2), 0 * cosine])
    outside = points[~region.in_ranges(points)]
    edges = region.nearest_in_ranges(outside)
    if region.dimensions == 2:
        edges = edges[edges[:, 2] > -1e-9]
    _, distinct = np.unique(np.round(edges / step), axis=0, return_index=True)
    return edges[distinct]
