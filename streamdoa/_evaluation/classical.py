"""The conventional beamformer and MUSIC, on the paper solver's grid, for comparison."""

from collections.abc import Callable

import numpy as np

from .._estimators.paper.dictionary import Dictionary
from .._estimators.paper.grid import Grid
from .._estimators.problem import Problem
from .._types import Complexes, Floats


def spectrum_finder(name: str, problem: Problem) -> Callable[[Complexes], tuple[Floats, int]]:
    """Takes the highest peaks of the "beamformer" or "music" spectrum, summed over frequencies."""
    grid, count = Grid(problem), problem.settings.num_sources or 1
    dictionary = Dictionary(problem, grid)
    frequencies, sensors = len(problem.wavenumbers), len(problem.region.positions)
    length = dictionary.form(grid.everywhere, np.tile(np.eye(sensors) + 0j, (frequencies, 1, 1)))
    shown = grid.everywhere[grid.shown]

    def find(window: Complexes) -> tuple[Floats, int]:
        if dictionary.whitening is not None:
            window = dictionary.whitening @ window
        matrix = window @ window.conj().mT
        if name == "music":
            # What lies in the signal subspace peaks where 1 / what lies outside it does.
            signal = np.linalg.eigh(matrix).eigenvectors[..., -count:]
            matrix = signal @ signal.conj().mT
        peaks = grid.peaks(dictionary.form(grid.everywhere, matrix) / length, count, shown)
        return grid.directions[peaks] @ problem.region.basis, 0

    return find
