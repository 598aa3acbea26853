"""The gradient of the log-likelihood by the directions, and their Fisher information."""

from ..._compiler.jit import kernel
from ..._compiler.lanes import conj, inner, maximum, total
from ..._types import Floats
from .algebra import COUNT, TINY, dot, moment, subtract
from .blocks import complexes, reals


@kernel(_nrt=False)
def score_directions(
    all_rows: Floats,
    tables: Floats,
    all_snr: Floats,
    all_snapshots: Floats,
    all_bins: Floats,
    out: Floats,
) -> None:
    """Add the information to (angles + 1, angles) `out`, and the gradient to its last row.

    Each derivative d loses its part along its own steering vector, since a change of γ would take
    that up. The table's rows for the derivatives are filled here.
    """
    sources, length, sensors = all_snr.shape[1], all_snapshots.shape[2], all_rows.shape[2]
    size = tables.shape[1]
    for block in range(all_rows.shape[0]):
        rows, table = complexes(all_rows, block), complexes(tables, block)
        snr, snapshots = reals(all_snr, block), reals(all_snapshots, block)
        count = reals(all_bins, block)[COUNT]
        for i in range(sources, size):
            for j in range(table.shape[1]):
                table[i, j] = dot(rows, length + i, rows, j, sensors)
            for k in range(sources):  # P = I − A G Aᴴ P
                subtract(table, i, k, snr[k] * dot(rows, length + i, rows, length + k, sensors))
            k = i % sources
            along = table[k, length + i] / maximum(table[k, length + k].real, TINY)
            subtract(table, i, k, conj(along))
            factor = 2.0 * count * snr[k]
            out[size - sources, i - sources] += total(factor * moment(table, i, k, snapshots))
            for j in range(sources, i + 1):
                other = j % sources
                slopes = table[j, length + i] - table[j, length + k] * along
                both = inner(table[i, length + other], conj(table[j, length + k]))
                both += inner(table[other, length + k], slopes)
                out[i - sources, j - sources] += total(factor * snr[other] * both)
                out[j - sources, i - sources] = out[i - sources, j - sources]
