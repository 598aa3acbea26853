"""The audio solver's tables as arrays, and its subroutines as functions."""

import numba
import numpy as np

from streamdoa._estimators.audio.wavefront import steer
from streamdoa._estimators.audio.work import LAYOUT, work_in


def number(solver, name):
    return LAYOUT.view(solver._buffer, name)[()]


def stack(solver, name, first, *shape):
    """From [first, blocks, *shape] to (*shape, bins)."""
    blocks = number(solver, "blocks")
    rows = blocks * int(np.prod(shape))
    table = LAYOUT.view(solver._buffer, name, (first + 1) * rows)[-rows:]
    table = table[:, 0] + 1j * table[:, 1] if table.ndim == 3 else table
    by_bin = np.moveaxis(table.reshape(blocks, *shape, -1), 0, -2).reshape(*shape, -1)
    return by_bin[..., : number(solver, "bins")]


@numba.njit
def _steer(buffer, lookup):
    work = work_in(buffer)
    steer(work, 0, work.freedom, lookup)


def steered(solver, place):
    """(1 + freedom, bins, sensors): the whitened unit vectors at a place, and their derivatives."""
    LAYOUT.assign(solver._buffer, "sources", place)
    _steer(solver._buffer, solver._lookup)
    return stack(solver, "vectors", 0, 1 + number(solver, "freedom"), number(solver, "sensors")).mT
