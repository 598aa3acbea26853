"""The narrowband solver's kernels in plain Numba, on NumPy arrays: the rival of `lanes`.

Here are those whose best form differs from the solver's: the two large products go to BLAS, and
every inner loop runs over adjacent values. The others, which go snapshot by snapshot, become plain
loops through the scalar `load`, `store` and their kin at the end.

`model` holds the conjugate of each column as a row. The lower half of `table` is the Gram matrix.
"""

import math
from typing import Any

import numpy as np

from streamdoa._estimators.narrowband.projection import (
    _COSINE,
    _FLOOR,
    _LOUDEST,
    _OWN_FLOOR,
    _QUIETEST,
    _SILENT,
    _SINE,
)
from streamdoa._estimators.narrowband.scan import _ROUNDING
from streamdoa._estimators.narrowband.sphere import tangents

LANES = 1


def phasor(phase: float) -> complex:
    half = 0.5 * phase - math.pi * np.rint(phase * (0.5 / math.pi))
    sine = cosine = 0.0
    for n in range(len(_SINE)):
        sine = sine * (half * half) + _SINE[n]
    for n in range(len(_COSINE)):
        cosine = cosine * (half * half) + _COSINE[n]
    sine *= half
    return complex(cosine * cosine - sine * sine, 2 * cosine * sine)


def load_window(work: Any, window: Any) -> bool:
    (sensors, length), data, energy, present = window.shape, work.data, work.energy, work.present
    work.length = work.padded = length
    energy[:] = 0
    for n in range(sensors):
        for c in range(length):
            data[n, c] = window[n, c]
        for c in range(length):
            energy[c] += inner(data[n, c], data[n, c])
    whole = count = inverse = 0.0
    for c in range(length):
        here = present[c] = 1.0 if energy[c] > _SILENT else 0.0
        whole += energy[c]
        energy[c] += 1 - here
        count += here
        inverse += here / energy[c]
    work.snapshots = count
    for c in range(length):
        energy[c] = energy[c] * (1 + _OWN_FLOOR) + _FLOOR * count / inverse
    return _QUIETEST < whole < _LOUDEST


def steer(work: Any) -> None:
    count, sources, model, inputs = work.count, work.sources, work.model, work.inputs
    by_axis = work.by_axis
    for k in range(count):
        x, y, z = sources[k, 0], sources[k, 1], sources[k, 2]
        both, a = tangents(work.dimensions, (x, y, z), 0.03), model[k]
        for n in range(len(a)):
            a[n] = phasor(-by_axis[0, n] * x - by_axis[1, n] * y - by_axis[2, n] * z)
        for kind in range(work.angles):
            row = (1 + kind) * count + k
            x, y, z = inputs[3, row], inputs[4, row], inputs[5, row] = both[kind]
            slope = model[row]
            for n in range(len(a)):
                lever = by_axis[0, n] * x + by_axis[1, n] * y + by_axis[2, n] * z
                slope[n] = complex(lever * a[n].imag, -lever * a[n].real)


def project(work: Any) -> None:
    count, table, distance, model = work.count, work.table, work.distance, work.model
    rows, length, energy = count * (1 + work.angles), work.length, work.energy
    gram = from_column(table, length)
    if count:
        np.dot(model[:rows], work.data, table[:rows])
    for i in range(rows):
        for j in range(i + 1):
            real = imag = 0.0
            for n in range(model.shape[1]):
                a, b = model[i, n], model[j, n]
                real, imag = real + inner(a, b), imag + a.imag * b.real - a.real * b.imag
            gram[i, j], gram[j, i] = complex(real, imag), complex(real, -imag)
    for c in range(length):
        distance[c] = energy[c]
    for k in range(count):
        pivot = max(gram[k, k].real, 0.0) + 1 / work.sources[k, 3]
        work.pivots[k], work.fitted_snr[k], gram[k, k] = pivot, work.sources[k, 3], 1
        inverse, own, own_gram = 1 / pivot, table[k], gram[k]
        for c in range(length):
            distance[c] -= inner(own[c], own[c]) * inverse
            own[c] = complex(own[c].real * inverse, own[c].imag * inverse)
        for c in range(rows):
            own_gram[c] = complex(own_gram[c].real * inverse, own_gram[c].imag * inverse)
        for c in range(k + 1):
            work.factor[k, c] = own_gram[c]
        for row in range(rows):
            if row != k:
                multiple, gram[row, k], other, other_gram = gram[row, k], 0, table[row], gram[row]
                for c in range(length):
                    other[c] -= multiple * own[c]
                for c in range(rows):
                    other_gram[c] -= multiple * own_gram[c]


