"""What the kernels share: operations on the rows of two-dimensional arrays of complex lanes."""

import math

from ..._compiler.jit import subroutine
from ..._compiler.lanes import LANES, Lanes, conj, inner, join, total, zeros
from .blocks import product

# The rows of `snapshots`: yᴴy, yᴴPy, the weight u / b, and that over σ² and their number.
ENERGY, DISTANCE, WEIGHT, SHARE = range(4)
# The entries of `bins`: σ², the number of snapshots that are not 0, and the unit of the values.
NOISE, COUNT, LEVEL = range(3)

TINY = 1e-150  # stands for 0 in a divisor, as in a frequency that holds nothing


@subroutine
def dot(left: Lanes, i: int, right: Lanes, j: int, size: int) -> Lanes:
    """`np.vdot(left[i, :size], right[j, :size])`."""
    result = join(zeros(LANES), zeros(LANES))
    for n in range(size):
        result += conj(left[i, n]) * right[j, n]
    return result


@subroutine
def subtract(rows: Lanes, i: int, j: int, factor: Lanes) -> None:
    """`rows[i] -= factor * rows[j]`."""
    for n in range(rows.shape[1]):
        rows[i, n] -= factor * rows[j, n]


@subroutine
def moment(table: Lanes, i: int, j: int, snapshots: Lanes) -> Lanes:
    """The real part of `table[i] * table[j].conj()`, summed over the snapshots by their SHARE."""
    result = zeros(LANES)
    for n in range(snapshots.shape[1]):
        result += snapshots[SHARE, n] * inner(table[i, n], table[j, n])
    return result


@subroutine
def gain(ratio: Lanes) -> float:
    """Σ (r − 1 − ln r) for ratios r of at least 1: the log-likelihood that a source adds."""
    return float(total(ratio - 1.0) - math.log(product(ratio)))
