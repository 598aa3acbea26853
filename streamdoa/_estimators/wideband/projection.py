"""What is left outside the sources' span: the errors of the sensors, and the Cramér-Rao bound."""

from ..._compiler.jit import kernel
from ..._compiler.lanes import LANES, conj, if_above, inner, maximum, root, total, zeros
from ..._types import Floats
from .algebra import COUNT, SHARE, TINY, dot, moment, subtract
from .blocks import complexes, reals


@kernel(_nrt=False)
def project(
    all_rows: Floats,
    tables: Floats,
    all_snr: Floats,
    all_snapshots: Floats,
    all_bins: Floats,
    residuals: Floats,
    probes: Floats,
    information: Floats,
) -> tuple[float, float, float]:
    """Project the steering vectors out of a copy of the rows, and regress the snapshots' residual.

    Args:
        residuals: Gets that copy. The first steering vector's row gets the regression, negated.
        probes: (blocks, snapshots, 16): gets its coefficients, from the strongest waveform.
        information: Gets `gaussian_information` for all the snapshots.

    Returns:
        The regression's energy over σ², and the sum and the sum of squares of noise's part in it.
    """
    sources, length, sensors = all_snr.shape[1], all_snapshots.shape[2], residuals.shape[2]
    first = length + sources  # of the derivatives
    found = noise = squares = 0.0
    for block in range(residuals.shape[0]):
        rows, table = complexes(residuals, block), complexes(tables, block)
        snr, snapshots = reals(all_snr, block), reals(all_snapshots, block)
        probe, most, chance = complexes(probes, block), zeros(LANES) - 1.0, zeros(LANES)
        for k in range(sources):
            size = moment(table, k, k, snapshots)
            power, unit = size * snr[k] * snr[k], 1.0 / root(maximum(size, TINY))
            new, most = if_above(power, most, 1.0, 0.0), maximum(most, power)
            for j in range(length):
                own = new * unit * snapshots[SHARE, j]
                probe[j] = (1.0 - new) * probe[j] + own * conj(table[k, j])
        given, twice = complexes(all_rows, block), 2.0 * reals(all_bins, block)[COUNT]
        for i in range(table.shape[1]):
            for n in range(sensors):
                rows[i, n] = given[i, n]
        for i in range(length, first):  # Gram and Schmidt
            floor = 1e-20 * dot(given, i, given, i, sensors).real + TINY
            unit = 1.0 / maximum(dot(rows, i, rows, i, sensors).real, floor)
            for j in range(table.shape[1]):
                if j < length or j > i:
                    subtract(rows, j, i, unit * dot(rows, i, rows, j, sensors))
        for i in range(information.shape[0]):
            for j in range(information.shape[0]):
                k, other = i % sources, j % sources
                both = inner(
                    dot(rows, first + i, rows, first + j, sensors), table[k, length + other]
                )
                part = total(twice * snr[k] * snr[other] * both)
                information[i, j] = part + (information[i, j] if block else 0.0)
        for n in range(sensors):
            rows[length, n] *= 0.0
        # A snapshot's product with itself is noise, whatever its tails. The rest has a mean of 0.
        for j in range(length):
            chance += inner(probe[j], probe[j]) * dot(rows, j, rows, j, sensors).real
            subtract(rows, length, j, probe[j])
        found += total(dot(rows, length, rows, length, sensors).real)
        noise += total(chance)
        squares += total(chance * chance)
    return found, noise, squares
