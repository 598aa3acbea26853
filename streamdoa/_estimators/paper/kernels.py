"""The compiled loops.

On a line whose sensors sit at whole multiples n of a spacing, a steering vector is zⁿ for one
complex z, so aᴴQa is a trigonometric polynomial and AΓAᴴ needs only the moments Σ γ zⁿ. Both
cost as many operations for a grid point as there are sensors, not their square.
"""

import numpy as np

from ..._compiler.jit import kernel
from ..._types import Complexes, Floats, Ints

# Grid points handled together: few enough that their powers of z stay in the first-level cache.
_BLOCK = 256


@kernel
def line_scatter(
    cosine: Floats, sine: Floats, places: Ints, points: Ints, power: Floats, out: Complexes
) -> None:
    """Fill `out` (frequencies, sensors, sensors) with AΓAᴴ over the grid's `points`.

    `cosine` and `sine` (frequencies, grid) are the parts of z, and `places` holds each sensor's n.
    """
    degrees = _padded_degrees(places)
    work, moments = np.empty((4, _BLOCK)), np.empty((2, degrees))
    x, y, real, imag = work[0], work[1], work[2], work[3]
    for f in range(len(cosine)):
        for n in range(degrees):
            moments[0, n] = moments[1, n] = 0.0
        for start in range(0, len(points), _BLOCK):
            size = min(_BLOCK, len(points) - start)
            for i in range(size):
                point = np.uint64(points[start + i])
                x[i], y[i] = cosine[f, point], sine[f, point]
                real[i], imag[i] = power[start + i], 0.0
            for n in range(0, degrees, 4):
                a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = 0.0
                for i in range(size):
                    a, b, c, s = real[i], imag[i], x[i], y[i]
                    a0, b0, a, b = a0 + a, b0 + b, a * c - b * s, a * s + b * c
                    a1, b1, a, b = a1 + a, b1 + b, a * c - b * s, a * s + b * c
                    a2, b2, a, b = a2 + a, b2 + b, a * c - b * s, a * s + b * c
                    a3, b3, real[i], imag[i] = a3 + a, b3 + b, a * c - b * s, a * s + b * c
                for step, (a, b) in enumerate(((a0, b0), (a1, b1), (a2, b2), (a3, b3))):
                    moments[0, n + step] += a
                    moments[1, n + step] += b
        for row in range(len(places)):
            for column in range(len(places)):
                lag = places[row] - places[column]
                sign = 1.0 if lag >= 0 else -1.0
                out[f, row, column] = complex(moments[0, abs(lag)], sign * moments[1, abs(lag)])


@kernel
def line_form(
    cosine: Floats, sine: Floats, places: Ints, points: Ints, matrix: Complexes, out: Floats
) -> None:
    """Fill `out` (frequencies, points) with aᴴQa, for each frequency's Hermitian `matrix` Q."""
    degrees = _padded_degrees(places)
    work, terms = np.empty((4, _BLOCK)), np.empty((2, degrees))
    x, y, real, imag = work[0], work[1], work[2], work[3]
    for f in range(len(cosine)):
        for n in range(degrees):
            terms[0, n] = terms[1, n] = 0.0
        for row in range(len(places)):
            for column in range(len(places)):
                lag, value = places[column] - places[row], matrix[f, row, column]
                terms[0, abs(lag)] += value.real
                terms[1, abs(lag)] += value.imag if lag >= 0 else -value.imag
        for start in range(0, len(points), _BLOCK):
            size = min(_BLOCK, len(points) - start)
            for i in range(size):
                point = np.uint64(points[start + i])
                x[i], y[i], real[i], imag[i] = cosine[f, point], sine[f, point], 0.0, 0.0
            for n in range(degrees - 4, -1, -4):
                a0, a1, a2, a3 = terms[0, n], terms[0, n + 1], terms[0, n + 2], terms[0, n + 3]
                b0, b1, b2, b3 = terms[1, n], terms[1, n + 1], terms[1, n + 2], terms[1, n + 3]
                for i in range(size):
                    a, b, c, s = real[i], imag[i], x[i], y[i]
                    a, b = a3 + a * c - b * s, b3 + a * s + b * c
                    a, b = a2 + a * c - b * s, b2 + a * s + b * c
                    a, b = a1 + a * c - b * s, b1 + a * s + b * c
                    real[i], imag[i] = a0 + a * c - b * s, b0 + a * s + b * c
            part = out[f, start : start + size]
            for i in range(size):
                part[i] = real[i]


