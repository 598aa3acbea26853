"""Takes each frequency of a window to a level near 1, and the fit's powers back to its own."""

import math

from ..._compiler.jit import kernel
from ..._compiler.lanes import LANES, if_above, total
from ..._types import Floats
from .algebra import COUNT, LEVEL, NOISE, WEIGHT
from .blocks import reals


@kernel(_nrt=False)
def load_window(window: Floats, rows: Floats, bins: Floats) -> bool:
    """Copy a window into the first rows, and start the `bins`. False if a value is not finite.

    `window` is complex (frequencies, sensors, snapshots), viewed as real.
    """
    frequencies, sensors, values = window.shape
    share, finite = 1 / (sensors * values), True
    for f in range(frequencies):
        block, lane, level = f // LANES, f % LANES, 1e-300
        for n in range(sensors):
            for j in range(values):
                level += share * math.fabs(window[f, n, j])
        finite &= level < math.inf
        bins[block, LEVEL, lane], bins[block, NOISE, lane], unit = level, 0.0, 1 / level
        for j in range(values):
            for n in range(sensors):
                rows[block, j >> 1, n, lane + LANES * (j & 1)] = unit * window[f, n, j]
    return finite


@kernel(_nrt=False)
def add_means(
    all_snr: Floats, all_snapshots: Floats, all_bins: Floats, frequencies: int, out: Floats
) -> None:
    """Add to `out` σ², each source's γ, and the sums of each snapshot's weights."""
    sources = all_snr.shape[1]
    for block in range(all_bins.shape[0]):
        snr, snapshots = reals(all_snr, block), reals(all_snapshots, block)
        bins = reals(all_bins, block)
        noise = if_above(bins[COUNT], 0.0, bins[NOISE], 0.0) * bins[LEVEL] * (1 / frequencies)
        out[0] += total(noise * bins[LEVEL])
        for k in range(sources):
            out[1 + k] += total(snr[k] * noise * bins[LEVEL])
        for n in range(snapshots.shape[1]):
            out[1 + sources + n] += total(snapshots[WEIGHT, n])
