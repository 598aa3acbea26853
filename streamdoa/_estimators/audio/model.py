"""The model that the kernels read: the kinds of noise, and the grid that proposes sources."""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays.grids import fibonacci_lattice, ring
from ..._frontend.background import Background
from ..._limits import MAX_DICTIONARY_VALUES, check_limit
from ..._types import Floats, Matrices
from ..problem import DIFFUSE_LOADING, Problem

_PURE_LOADING = 0.01
_DOUBT = 0.04  # in a learned background, which limits the depth of its nulls
_GRID_SLOWNESS = 1.2
_CLOSE_M = 0.3
_NEAR_M = 0.6  # Newton steps reach a source at _CLOSE_M from here.
_MOST_POINTS = 2_000


class Model(NamedTuple):
    """What stays the same from one window to the next. `Work` explains the numbers.

    Attributes:
        whiteners: (noises, bins, sensors, sensors), lower triangular and of determinant 1. Sources
            stand in the first noise. The others are what a cell with no source may also be.
        points: (points, 4): the grid. Each is a slowness, which in free field is a unit vector
            projected on the array's axes, and the curvature of its wavefront, 0 for a far source.
        area: (points,): the share of all directions that each stands for.
    """

    whiteners: Matrices
    points: Floats
    area: Floats
    spacing: float
    dimensions: int
    freedom: int
    most_curvature: float


def model_for(problem: Problem, background: Background | None) -> Model:
    """Work out the model, or raise `LimitError` before its tables take the memory."""
    positions, wavenumbers = problem.region.positions, problem.wavenumbers
    sensors, dimensions = len(positions), problem.region.dimensions
    spacing = min(0.9 / problem.phase_spread(), 0.2)
    radius = float(np.linalg.norm(positions, axis=1).max())
    bends = sensors >= dimensions + 3 and wavenumbers.max() * radius**2 / (2 * _CLOSE_M) > 1
    bends = bends and problem.response.free_field
    curvatures = _curvatures(positions, wavenumbers.max(), radius) if bends else np.zeros(1)
    count = (2 * _GRID_SLOWNESS / spacing, 4.6 / spacing**2, 12.6 / spacing**2)[dimensions - 1]
    count = count if problem.region.level_deg is None else 4 * np.pi / spacing
    check_limit(
        "The number of steering values",
        len(wavenumbers) * sensors * max(count, 4 * sensors),
        MAX_DICTIONARY_VALUES,
        "Narrow band_hz, shorten frame_length, or check that the positions are in metres.",
    )
    far, area = _searched(problem, spacing)
    room = MAX_DICTIONARY_VALUES // (len(wavenumbers) * sensors * len(far))
    curvatures = curvatures[: max(min(_MOST_POINTS // len(far), room), 1)]
    points = np.column_stack([np.tile(far, (len(curvatures), 1)), np.repeat(curvatures, len(far))])
    by_angles = dimensions == 3 and not problem.response.free_field
    coordinates = problem.region.angles if by_angles else dimensions
    return Model(
        _whiteners(np.stack(_noises(problem, background))),
        points,
        np.append(area / area.sum(), np.zeros(len(points) - len(far))),  # echoes come from afar
        float(spacing),
        coordinates,
        coordinates + int(bends),
        1 / max(2 * radius, _CLOSE_M / 2),
    )


def _curvatures(positions: Floats, wavenumber: float, radius: float) -> Floats:
    """Those to scan: each bends the phases by about 2 radians more. A small array needs only 0."""
    bend = wavenumber * float((positions**2).std(axis=0).max()) / 2
    return np.arange(0, 1 / max(_NEAR_M, radius), 2 / max(bend, 1e-9))


def _noises(problem: Problem, background: Background | None) -> list[Matrices]:
    """(bins, sensors, sensors) for each noise, at any scale."""
    field = problem.diffuse_coherence()
    white = np.broadcast_to(np.eye(field.shape[1]), field.shape)
    others: list[Matrices] = [field + _PURE_LOADING * white, white]
    if problem.settings.noise == "white":
        field, others = white, []
    if background is None:
        return [field + DIFFUSE_LOADING * white, *others]
    heard = coherence_of(background, problem)
    return [heard + _DOUBT * (field + white), heard + _PURE_LOADING * white, *others]


def coherence_of(background: Background, problem: Problem) -> Matrices:
    """As the cells have it: the sensors' levels are evened out only in free field."""
    if problem.response.free_field:
        return background.coherence
    return np.asarray(
        background.coherence * np.sqrt(np.outer(background.balance, background.balance))
    )


def _whiteners(noises: Matrices) -> Matrices:
    """Row by row, which for so many small matrices is much faster than a general inverse."""
    root = np.moveaxis(np.linalg.cholesky(noises), (2, 3), (0, 1)).copy()
    inverse = np.zeros_like(root)
    for n, row in enumerate(root):
        inverse[n, n] = 1 / row[n]
        inverse[n, :n] = np.einsum("m...,mk...->k...", row[:n], inverse[:n, :n]) / -row[n]
    size = np.exp(np.log(np.diagonal(root).real).mean(axis=2))
    return np.asarray(np.moveaxis(inverse * size, (0, 1), (2, 3)))


def _searched(problem: Problem, spacing: float) -> tuple[Floats, Floats]:
    """`_points`, where the response is known. Only free field goes on past a slowness of 1."""
    region = problem.region
    if region.coverage is not None:
        step_deg = math.degrees(spacing) / (2 if region.angles == 1 else 1)
        points = problem.response.region().grid_in_ranges(step_deg)
        return points, np.ones(len(points))
    points, area = _points(region.dimensions, spacing)
    real = problem.response.free_field | (np.linalg.norm(points, axis=1) < 1.001)
    return points[real], area[real]


def _points(dimensions: int, spacing: float) -> tuple[Floats, Floats]:
    """(points, 3) slowness vectors, and the solid angle of each."""
    if dimensions == 3:
        count = math.ceil(4 * np.pi / spacing**2)
        return fibonacci_lattice(count), np.ones(count)
    steps = math.ceil(1 / spacing)
    outermost = int(_GRID_SLOWNESS * steps)
    if dimensions == 1:
        along = np.arange(-outermost, outermost + 1) / steps
        return np.outer(along, [1.0, 0.0, 0.0]), (np.abs(along) <= 1).astype(float)
    rings, areas = [], []
    for step in range(outermost + 1):
        count = max(round(2 * np.pi * step), 1)
        rings.append(ring(count, step / steps))
        inner, outer = np.sqrt(1 - (np.array([step - 0.5, step + 0.5]) / steps).clip(0, 1) ** 2)
        areas.append(np.full(count, (inner - outer) / count))
    return np.concatenate(rings), np.concatenate(areas)
