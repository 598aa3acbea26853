"""The gain in log-likelihood from one more source, summed over the frequencies."""

import math

import numpy as np

from ..._types import Complexes, Floats
from ..jit import kernel


@kernel
def gains_at(
    paths: Floats, wavenumbers: Floats, inverse: Complexes, excess: Complexes, gains: Floats
) -> None:
    """Fill in Σ (r − 1 − ln r) over the frequencies where r = aᴴ excess a / aᴴ inverse a > 1.

    Args:
        paths: (directions, sensors): the metres by which each sensor leads.
        inverse: (frequencies, sensors, sensors), Σ⁻¹ without the source.
        excess: Likewise, Σ⁻¹ R Σ⁻¹.
        gains: (directions,).
    """
    sensors = paths.shape[1]
    steering = np.empty(sensors, np.complex128)
    for direction in range(len(paths)):
        gains[direction] = 0
        for f in range(len(wavenumbers)):
            expected = found = 0.0
            for n in range(sensors):
                phase = wavenumbers[f] * paths[direction, n]
                steering[n] = complex(math.cos(phase), math.sin(phase))
                left, right = inverse[f, n, n] * steering[n] / 2, excess[f, n, n] * steering[n] / 2
                for m in range(n):
                    left += inverse[f, n, m] * steering[m]
                    right += excess[f, n, m] * steering[m]
                expected += (steering[n].conjugate() * left).real
                found += (steering[n].conjugate() * right).real
            if found > expected > 0:
                gains[direction] += found / expected - 1 - math.log(found / expected)