def _prepare(work: Any, probes: Any) -> None:
    """(sensors, 2 × width): the real parts, and then the imaginary ones."""
    count, length, width = work.count, work.length, probes.shape[1] // 2
    data, table, model, factor, rest = work.data, work.table, work.model, work.factor, work.rest
    share, weights, roots = 1 / (work.snapshots * work.scale), work.weights, work.products
    for c in range(length):
        roots[c] = math.sqrt(weights[c] * share)
    for n in range(work.sensors):
        heard, real, imag = data[n], probes[n, :width], probes[n, width:]
        for c in range(length):
            rest[c] = heard[c]
        for k in range(count):
            a, amplitudes = model[k, n].conjugate(), table[k]
            for c in range(length):
                rest[c] -= a * amplitudes[c]
        for c in range(length):
            real[c], imag[c] = rest[c].real * roots[c], rest[c].imag * roots[c]
    for k in range(count):
        size = math.sqrt(work.pivots[k])
        for n in range(work.sensors):
            mixed = 0j
            for j in range(k + 1):
                mixed += model[j, n] * factor[k, j]
            probes[n, length + k] = size * mixed.real
            probes[n, width + length + k] = -size * mixed.imag


def scan(work: Any) -> None:
    length, width, sums, lengths = work.length, work.length + work.count, work.sums, work.lengths
    points = len(lengths)
    probes = work.probes[: 2 * work.sensors * width].reshape(work.sensors, 2 * width)
    products = work.products[: 4 * width * points].reshape(2 * width, 2 * points)
    _prepare(work, probes)
    np.dot(probes.T, work.dictionary, products)
    sums[:] = 0
    for c in range(width):
        xa, xb = products[c, :points], products[c, points:]
        ya, yb = products[width + c, :points], products[width + c, points:]
        here, mirror = sums[2 * (c >= length)], sums[2 * (c >= length) + 1]
        for g in range(points):
            here[g] += (xa[g] + yb[g]) ** 2 + (ya[g] - xb[g]) ** 2
        for g in range(points):
            mirror[g] += (xa[g] - yb[g]) ** 2 + (ya[g] + xb[g]) ** 2
    for side in range(2):
        unexplained, ratios = work.unexplained[side * points :], work.ratios[side * points :]
        for g in range(points):
            unexplained[g] = max(lengths[g] - sums[2 + side, g], np.float32(_ROUNDING) * lengths[g])
            ratios[g] = sums[side, g] / unexplained[g]


def peak(work: Any, allowed: Any) -> tuple[int, float]:
    best, top, ratios = 0, -1.0, work.ratios
    for g in range(len(ratios)):
        if ratios[g] > top and allowed[g] > 0:
            best, top = g, ratios[g]
    return best, top


def correlate(work: Any, k: int, share: float) -> None:
    waveform, weights, count = work.table[k], work.weights, work.count
    for n in range(work.sensors):
        heard, found, modelled = work.data[n], 0j, 0j
        for c in range(work.length):
            found += heard[c] * waveform[c].conjugate() * weights[c]
        for j in range(count):
            modelled += work.model[j, n].conjugate() * work.mixture[j, count]
        work.regression[0, n], work.regression[1, n] = found * share, modelled


def steering_energy(work: Any, k: int) -> float:
    return np.vdot(work.model[k], work.model[k]).real


def _invert(work: Any, size: int) -> bool:
    system = work.system
    for k in range(size):
        if not system[k, k] > 1e-9 * work.diagonal[k]:
            return False
        inverse, system[k, k] = 1 / system[k, k], 1
        for c in range(size + 1):
            system[k, c] *= inverse
        for row in range(size):
            if row != k:
                multiple, system[row, k] = system[row, k], 0
                for c in range(size + 1):
                    system[row, c] -= multiple * system[k, c]
    return True


def _copy(to: Any, source: Any, count: int) -> None:
    for k in range(count):
        for c in range(4):
            to[k, c] = source[k, c]


def _remove(work: Any, k: int) -> None:
    work.count -= 1
    for c in range(4):
        work.sources[k, c] = work.sources[work.count, c]


def load(table: Any, index: Any) -> Any:
    return table[index]


def store(table: Any, index: Any, value: Any) -> None:
    table[index] = value


def from_column(table: Any, column: int) -> Any:
    return table[len(table) // 2 :]


def zeros(count: int) -> float:
    return 0.0


def total(value: float) -> float:
    return value


def inner(left: complex, right: complex) -> float:
    return left.real * right.real + left.imag * right.imag


def if_above(left: float, right: float, then: float, otherwise: float) -> float:
    return then if left > right else otherwise