@kernel(inline="always")
def _padded_degrees(places: Ints) -> int:
    """How many powers of z to take: a multiple of four, as the loops take four at a time."""
    largest = 0
    for place in places:
        largest = max(largest, place)
    return largest // 4 * 4 + 4


@kernel
def largest_peaks(values: Floats, neighbours: Ints, points: Ints, found: Ints) -> int:
    """Fill `found` with the highest local maxima among `points`, highest first. Return how many.

    `neighbours` is (grid, most neighbours), padded with each point's own index. Of two equal
    neighbours, the earlier is the peak.
    """
    count, lowest = 0, 0.0
    for point in points:
        value = values[np.uint64(point)]
        # Most points lie on a slope, which their first two neighbours show without a branch.
        first, second = neighbours[np.uint64(point), 0], neighbours[np.uint64(point), 1]
        if (value <= lowest) | (value < max(values[np.uint64(first)], values[np.uint64(second)])):
            continue
        is_peak = True
        for side in range(neighbours.shape[1]):
            other = neighbours[np.uint64(point), side]
            beside = values[np.uint64(other)]
            if beside > value or (beside == value and other < point):
                is_peak = False
                break
        if is_peak:
            rank = min(count, len(found) - 1)
            while rank and values[found[rank - 1]] < value:
                found[rank] = found[rank - 1]
                rank -= 1
            found[rank], count = point, min(count + 1, len(found))
            if count == len(found):
                lowest = values[found[-1]]
    return count


@kernel
def prune(power: Floats, floor: float, kept: Ints, kept_power: Floats) -> int:
    """Fill `kept` with the points whose power is at least `floor`, and return how many."""
    count = np.uint64(0)
    for start in range(0, len(power), 64):
        part, above = power[start : start + 64], 0
        for i in range(len(part)):
            above += part[i] >= floor
        if above:
            for i in range(len(part)):
                kept[count], kept_power[count] = start + i, part[i]
                count += np.uint64(part[i] >= floor)
    return int(count)


@kernel
def update(power: Floats, kept: Ints, old: Floats, q: Floats, s: Floats, step: float) -> None:
    """Multiply the `old` power at each kept point by its gain q / s, with the step size μ."""
    for i in range(len(kept)):
        q[i] = old[i] * abs(1 - step + step * q[i] / s[i])
    for i in range(len(kept)):
        power[np.uint64(kept[i])] = q[i]


@kernel
def residual_power(steering: Complexes, covariance: Complexes, out: Floats) -> None:
    """Fill `out` with tr((I − AA⁺)R) / (N − K) at each frequency, by Gram and Schmidt."""
    frequencies, sensors, count = steering.shape
    basis = np.empty((count, sensors), dtype=np.complex128)
    for f in range(frequencies):
        rest = 0.0
        for n in range(sensors):
            rest += covariance[f, n, n].real
        for k in range(count):
            before = length = 0.0
            for n in range(sensors):
                value = basis[k, n] = steering[f, n, k]
                before += value.real * value.real + value.imag * value.imag
            for j in range(k):
                overlap = 0j
                for n in range(sensors):
                    overlap += basis[j, n].conjugate() * basis[k, n]
                for n in range(sensors):
                    basis[k, n] -= overlap * basis[j, n]
            for n in range(sensors):
                length += basis[k, n].real * basis[k, n].real + basis[k, n].imag * basis[k, n].imag
            # A source that aliases the others adds nothing to their span.
            scale = 1 / np.sqrt(length) if length > 1e-16 * before else 0.0
            for n in range(sensors):
                basis[k, n] *= scale
            for n in range(sensors):
                row = 0j
                for m in range(sensors):
                    row += covariance[f, n, m] * basis[k, m]
                rest -= (basis[k, n].conjugate() * row).real
        out[f] = rest / (sensors - count)
