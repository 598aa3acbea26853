"""Moves directions by Fisher scoring, and keeps them where the array looks.

The rows of `vectors` are the directions, then the first axis of each, then any second. An axis is a
way in which the array can see a direction change: east or north, or the unit vector along what a
line or a plane sees of it. So angle i belongs to source i % sources.
"""

import math

import numpy as np

from ..._compiler.jit import kernel
from ..._compiler.lanes import maximum, minimum
from ..._types import Floats

# The rows of `history`, for each angle: Fisher's step, the step that was taken, the part that an
# edge cut off, and the variance.
WANTED, TAKEN, OUTWARD, VARIANCE = range(4)

_PRIOR = 0.3  # With no information, a direction is still somewhere on the sphere.
_ROUNDING = 1e-8  # of the information, at the highest SNR
_LEAST_CURVATURE = 0.4  # beside the expected one
_WIDEST = 0.05  # of the reach: no move is judged by a larger standard deviation
_STIFFNESS = 100.0  # of an edge, beside the information


@kernel(_nrt=False)
def invert(matrix: Floats) -> None:
    """Turn an information into a covariance. Any rows below it are multiplied by −covariance."""
    size = matrix.shape[1]
    for i in range(size):
        matrix[i, i] += _PRIOR + _ROUNDING * math.fabs(matrix[i, i])
    for pivot in range(size):
        factor, matrix[pivot, pivot] = 1 / matrix[pivot, pivot], 1.0
        for j in range(size):
            matrix[pivot, j] *= factor
        for i in range(matrix.shape[0]):
            if i != pivot:
                factor, matrix[i, pivot] = matrix[i, pivot], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[pivot, j]


@kernel(_nrt=False)
def propose(
    solved: Floats, vectors: Floats, history: Floats, reach: float, seen: int, points: Floats
) -> None:
    """Put each source's next point into `points[0]`, and the nearest direction into `points[1]`.

    Fisher's information is the curvature where the model is right. Where it is not, plain steps
    would creep or swing, so each is scaled by the curvature that the last one met (Barzilai and
    Borwein, 1988).

    Args:
        solved: The information and the gradient, after `invert`.
        reach: The longest step.
        seen: The array's dimensions.
    """
    count, size = points.shape[1], solved.shape[1]
    for k in range(count):
        x = y = z = met = taken = length = 0.0
        for i in range(k, size, count):
            # As many sources as sensors in data with no noise can overflow. They stay put.
            wanted = -solved[size, i] if math.fabs(solved[size, i]) < 1e100 else 0.0
            met += history[TAKEN, i] * (history[WANTED, i] - wanted)
            taken += history[TAKEN, i] * history[TAKEN, i]
            history[WANTED, i], history[VARIANCE, i] = wanted, math.fabs(solved[i, i])
            length += wanted * wanted
            x += wanted * vectors[count + i, 0]
            y += wanted * vectors[count + i, 1]
            z += wanted * vectors[count + i, 2]
        factor = 1 / _LEAST_CURVATURE if taken else 1.0
        if met > _LEAST_CURVATURE * taken:
            factor = taken / met
        if factor * factor * length > reach * reach:
            factor = reach / math.sqrt(length)
        x, y, z = vectors[k, 0] + factor * x, vectors[k, 1] + factor * y, vectors[k, 2] + factor * z
        if seen == 1:
            y, z = math.sqrt(1 - x * x) if x * x < 1 else 0.0, 0.0
        elif seen == 2:
            z = math.sqrt(1 - x * x - y * y) if x * x + y * y < 1 else 0.0
        unit = 1 / math.sqrt(x * x + y * y + z * z)
        for row in range(2):
            by = unit if row or seen == 3 else 1.0
            points[row, k, 0], points[row, k, 1], points[row, k, 2] = by * x, by * y, by * z


@kernel(_nrt=False)
def accept(
    points: Floats,
    seen: int,
    vectors: Floats,
    history: Floats,
    gains: Floats,
    least: float,
    reach: float,
) -> tuple[float, bool]:
    """Take `points[1]` as the directions, and give them their axes.

    Returns the square of the longest move, in standard deviations, of any source whose gain is at
    least `least`, and whether an edge stopped any source.
    """
    count, longest, stopped = points.shape[1], 0.0, False
    for i in range(history.shape[1]):
        k, taken, outward = i % count, 0.0, 0.0
        for axis in range(3):
            taken += (points[1, k, axis] - vectors[k, axis]) * vectors[count + i, axis]
            outward += (points[0, k, axis] - points[1, k, axis]) * vectors[count + i, axis]
        history[TAKEN, i], history[OUTWARD, i] = taken, outward
        stopped |= outward * outward > 1e-20
        if gains[k] >= least:
            variance = minimum(history[VARIANCE, i], _WIDEST * reach * _WIDEST * reach)
            longest = maximum(longest, taken * taken / variance)
    for k in range(count):
        x, y, z = points[1, k, 0], points[1, k, 1], points[1, k, 2]
        vectors[k, 0], vectors[k, 1], vectors[k, 2] = x, y, z
        level = math.sqrt(x * x + y * y)
        a, b = (x / level, y / level) if level else (1.0, 0.0)
        vectors[count + k, 0], vectors[count + k, 1] = (-b, a) if seen > 1 else (-1.0, 0.0)
        if seen > 1:
            i, (tilt, up) = 2 * count + k, (z, level) if seen == 3 else (1.0, 0.0)
            vectors[i, 0], vectors[i, 1], vectors[i, 2] = -tilt * a, -tilt * b, up
    return longest, stopped


def stiffen(scores: Floats, outward: Floats, count: int) -> None:
    """Make the edges that stopped the last step stiff, so that the next one slides along them.

    `outward` is the part of each angle's step that was cut off.
    """
    owner = np.arange(len(outward)) % count
    own = owner[:, None] == owner
    stopped = own @ (outward * scores[-1]) > 0
    beyond = own @ outward**2
    stiffness = _STIFFNESS * (own @ scores.diagonal()) * (stopped & (beyond > 1e-20))
    scores[:-1] += own * np.outer(outward * stiffness / beyond.clip(1e-20), outward)
