"""How closely the snapshots of each frame lie along a source's steering vector."""

from ..._compiler.jit import kernel
from ..._compiler.lanes import LANES, if_above, inner, maximum, total, zeros
from ..._types import Floats
from .algebra import ENERGY, TINY, dot
from .blocks import complexes, reals


def chance_alignment(sensors: int) -> tuple[float, float]:
    """The mean and variance of cos⁸ in white noise, where cos² is Beta(1, sensors − 1)."""
    moments = [1.0]
    for order in range(8):
        moments.append(moments[-1] * (1 + order) / (sensors + order))
    return moments[4], moments[8] - moments[4] ** 2


@kernel(_nrt=False)
def add_alignment(all_rows: Floats, all_snapshots: Floats, spare: Floats, out: Floats) -> None:
    """Add each snapshot's cos⁸ with the nearest steering vector to (sources, snapshots) `out`.

    `spare` is (1, 2, sources, 8).
    """
    (sources, length), sensors, work = out.shape, all_rows.shape[2], reals(spare, 0)
    for block in range(all_rows.shape[0]):
        rows, snapshots = complexes(all_rows, block), reals(all_snapshots, block)
        for k in range(sources):
            work[0, k] = 1.0 / maximum(dot(rows, length + k, rows, length + k, sensors).real, TINY)
        for n in range(length):
            best = zeros(LANES)
            for k in range(sources):
                beam = dot(rows, length + k, rows, n, sensors)
                work[1, k] = inner(beam, beam) * work[0, k]
                best = maximum(best, work[1, k])
            share = best / maximum(snapshots[ENERGY, n], TINY)
            share *= share
            for k in range(sources):
                out[k, n] += total(if_above(best, work[1, k], 0.0, share * share))
