"""The gain in log-likelihood from one more source, summed over the frequencies."""

import math

from ..._types import Complexes, Floats
from ..jit import kernel


@kernel
def gains_at(steering: Complexes, inverse: Complexes, excess: Complexes, gains: Floats) -> None:
    """Fill in Σ (r − 1 − ln r) over the frequencies where r = aᴴ excess a / aᴴ inverse a > 1.

    Args:
        steering: (frequencies, sensors, directions), a.
        inverse: (frequencies, sensors, sensors), Σ⁻¹ without the source.
        excess: Likewise, Σ⁻¹ R Σ⁻¹.
        gains: (directions,).
    """
    frequencies, sensors, directions = steering.shape
    for direction in range(directions):
        gains[direction] = 0
        for f in range(frequencies):
            a = steering[f, :, direction]
            expected = found = 0.0
            for n in range(sensors):
                left, right = inverse[f, n, n] * a[n] / 2, excess[f, n, n] * a[n] / 2
                for m in range(n):
                    left += inverse[f, n, m] * a[m]
                    right += excess[f, n, m] * a[m]
                expected += (a[n].conjugate() * left).real
                found += (a[n].conjugate() * right).real
            if found > expected > 0:
                gains[direction] += found / expected - 1 - math.log(found / expected)
