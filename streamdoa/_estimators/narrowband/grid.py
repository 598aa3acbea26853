"""The coarse grid, and how many independent places it holds."""

import math
from dataclasses import dataclass

import numpy as np

from ..._arrays.grids import half_grid, on_line
from ..._arrays.region import Region
from ..._compiler.lanes import SINGLE_LANES
from ..._errors import SettingsError
from ..._limits import MAX_DICTIONARY_VALUES, MAX_GRID_POINTS, check_limit
from ..._types import Bools, Floats
from ..problem import Problem
from .lobes import strong_lobes

# Steps in RMS phase across the array. The first null of a uniform line is at 1.8.
_FINE, _COARSE = 0.6, 1.0
_BUDGET = 1 << 21  # sensors × points. Past this the grid coarsens.
_LONGEST_STEP = 0.2  # in direction cosine, for arrays that are small beside the wavelength
_FALSE_ALARM_RATE = 0.002


@dataclass(frozen=True)
class Grid:
    """Directions in the array's frame.

    Attributes:
        points: (2, points, 3). The steering of the second half is conjugate to that of the first.
        searched: (2, points): which lie within the ranges.
        shown: (2, points): which of those lie in no excluded sector.
        threshold: The gain in log-likelihood that noise reaches somewhere at the false-alarm
            rate, given many snapshots.
        lobes: See `strong_lobes`.
    """

    points: Floats
    searched: Bools
    shown: Bools
    threshold: float
    lobes: Floats


def coarse_grid(problem: Problem) -> Grid:
    region = problem.region
    phases = problem.wavenumbers[0] * region.positions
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
    phase = float(np.clip((extent * sensors / _BUDGET) ** (1 / angles), _FINE, _COARSE))
    way_out = "Use a longer wavelength or a smaller array, and check that both are in metres."
    size = extent / phase**angles
    check_limit("The number of directions to search", size, MAX_GRID_POINTS, way_out)
    check_limit(
        "Sensors × directions to search", sensors * size / 2, MAX_DICTIONARY_VALUES, way_out
    )
    steps = np.minimum(phase / spread, _LONGEST_STEP)
    half = half_grid(steps, axes, SINGLE_LANES)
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
    threshold = _threshold(extent * share, angles, problem.false_alarm_rate(_FALSE_ALARM_RATE))
    lobes = strong_lobes(phases, dimensions)
    return Grid(points[:, used], searched[:, used], shown[:, used], threshold, lobes)


def _threshold(extent: float, angles: int, false_alarm_rate: float) -> float:
    """The gain g at which peaks × exp(−g) is that rate (Rice, 1944; Davies, 1977)."""
    gain = 8.0
    for _ in range(4):
        peaks = 0.2 + (extent if angles == 1 else 2 * math.sqrt(extent)) / (math.sqrt(2) * math.pi)
        if angles == 2:
            peaks += 2 * extent * math.sqrt(2 * gain) / (2 * math.pi) ** 1.5
        gain = math.log(peaks / false_alarm_rate)
    return gain


def _edges(region: Region, points: Floats, step: float) -> Floats:
    """Points on the edges of the ranges, and in gaps, which may be narrower than a step."""
    if region.dimensions == 1:
        return on_line(np.append(region.stretches(), region.stretches(shown=True).mean(1)))
    outside = points[~region.in_ranges(points)]
    edges = region.nearest_in_ranges(outside)
    if region.dimensions == 2:
        edges = edges[edges[:, 2] > -1e-9]
    _, distinct = np.unique(np.round(edges / step), axis=0, return_index=True)
    return edges[distinct]
