"""Puts whitened steering vectors and their derivatives into blocks."""

import math

import numpy as np

from ..._compiler.jit import kernel
from ..._compiler.lanes import LANES, join, rounded, zeros
from ..._types import Floats
from ..problem import Problem
from .algebra import dot
from .blocks import COMPLEX, complexes, new_blocks, reals, to_blocks


class Steering:
    """The closed form in free field, and otherwise whatever the response says."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._positions = problem, problem.response.positions.copy()
        self._wavenumbers = to_blocks(problem.wavenumbers[:, None])
        self._size = len(problem.wavenumbers), len(self._positions)
        whitening = problem.whitening()
        self._whitening = None if whitening is None else to_blocks(whitening.conj().astype(complex))
        self._spare = new_blocks(1, self._size[1], COMPLEX)

    def of(self, directions: Floats) -> Floats:
        """(blocks, directions, sensors, 16)."""
        rows = new_blocks(self._size[0], len(directions), self._size[1], COMPLEX)
        self.write(rows, 0, np.array(directions, order="C"), len(directions))
        return rows

    def write(self, rows: Floats, first: int, vectors: Floats, count: int) -> None:
        """Fill a row from `first` on for each of the (rows, 3) `vectors`.

        The first `count` are directions. Each later one, i, is an axis along which direction
        i % `count` moves, and gets the derivative.
        """
        response, hz = self._problem.response, self._problem.frequencies_hz
        if response.free_field:
            plane_waves(self._wavenumbers, self._positions, vectors, count, rows, first)
        elif count:
            values = response.steering(hz, vectors[:count])
            if len(vectors) > count:
                moved = vectors[np.arange(count, len(vectors)) % count]
                values = np.dstack([values, response.derivatives(hz, moved, vectors[count:])])
            rows[:, first : first + len(vectors)] = to_blocks(values.mT)
        self.whiten(rows, first, first + len(vectors))

    def whiten(self, rows: Floats, first: int, stop: int) -> None:
        if self._whitening is not None:
            transform(self._whitening, rows, first, stop, self._spare)


@kernel(_nrt=False)
def plane_waves(
    wavenumbers: Floats, positions: Floats, vectors: Floats, count: int, out: Floats, first: int
) -> None:
    """exp(j k p·u) and its derivatives. See `Steering.write`."""
    for block in range(out.shape[0]):
        rows, wavenumber = complexes(out, block), reals(wavenumbers, block)[0]
        for i in range(vectors.shape[0]):
            x, y, z = vectors[i, 0], vectors[i, 1], vectors[i, 2]
            for n in range(positions.shape[0]):
                lead = positions[n, 0] * x + positions[n, 1] * y + positions[n, 2] * z
                phase = wavenumber * lead
                if i >= count:
                    rows[first + i, n] = join(zeros(LANES), phase) * rows[first + i % count, n]
                    continue
                # Taylor's series at an eighth of the phase, then squared three times.
                phase = (phase - 2 * math.pi * rounded(phase * (0.5 / math.pi))) * 0.125
                cosine = sine = zeros(LANES)
                for order in range(12, 0, -1):
                    part = phase * (1 / order)
                    cosine, sine = 1.0 - part * sine, part * cosine
                wave = join(cosine, sine)
                wave *= wave
                wave *= wave
                rows[first + i, n] = wave * wave


@kernel(_nrt=False)
def transform(matrices: Floats, out: Floats, first: int, stop: int, spare: Floats) -> None:
    """`rows[i] = matrix.conj() @ rows[i]`, from `first` up to `stop`."""
    sensors, result = out.shape[2], complexes(spare, 0)
    for block in range(out.shape[0]):
        rows, matrix = complexes(out, block), complexes(matrices, block)
        for i in range(first, stop):
            for n in range(sensors):
                result[n] = dot(matrix, n, rows, i, sensors)
            for n in range(sensors):
                rows[i, n] = result[n]
