"""The share of the cells that each noise and each source holds."""

import math

from ..._compiler.jit import inlined, subroutine
from ..._compiler.lanes import SINGLE_LANES, Lanes, inner, maximum, minimum, total, zeros
from ..._compiler.memory import load, store
from .arithmetic import log2, power
from .wavefront import project, vector_row
from .work import Work

# A source's cell has this share of its power in the source, γ / (γ + σ²). The rest allows for
# reverberation, other talkers and errors of steering, so no fit is trusted beyond 10 dB.
SOURCE_FRACTION = 0.9

_LEAST_NOISE_SHARE = 0.02
_MOST_SHARE = 0.98


@inlined
def base(product: Lanes, least: float) -> Lanes:
    """The Nth root of the likelihood ratio for Σ = I + γ a aᴴ against I, the cell's scale unknown.

    It takes aᴴz for unit a and z, and its own value where that is 0.
    """
    return least / (1.0 - SOURCE_FRACTION * inner(product, product))


@subroutine
def fill_ratios(work: Work, k: int, slot: int, count: int) -> None:
    """Fill in the likelihood ratios of source `k`, for `count` frames from `slot` on."""
    frames, sensors, ratios, vectors = work.frames, work.sensors, work.ratios, work.vectors
    unit, least, sharpness = work.unit, work.least_base, work.sharpness
    for block in range(work.blocks):
        vector, own = vector_row(work, k, block), k * work.blocks * frames
        for t in range(slot, slot + count):
            cell = block * frames + (t if t < frames else t - frames)
            product = project(vectors, vector, unit, cell * sensors, sensors)
            store(ratios, own + cell, power(base(product, least), sharpness))


@subroutine
def mix_without(work: Work, skipped: int) -> None:
    """Fill in `mix` for all components but one, whose share goes to the others."""
    shares, ratios, mix, cells = work.shares, work.ratios, work.mix, work.blocks * work.frames
    drop(work, skipped)
    first = zeros(SINGLE_LANES) + shares[0]
    for cell in range(cells):
        store(mix, cell, first)
    for k in range(1, work.components):
        share = shares[k]
        for cell in range(cells if share > 0 else 0):
            store(mix, cell, load(mix, cell) + share * load(ratios, k * cells + cell))


@subroutine
def drop(work: Work, skipped: int) -> None:
    """Give the share of one component, which may be the spare one, to the others."""
    shares, whole = work.shares, 0.0
    shares[skipped] = 0.0
    for k in range(work.components):
        whole += shares[k]
    for k in range(work.components):
        shares[k] /= whole


@subroutine
def weigh(work: Work, k: int) -> float:
    """Give a source its best share, by Newton steps on a concave likelihood.

    Returns:
        The log-likelihood that it adds to the others, whose ratio is left in `mix`.
    """
    shares, weights, mix, cells = work.shares, work.weight, work.mix, work.blocks * work.frames
    ratios, share = work.ratios, maximum(shares[k], 0.02)
    mix_without(work, k)
    for _ in range(8):
        slope = curvature = zeros(SINGLE_LANES)
        for cell in range(cells):
            rest = load(mix, cell)
            more = load(ratios, k * cells + cell) - rest
            score = more / (rest + share * more)
            slope += load(weights, cell) * score
            curvature += load(weights, cell) * score * score
        last, least = share, maximum(share / 4, 1e-3)
        share = maximum(last + total(slope) / (total(curvature) + 1e-9), least)
        share = minimum(share, minimum((1 + last) / 2, _MOST_SHARE))
        if 0.95 * last < share < 1.05 * last:
            break
    for other in range(work.components):
        shares[other] *= 1 - share
    shares[k], bits = share, zeros(SINGLE_LANES)
    for cell in range(cells):
        odds = load(ratios, k * cells + cell) / load(mix, cell)
        bits += load(weights, cell) * log2((1 - share) + share * odds)
    return float(total(bits)) * math.log(2)


@subroutine
def update_priors(work: Work) -> None:
    """One step of expectation-maximisation on all shares. Those of the noises never vanish."""
    shares, ratios, mix, cells = work.shares, work.ratios, work.mix, work.blocks * work.frames
    weights = work.weight
    mix_without(work, work.components)
    for cell in range(cells):
        store(mix, cell, load(weights, cell) / load(mix, cell))
    for k in range(work.components):
        held = zeros(SINGLE_LANES)
        for cell in range(cells if shares[k] > 0 else 0):
            held += load(ratios, k * cells + cell) * load(mix, cell)
        shares[k] *= total(held) + 1e-6
    drop(work, work.components)
    for k in range(work.whitenings + 1):
        shares[k] = maximum(shares[k], _LEAST_NOISE_SHARE)
