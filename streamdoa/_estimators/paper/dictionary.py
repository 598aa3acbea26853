"""The dictionary A, and the two products with it that the algorithm needs."""

import math
from typing import Protocol

import numpy as np

from ..._arrays.angles import angles_deg, unit_vectors
from ..._arrays.positions import distances
from ..._arrays.response import FreeField
from ..._types import Complexes, Floats, Ints
from ..problem import Problem
from .grid import Grid
from .kernels import line_form, line_scatter

# Values in a part of a stored dictionary that is multiplied at once. It bounds the temporaries.
_PART_VALUES = 1 << 16
# A polynomial through this many Chebyshev nodes follows this many radians of a sinusoid to 1e-15.
_NODES, _RADIANS = 20, 5.4


class Products(Protocol):
    def scatter(self, points: Ints, power: Floats) -> Complexes:
        """(frequencies, sensors, sensors): AΓAᴴ for the powers at `points`."""

    def forms(self, points: Ints, matrix: Complexes) -> Floats:
        """(frequencies, points): aᴴQa for Hermitian matrices Q."""


class Dictionary:
    """Steering vectors on a grid. With diffuse noise they are whitened, as the data are."""

    def __init__(self, problem: Problem, grid: Grid) -> None:
        self._problem, self._grid = problem, grid
        self.whitening = problem.whitening()
        self._plain: Products
        if not isinstance(problem.response, FreeField):  # the short cuts are for bare points
            self._plain = Stored(problem, grid.directions)
        elif (stretch := _stretch_length(problem, grid)) >= 4 * _NODES:
            self._plain = Interpolated(problem, grid, stretch)
        else:
            self._plain = _direct(problem, grid.directions)

    def steering(self, points: Ints) -> Complexes:
        """(frequencies, sensors, points)."""
        plain = self._problem.steering(self._grid.directions[points])
        return plain if self.whitening is None else self.whitening @ plain

    def scatter(self, points: Ints, power: Floats) -> Complexes:
        return self._whitened(self._plain.scatter(points, power))

    def forms(self, points: Ints, matrix: Complexes) -> Floats:
        return self._plain.forms(points, np.ascontiguousarray(self._whitened(matrix)))

    def form(self, points: Ints, matrix: Complexes) -> Floats:
        """(points,): `forms`, summed over frequencies."""
        each = self.forms(points, matrix)
        return np.asarray(each[0] if len(each) == 1 else each.sum(axis=0))

    def _whitened(self, matrix: Complexes) -> Complexes:
        return matrix if self.whitening is None else self.whitening @ matrix @ self.whitening


