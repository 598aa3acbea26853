"""The cells that a source holds, and their sums."""

from ..._types import Floats, Floats32
from ..jit import kernel
from .arithmetic import single
from .cells import Cells
from .refine import weigh

BANDS = 4  # of equal width: enough to tell one talker's vowel from another's hiss


@kernel(_nrt=False)
def fill_mask(
    component: int,
    oldest: int,
    cells: Cells,
    shares: Floats,
    mix: Floats32,
    mask: Floats32,
    activity: Floats32,
) -> tuple[float, float, float]:
    """Weigh one source, and take its E-step. Frames are in order, from the slot `oldest` on.

    Args:
        mask: (frames, bins): gets its posterior in each cell.
        activity: (frames, BANDS): gets the weight of the cells that it holds.

    Returns:
        Its gain, its power, and the weight of its cells that rose sharply.
    """
    gain = weigh(component, cells, shares, mix)
    (frames, bins), now = mask.shape, single(shares[component])
    power = sharp = single(0)
    for index in range(frames):
        t = (oldest + index) % frames
        ratio, rest, weights, out = cells.ratios[component, t], mix[t], cells.weight[t], mask[index]
        for f in range(bins):
            own, weight = now * ratio[f], min(weights[f], single(1))
            out[f] = posterior = own / (own + (single(1) - now) * rest[f])
            power += posterior * cells.power[t, f] * weight / (weight + single(1e-9))
            square = weight * weight
            sharp += posterior * weight * square * square * square * square
        for band in range(BANDS):
            first, stop = band * bins // BANDS, (band + 1) * bins // BANDS
            part, weighed, held = out[first:stop], weights[first:stop], single(0)
            for f in range(len(part)):
                held += part[f] * min(weighed[f], single(1))
            activity[index, band] = held
    return gain, float(power) / frames, float(sharp)


@kernel(_nrt=False)
def sum_weights(weights: Floats32, oldest: int, bins: int, total: Floats32) -> None:
    """Fill in the `activity` of one who would hold every cell."""
    for index in range(len(weights)):
        row = weights[(oldest + index) % len(weights)]
        for band in range(BANDS):
            part, held = row[band * bins // BANDS : (band + 1) * bins // BANDS], single(0)
            for f in range(len(part)):
                held += min(part[f], single(1))
            total[index, band] = held
