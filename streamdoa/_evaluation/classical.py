"""The conventional beamformer and the kinds of MUSIC, on the paper solver's grid."""

from collections.abc import Callable

import numpy as np

from .._estimators.paper.dictionary import Dictionary
from .._estimators.paper.grid import Grid
from .._estimators.problem import Problem
from .._types import Complexes, Floats
from .subspace import g_music, music, robust_g_music

# What lies in the signal subspace peaks where 1 / what lies outside it does.
_MATRICES: dict[str, Callable[[Complexes, int], Complexes]] = {
    "beamformer": lambda window, _: window @ window.conj().T,
    "music": music,
    "g-music": g_music,
    "robust-g-music": robust_g_music,
}


def spectrum_finder(name: str, problem: Problem) -> Callable[[Complexes], tuple[Floats, int]]:
    """Takes the highest peaks of that method's spectrum, summed over frequencies."""
    grid, count = Grid(problem), problem.settings.num_sources or 1
    dictionary = Dictionary(problem, grid)
    frequencies, sensors = len(problem.wavenumbers), len(problem.region.positions)
    length = dictionary.form(grid.everywhere, np.tile(np.eye(sensors) + 0j, (frequencies, 1, 1)))
    shown = grid.everywhere[grid.shown]

    def find(window: Complexes) -> tuple[Floats, int]:
        if dictionary.whitening is not None:
            window = dictionary.whitening @ window
        matrix = np.stack([_MATRICES[name](part, count) for part in window])
        peaks = grid.peaks(dictionary.form(grid.everywhere, matrix) / length, count, shown)
        return problem.region.to_user(grid.directions[peaks]), 0

    return find
