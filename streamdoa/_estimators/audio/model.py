"""The tables that the kernels read: the kinds of noise, and the grid that proposes sources."""

import math
from typing import Literal, NamedTuple

import numpy as np

from ..._arrays.grids import fibonacci_lattice, ring
from ..._frontend.background import Background
from ..._limits import MAX_DICTIONARY_VALUES, check_limit
from ..._types import Floats, Floats32, Matrices
from ..problem import DIFFUSE_LOADING, Problem
from .lookup import ANGLES, Lookup, lookup_for

# A source's cell has this share of its power in the source, γ / (γ + σ²). The rest allows for
# reverberation, other talkers and errors of steering, so no fit is trusted beyond 10 dB.
SOURCE_FRACTION = 0.9
# Sound that bends round a housing takes up to (1 + π/2) / 2 times the free-field delay.
MOST_SLOWNESS = 1.3

_PURE_LOADING = 0.01
_DOUBT = 0.04  # in a learned background, which limits the depth of its nulls
_MOST_SHARPNESS = 12
_GRID_SLOWNESS = 1.2
_PADDING = 32
_BINS_AT_ONCE = 16
_CLOSE_M = 0.3
_NEAR_M = 0.6  # Newton steps reach a source at _CLOSE_M from here.
_MOST_POINTS = 2_000


class Model(NamedTuple):
    """What stays the same from one window to the next. Axes of 2 hold real and imaginary parts.

    Attributes:
        whiteners: (noises, 2, sensors, sensors, bins), each of determinant 1. Sources stand in
            the first noise. The others are what a cell with no source may also be.
        cycles: (bins,): wavelengths in a metre.
        positions: (sensors, 3), in the array's frame.
        dimensions: Those of the array, or the angles of a direction if the lookup is by angles.
        freedom: How many numbers place a source: one for each dimension, and the curvature of
            its wavefront if the array can see that.
        most_curvature: Of a wavefront, in 1/m.
        sharpness: The power of the likelihood: the number of sensors, but steering errors leave
            a large array no surer than one of a dozen.
        offset: The log2 of the likelihood ratio for a cell at right angles to the source.
        spacing: Of the grid, in slowness.
        lookup: What a response has beside its plane wave.
        has_nulls: Whether a sensor that works may be silent.
    """

    whiteners: Floats32
    cycles: Floats32
    positions: Floats
    dimensions: int
    freedom: int
    most_curvature: float
    sharpness: np.float32
    offset: np.float32
    spacing: float
    lookup: Lookup
    has_nulls: bool


class Grid(NamedTuple):
    """Slowness vectors, which are unit vectors in free field, projected on the array's axes.

    Attributes:
        points: (points, 4): each with the curvature of its wavefront, 0 for a far source.
        area: (points,): the share of all directions that each stands for.
        steering: (bins, sensors, 2, points): whitened, and of length 1.
    """

    points: Floats
    area: Floats32
    steering: Floats32


def padded(size: int) -> int:
    """The length of a row that holds `size` values."""
    return -(-size // _PADDING) * _PADDING


def tables(problem: Problem, background: Background | None) -> tuple[Model, Grid]:
    """Work out the tables, or raise `LimitError` before they take the memory."""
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
    whiteners = np.stack([_whitener(noise) for noise in _noises(problem, background)])
    sharpness = min(sensors, _MOST_SHARPNESS)
    lookup = lookup_for(problem, padded(len(wavenumbers)))
    coordinates = problem.region.angles if lookup.kind == ANGLES else dimensions
    model = Model(
        _rows(np.stack([whiteners.real, whiteners.imag], 1).transpose(0, 1, 3, 4, 2), "edge"),
        _rows(wavenumbers / (2 * np.pi), "edge"),
        np.array(positions, order="C"),
        coordinates,
        coordinates + int(bends),
        1 / max(2 * radius, _CLOSE_M / 2),
        np.float32(sharpness),
        np.float32(math.log2(1 - SOURCE_FRACTION) * sharpness / sensors),
        float(spacing),
        lookup,
        problem.response.has_nulls,
    )
    far, area = _searched(problem, spacing)
    room = MAX_DICTIONARY_VALUES // (len(wavenumbers) * sensors * len(far))
    curvatures = curvatures[: max(min(_MOST_POINTS // len(far), room), 1)]
    points = np.column_stack([np.tile(far, (len(curvatures), 1)), np.repeat(curvatures, len(far))])
    area = np.pad(area, (0, len(points) - len(far)))  # reflections come from afar
    points = np.pad(points, ((0, padded(len(points)) - len(points)), (0, 0)), "edge")
    steering = np.empty((len(wavenumbers), sensors, 2, len(points)), np.float32)
    for first in range(0, len(wavenumbers), _BINS_AT_ONCE):
        part = slice(first, first + _BINS_AT_ONCE)
        plain = problem.response.steering_single(problem.frequencies_hz[part], points)
        vectors = whiteners[0, part].astype(np.complex64) @ plain
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-30)
        steering[part, :, 0], steering[part, :, 1] = vectors.real, vectors.imag
    return model, Grid(points, _rows(area / area.sum(), "constant"), steering)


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


def _whitener(noise: Matrices) -> Matrices:
    root = np.linalg.cholesky(noise)
    size = np.exp(np.log(np.diagonal(root, axis1=1, axis2=2).real).mean(axis=1))
    return np.asarray(np.linalg.inv(root) * size[:, None, None])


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


def _rows(values: Floats, fill: Literal["edge", "constant"]) -> Floats32:
    size = values.shape[-1]
    widths = [(0, 0)] * (values.ndim - 1) + [(0, padded(size) - size)]
    return np.array(np.pad(values, widths, fill), np.float32, order="C")
