"""The gain in log-likelihood from one more source, summed over the frequencies."""

from ..._compiler.jit import kernel, subroutine
from ..._compiler.lanes import LANES, Lanes, conj, inner, maximum, root, zeros
from ..._types import Floats
from .algebra import SHARE, TINY, dot, gain
from .blocks import complexes, reals


@kernel(_nrt=False)
def scan(
    all_rows: Floats,
    tables: Floats,
    all_snr: Floats,
    all_snapshots: Floats,
    candidates: Floats,
    spare: Floats,
    gains: Floats,
) -> None:
    """Add `gain` of r = aᴴ P R P a / (σ² aᴴ P a) to `gains`, for each of the candidates a.

    `spare` is (3, sensors + sources + 1, the most of snapshots, sensors and sources, 16).
    """
    sources, length, sensors = all_snr.shape[1], all_snapshots.shape[2], all_rows.shape[2]
    residual, excess, core = complexes(spare, 0), complexes(spare, 1), complexes(spare, 2)
    for block in range(all_rows.shape[0]):
        rows, table = complexes(all_rows, block), complexes(tables, block)
        snr, snapshots = reals(all_snr, block), reals(all_snapshots, block)
        for j in range(length):
            size = root(snapshots[SHARE, j])
            for n in range(sensors):
                value = rows[j, n]
                for k in range(sources):
                    value -= rows[length + k, n] * (snr[k] * table[k, j])
                residual[n, j] = size * value
        for n in range(sensors):
            for m in range(n + 1):
                excess[n, m] = dot(residual, n, residual, m, length)
        for k in range(sources):  # P = I − A core Aᴴ
            for j in range(k + 1):
                core[k, j] = snr[k] * ((j == k) * 1.0 - snr[j] * conj(table[k, length + j]))
        steering = complexes(candidates, block)
        for point in range(steering.shape[0]):
            for k in range(sources):
                core[sources, k] = dot(rows, length + k, steering, point, sensors)
            energy = dot(steering, point, steering, point, sensors).real
            expected = energy - quadratic(core, core, sources, sources)
            found = quadratic(excess, steering, point, sensors)
            gains[point] += gain(maximum(found / maximum(expected, 1e-6 * energy + TINY), 1.0))


@subroutine
def quadratic(lower: Lanes, rows: Lanes, i: int, size: int) -> Lanes:
    """xᴴ M x for x = `rows[i, :size]`, from the conjugate of the Hermitian M's lower triangle."""
    result = zeros(LANES)
    for n in range(size):
        result += inner(rows[i, n], 2.0 * dot(lower, n, rows, i, n) + lower[n, n].real * rows[i, n])
    return result
