"""The dictionary A, and the two products with it that the algorithm needs."""

from abc import ABC, abstractmethod

import numpy as np

from ..._types import Complexes, Floats, Ints
from ..problem import Problem
from .grid import Grid
from .kernels import line_form, line_scatter

# Values in a part of the dictionary that is multiplied at once. It bounds the temporaries.
_PART_VALUES = 1 << 16


class Dictionary(ABC):
    """Steering vectors on a grid. With diffuse noise they are whitened, as the data are."""

    def __init__(self, problem: Problem, grid: Grid) -> None:
        self._problem, self._grid = problem, grid
        self.whitening = problem.whitening()
        self._shape = (len(problem.wavenumbers), len(problem.region.positions))

    def steering(self, points: Ints) -> Complexes:
        """(frequencies, sensors, points)."""
        plain = self._problem.steering(self._grid.directions[points])
        return plain if self.whitening is None else self.whitening @ plain

    def scatter(self, points: Ints, power: Floats) -> Complexes:
        """(frequencies, sensors, sensors): AΓAᴴ for the powers at `points`."""
        return self._whitened(self._plain_scatter(points, power))

    def form(self, points: Ints, matrix: Complexes) -> Floats:
        """(points,): aᴴQa, summed over frequencies, for Hermitian matrices Q."""
        return self._plain_form(points, np.ascontiguousarray(self._whitened(matrix)))

    def _whitened(self, matrix: Complexes) -> Complexes:
        return matrix if self.whitening is None else self.whitening @ matrix @ self.whitening

    @abstractmethod
    def _plain_scatter(self, points: Ints, power: Floats) -> Complexes: ...

    @abstractmethod
    def _plain_form(self, points: Ints, matrix: Complexes) -> Floats: ...


class StoredDictionary(Dictionary):
    """For any geometry."""

    def __init__(self, problem: Problem, grid: Grid) -> None:
        super().__init__(problem, grid)
        frequencies, sensors = self._shape
        self._part = max(_PART_VALUES // (frequencies * sensors), 64)
        self._rows = np.empty((frequencies, len(grid.directions), sensors), dtype=np.complex128)
        for part in self._parts(len(grid.directions)):
            self._rows[:, part] = problem.steering(grid.directions[part]).mT

    def _plain_scatter(self, points: Ints, power: Floats) -> Complexes:
        total = np.zeros((*self._shape, self._shape[1]), dtype=np.complex128)
        for part in self._parts(len(points)):
            rows = self._rows.take(points[part], axis=1)
            total += (rows * power[part, None]).mT @ rows.conj()
        return total

    def _plain_form(self, points: Ints, matrix: Complexes) -> Floats:
        form = np.empty(len(points))
        for part in self._parts(len(points)):
            rows = self._rows.take(points[part], axis=1)
            product = rows @ matrix.mT
            form[part] = np.einsum("fpn,fpn->p", rows.view(np.float64), product.view(np.float64))
        return form

    def _parts(self, count: int) -> list[slice]:
        return [slice(start, start + self._part) for start in range(0, count, self._part)]


class LineDictionary(Dictionary):
    """For a line whose sensors sit `places` whole spacings from its start."""

    def __init__(self, problem: Problem, grid: Grid, places: Ints, spacing: float) -> None:
        super().__init__(problem, grid)
        phase = spacing * problem.wavenumbers[:, None] * grid.directions[:, 0]
        self._line = (np.cos(phase), np.sin(phase), places)

    def _plain_scatter(self, points: Ints, power: Floats) -> Complexes:
        total = np.empty((*self._shape, self._shape[1]), dtype=np.complex128)
        line_scatter(*self._line, points, power, total)
        return total

    def _plain_form(self, points: Ints, matrix: Complexes) -> Floats:
        form = np.zeros(len(points))
        line_form(*self._line, points, matrix, form)
        return form


def dictionary_for(problem: Problem, grid: Grid) -> Dictionary:
    """The cheapest dictionary that is exact for the array."""
    positions = problem.region.positions
    along = positions[:, 0] - positions[:, 0].min()
    spacing = float(np.diff(np.sort(along)).min())
    if problem.region.dimensions == 1 and along.max() <= spacing * len(along) ** 2:
        places = np.rint(along / spacing).astype(np.int64)
        spacing = along.max() / places.max()
        misfit = max(np.abs(along - places * spacing).max(), np.abs(positions[:, 1]).max())
        if misfit * problem.wavenumbers.max() < 1e-9:
            return LineDictionary(problem, grid, places, spacing)
    return StoredDictionary(problem, grid)