class Stored:
    """The products for any geometry."""

    def __init__(self, problem: Problem, directions: Floats) -> None:
        frequencies, sensors = len(problem.wavenumbers), len(problem.region.positions)
        self._shape = (frequencies, sensors, sensors)
        self._part = max(_PART_VALUES // (frequencies * sensors), 64)
        self._rows = np.empty((frequencies, len(directions), sensors), dtype=np.complex128)
        for part in self._parts(len(directions)):
            self._rows[:, part] = problem.steering(directions[part]).mT

    def scatter(self, points: Ints, power: Floats) -> Complexes:
        total = np.zeros(self._shape, dtype=np.complex128)
        for part in self._parts(len(points)):
            rows = self._rows.take(points[part], axis=1)
            total += (rows * power[part, None]).mT @ rows.conj()
        return total

    def forms(self, points: Ints, matrix: Complexes) -> Floats:
        forms = np.empty((len(matrix), len(points)))
        for part in self._parts(len(points)):
            rows = self._rows.take(points[part], axis=1)
            product = rows @ matrix.mT
            forms[:, part] = np.einsum("fpn,fpn->fp", rows.view(float), product.view(float))
        return forms

    def _parts(self, count: int) -> list[slice]:
        return [slice(start, start + self._part) for start in range(0, count, self._part)]


class UniformLine:
    """The products for a line whose sensors sit `places` whole spacings from its start."""

    def __init__(self, problem: Problem, directions: Floats, places: Ints, spacing: float) -> None:
        self._shape = (len(problem.wavenumbers), len(places), len(places))
        phase = spacing * problem.wavenumbers[:, None] * directions[:, 0]
        self._line = (np.cos(phase), np.sin(phase), places)

    def scatter(self, points: Ints, power: Floats) -> Complexes:
        total = np.empty(self._shape, dtype=np.complex128)
        line_scatter(*self._line, points, power, total)
        return total

    def forms(self, points: Ints, matrix: Complexes) -> Floats:
        forms = np.empty((len(matrix), len(points)))
        line_form(*self._line, points, matrix, forms)
        return forms


class Interpolated:
    """The products on a line's grid that is far finer than the beam, exact but for rounding.

    The grid is cut into stretches. Along each, aaᴴ is a polynomial in the angle, so the products
    are taken at a few nodes only.
    """

    def __init__(self, problem: Problem, grid: Grid, stretch: int) -> None:
        step = _line_step(grid)
        angle = np.radians(angles_deg(grid.directions)[0])
        places = np.rint((angle - angle[0]) / step).astype(np.int64)
        self._places = None if places[-1] == len(places) - 1 else places
        self._count = int(places[-1]) // stretch + 1
        nodes = np.polynomial.chebyshev.chebpts1(_NODES)
        at_nodes, at_points = (
            np.polynomial.chebyshev.chebvander(x, _NODES - 1)
            for x in (nodes, np.linspace(-1, 1, stretch))
        )
        self._spread = np.linalg.solve(at_nodes.T, at_points.T)
        offsets = stretch * np.arange(self._count)[:, None] + (nodes + 1) / 2 * (stretch - 1)
        along = angle[0] + step * offsets.ravel()
        extra = unit_vectors(np.degrees(along))
        self._direct = _direct(problem, np.concatenate([grid.directions, extra]))
        self._nodes = len(places) + np.arange(len(along), dtype=np.int64)
        self._few = len(along) * (4 if isinstance(self._direct, UniformLine) else 1)

    def scatter(self, points: Ints, power: Floats) -> Complexes:
        if len(points) <= self._few:
            return self._direct.scatter(points, power)
        whole = np.zeros((self._count, self._spread.shape[1]))
        whole.ravel()[points if self._places is None else self._places[points]] = power
        return self._direct.scatter(self._nodes, (whole @ self._spread.T).ravel())

    def forms(self, points: Ints, matrix: Complexes) -> Floats:
        if len(points) <= self._few:
            return self._direct.forms(points, matrix)
        whole = self._direct.forms(self._nodes, matrix).reshape(-1, _NODES) @ self._spread
        places = points if self._places is None else self._places[points]
        return np.asarray(whole.reshape(len(matrix), -1).take(places, axis=1, mode="clip"))


def _direct(problem: Problem, directions: Floats) -> Products:
    positions = problem.region.positions
    along = positions[:, 0] - positions[:, 0].min()
    spacing = float(np.diff(np.sort(along)).min())
    if problem.region.dimensions == 1 and along.max() <= spacing * len(along) ** 2:
        places = np.rint(along / spacing).astype(np.int64)
        spacing = along.max() / places.max()
        misfit = max(np.abs(along - places * spacing).max(), np.abs(positions[:, 1]).max())
        if misfit * problem.wavenumbers.max() < 1e-9:
            return UniformLine(problem, directions, places, spacing)
    return Stored(problem, directions)


def _stretch_length(problem: Problem, grid: Grid) -> int:
    """How many of a line's grid points one polynomial can span. 0 for other arrays."""
    if problem.region.dimensions > 1 or len(grid.directions) < 8 * _NODES:
        return 0
    # The phase between two sensors is w cos(angle), whose harmonics reach somewhat past w.
    turning = problem.wavenumbers.max() * distances(problem.region.positions).max() + 12
    return min(int(_RADIANS / turning / _line_step(grid)), 1024)


def _line_step(grid: Grid) -> float:
    """The radians between a line's grid points, of which a whole number fills the half turn."""
    return math.pi / max(round(180 / grid.step_deg), 2)
