"""The cells that a source holds, and their sums."""

from ..._compiler.jit import subroutine
from ..._compiler.lanes import SINGLE_LANES, minimum, total, zeros
from ..._compiler.memory import load, store
from .work import BANDS, Work


@subroutine
def fill_mask(work: Work, k: int, place: int) -> tuple[float, float]:
    """The E-step for source `k`, after `weigh`, into that `place` of `activity`, and `masks`.

    With the spare component, whose ratios mean nothing, it sums the weights of all cells.

    Returns:
        Its power, and the weight of its cells that rose sharply.
    """
    frames, blocks, odds = work.frames, work.blocks, 1 / work.shares[k] - 1
    power = sharp = zeros(SINGLE_LANES)
    for index in range(frames):
        t, out = (work.slot + index) % frames, place * frames + index
        first = second = third = fourth = zeros(SINGLE_LANES)
        for block in range(blocks):
            cell, f = block * frames + t, block * SINGLE_LANES
            held = weight = minimum(load(work.weight, cell), 1.0)
            if k < work.components:
                ratio = load(work.ratios, k * blocks * frames + cell)
                posterior = ratio / (ratio + odds * load(work.mix, cell))
                store(work.masks, (out - frames) * blocks * SINGLE_LANES + f, posterior)
                held, square = posterior * weight, weight * weight
                power += load(work.power, cell) * held / (weight + 1e-9)
                sharp += held * (square * square) * (square * square)
            first += held * load(work.bands, (0, f))
            second += held * load(work.bands, (1, f))
            third += held * load(work.bands, (2, f))
            fourth += held * load(work.bands, (3, f))
        work.activity[out * BANDS], work.activity[out * BANDS + 1] = total(first), total(second)
        work.activity[out * BANDS + 2], work.activity[out * BANDS + 3] = total(third), total(fourth)
    return total(power) / frames, total(sharp)
