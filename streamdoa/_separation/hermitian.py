"""Small Hermitian matrices, one for each bin, with the bins last so that loops over them vectorise.

A matrix is packed as a real one of the same size: its real part on and below the diagonal, and
above it the imaginary part of the mirrored entry. Vectors are (2, sensors, bins): real, imaginary.
"""

import numpy as np

from .._compiler.jit import kernel
from .._types import AnyComplexes, Floats32


def packed(matrices: AnyComplexes) -> Floats32:
    """(sensors, sensors, bins) from (bins, sensors, sensors)."""
    both = np.tril(matrices.real) + np.tril(matrices.imag, -1).mT
    return np.ascontiguousarray(both.transpose(1, 2, 0), np.float32)


@kernel(_nrt=False)
def outer_products(vectors: Floats32, out: Floats32) -> None:
    """Fill (frames, sensors, sensors, bins) with x xᴴ of each frame's vector."""
    frames, _, sensors, bins = vectors.shape
    for t in range(frames):
        for i in range(sensors):
            for j in range(i + 1):
                a, b, c, d = vectors[t, 0, i], vectors[t, 1, i], vectors[t, 0, j], vectors[t, 1, j]
                real, imaginary = out[t, i, j], out[t, j, i]
                for f in range(bins):
                    imaginary[f] = b[f] * c[f] - a[f] * d[f]
                for f in range(bins):
                    real[f] = a[f] * c[f] + b[f] * d[f]


@kernel(_nrt=False)
def accumulate(weights: Floats32, matrices: Floats32, sums: Floats32) -> None:
    """Add to sum s each matrix n, times the (sums, matrices, bins) `weights` [s, n]."""
    count, sensors, _, bins = matrices.shape
    for i in range(sensors):
        for j in range(sensors):
            for s in range(len(sums)):
                total = sums[s, i, j]
                for n in range(count):
                    weight, entry = weights[s, n], matrices[n, i, j]
                    for f in range(bins):
                        total[f] += weight[f] * entry[f]


@kernel(_nrt=False)
def blend(
    weight: Floats32, one: Floats32, other_weight: Floats32, other: Floats32, out: Floats32
) -> None:
    """Fill `out` with the sum of two matrices, each times its weight in each bin."""
    sensors, _, bins = out.shape
    for i in range(sensors):
        for j in range(sensors):
            for f in range(bins):
                out[i, j, f] = weight[f] * one[i, j, f] + other_weight[f] * other[i, j, f]


@kernel(_nrt=False)
def first_rows(matrices: Floats32, vectors: Floats32, out: Floats32) -> None:
    """Add to (2, matrices, frames, bins) the first entry of each matrix times each vector."""
    frames, _, sensors, bins = vectors.shape
    for n in range(len(matrices)):
        for t in range(frames):
            real, imaginary = out[0, n, t], out[1, n, t]
            for j in range(sensors):
                a, b, c, d = (
                    matrices[n, j, 0],
                    matrices[n, 0, j],
                    vectors[t, 0, j],
                    vectors[t, 1, j],
                )
                sign = np.float32(j > 0)  # the diagonal is real
                for f in range(bins):
                    real[f] += a[f] * c[f] + sign * b[f] * d[f]
                    imaginary[f] += a[f] * d[f] - sign * b[f] * c[f]


@kernel(_nrt=False)
def factorise(matrices: Floats32, least: float) -> None:
    """Replace each by its Cholesky factor L, with the diagonal inverted. Pivots are ≥ `least`."""
    count, sensors, _, bins = matrices.shape
    for n in range(count):
        m = matrices[n]
        for j in range(sensors):
            pivot = m[j, j]
            for f in range(bins):
                pivot[f] = np.float32(1) / np.sqrt(max(pivot[f], np.float32(least)))
            for i in range(j + 1, sensors):
                a, b, diagonal = m[i, j], m[j, i], m[i, i]
                for f in range(bins):
                    a[f] *= pivot[f]
                    b[f] *= pivot[f]
                    diagonal[f] -= a[f] * a[f] + b[f] * b[f]
                for k in range(j + 1, i):
                    c, d, real, imaginary = m[k, j], m[j, k], m[i, k], m[k, i]
                    for f in range(bins):
                        real[f] -= a[f] * c[f] + b[f] * d[f]
                        imaginary[f] -= b[f] * c[f] - a[f] * d[f]


@kernel(_nrt=False)
def substitute(factor: Floats32, vectors: Floats32, adjoint: bool) -> None:
    """Replace each frame's vector x by L⁻¹ x or, if `adjoint`, by L⁻ᴴ x."""
    frames, _, sensors, bins = vectors.shape
    sign = np.float32(-1 if adjoint else 1)
    for t in range(frames):
        for step in range(sensors):
            i = sensors - 1 - step if adjoint else step
            real, imaginary, pivot = vectors[t, 0, i], vectors[t, 1, i], factor[i, i]
            for done in range(step):
                j = sensors - 1 - done if adjoint else done
                a, b = factor[max(i, j), min(i, j)], factor[min(i, j), max(i, j)]
                c, d = vectors[t, 0, j], vectors[t, 1, j]
                for f in range(bins):
                    real[f] -= a[f] * c[f] - sign * b[f] * d[f]
                    imaginary[f] -= a[f] * d[f] + sign * b[f] * c[f]
            for f in range(bins):
                real[f] *= pivot[f]
                imaginary[f] *= pivot[f]
