"""What a source gains in log-likelihood, and the threshold that it must pass."""

import math

from ..._compiler.jit import inlined, subroutine
from ..._compiler.lanes import LANES, total, zeros
from ..._compiler.memory import from_column, load
from .sphere import is_excluded
from .work import Work


@inlined
def explained_share(work: Work, ratio: float) -> float:
    """The share of the residual that a new source would explain, from its q / s."""
    return min(max(ratio, 1.0) / work.sensors, 1 - 1e-6)


@subroutine
def predicted_gain(work: Work, ratio: float) -> float:
    """The gain from a new source, if σ² follows and the other sources stay as they are."""
    sensors, share = work.sensors, explained_share(work, ratio)
    rest = (sensors - 1) * math.log((1 - share) * sensors / (sensors - 1))
    return -work.snapshots * (math.log(sensors * share) + rest)


@subroutine
def threshold(work: Work, count: int) -> float:
    """The gain that noise alone seldom brings to the last of `count` sources.

    Three things raise it over the grid's. With few snapshots, a peak of the same gain is higher and
    narrower. With few values in all, fitting the angles uses up some of them. And outliers that the
    loss lets in make the gain vary more.
    """
    each = work.base_threshold / work.snapshots
    gain = work.base_threshold + work.angles / 2 * math.log(1 + math.sqrt(2 * each) + each)
    values = work.snapshots * (work.sensors - count)
    spare = values - count * work.angles / 2
    return gain * work.kurtosis * max(values, 1.0) / max(spare, 0.25)


@subroutine
def assess(work: Work) -> int:
    """Set `gains`, `hidden` and `kurtosis`, and count the sources that are shown."""
    gram, sensors, shown = from_column(work.table, work.padded), work.sensors, 0
    squares = zeros(LANES)
    for column in range(0, work.padded, LANES):
        lanes = load(work.weights, column) * load(work.distance, column) * (1 / work.scale)
        squares += lanes * lanes
    work.kurtosis = max(total(squares) / (work.snapshots * sensors * (sensors + 1)), 1.0)
    for k in range(work.count):
        spread = max(gram[k, k].real, 1e-300)
        explained = work.moments[k, k].real * work.noise / (work.scale * spread)
        gain = sensors * math.log(1 + explained / sensors) - math.log(work.fitted_snr[k] / spread)
        work.gains[k] = work.snapshots * gain
        work.hidden[k] = work.sector_count > 0 and is_excluded(work, k)
        shown += work.hidden[k] == 0
    return shown
