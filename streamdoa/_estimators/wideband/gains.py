"""The gain in log-likelihood from one more source, summed over the frequencies."""

import math

import numpy as np

from ..._types import Complexes, Floats
from ..jit import kernel


@kernel
def gains_at(steering: Complexes, inverse: Complexes, excess: Complexes) -> Floats:
    """(directions,): Σ (r − 1 − ln r) over the bins where r = aᴴ excess a / aᴴ inverse a > 1.

    Args:
        steering: (frequencies, sensors, directions), a.
        inverse: (frequencies, sensors, sensors), Σ⁻¹ without the source.
        excess: Likewise, Σ⁻¹ R Σ⁻¹.
    """
    frequencies, sensors, directions = steering.shape
    a, gains = np.empty(sensors, np.complex128), np.zeros(directions)
    for f in range(frequencies):
        for direction in range(directions):
            expected = found = 0.0
            for n in range(sensors):
                a[n] = steering[f, n, direction]
                left, right = inverse[f, n, n] * a[n] / 2, excess[f, n, n] * a[n] / 2
                for m in range(n):
                    left += inverse[f, n, m] * a[m]
                    right += excess[f, n, m] * a[m]
                expected += (a[n].conjugate() * left).real
                found += (a[n].conjugate() * right).real
            if found > expected > 0:
                gains[direction] += found / expected - 1 - math.log(found / expected)
    return gains
