"""The share of the cells that each noise and each source holds."""

import math
from typing import Any

from ..._types import Floats, Floats32
from ..jit import inlined, kernel
from .arithmetic import exp2, log2, single
from .cells import Cells
from .model import SOURCE_FRACTION, Model

_LEAST_NOISE_SHARE = 0.02
_MOST_SHARE = 0.98


@inlined
def likelihood_ratio(model: Model, real: float, imag: float) -> Any:
    """For Σ = I + γ a aᴴ against I, with the cell's scale unknown, given aᴴz for unit a and z."""
    rest = single(1) - single(SOURCE_FRACTION) * (real * real + imag * imag)
    return exp2(model.offset - model.sharpness * log2(rest))


@inlined
def mix_without(cells: Cells, shares: Floats, skipped: int, mix: Floats32) -> None:
    """The (frames, bins) likelihood ratio of the mixture of all other components."""
    total = 0.0
    for component in range(len(shares)):
        total += shares[component] if component != skipped else 0.0
    for t in range(len(mix)):
        for f in range(mix.shape[1]):
            mix[t, f] = 1e-20
        for component in range(len(shares)):
            if component != skipped and shares[component] > 0:
                share = single(shares[component] / total)
                for f in range(mix.shape[1]):
                    mix[t, f] += share * cells.ratios[component, t, f]


@inlined
def best_share(ratio: Floats32, mix: Floats32, weight: Floats32, share: float) -> float:
    """The share to give a component beside `mix`, by Newton steps on a concave likelihood."""
    for _ in range(8):
        slope, curvature, now = single(0), single(1e-9), single(share)
        for t in range(len(mix)):
            for f in range(mix.shape[1]):
                excess = ratio[t, f] - mix[t, f]
                score = excess / (mix[t, f] + now * excess)
                slope += weight[t, f] * score
                curvature += weight[t, f] * score * score
        last = share
        share = min(max(last + slope / curvature, last / 4, 1e-3), (1 + last) / 2, _MOST_SHARE)
        if abs(share - last) < 0.05 * last:
            break
    return share


@inlined
def gain_of(ratio: Floats32, mix: Floats32, weight: Floats32, share: float) -> float:
    """The log-likelihood that a component adds to `mix`."""
    bits, now = single(0), single(share)
    for t in range(len(mix)):
        for f in range(mix.shape[1]):
            bits += weight[t, f] * log2(single(1) - now + now * ratio[t, f] / mix[t, f])
    return float(bits * math.log(2))


@inlined
def give_share(shares: Floats, component: int, share: float) -> None:
    """Set one share, and scale the others to fill the rest."""
    shares[component] = 0
    total = 0.0
    for other in range(len(shares)):
        total += shares[other]
    for other in range(len(shares)):
        shares[other] *= (1 - share) / total
    shares[component] = share


@kernel(_nrt=False)
def update_priors(cells: Cells, shares: Floats, noises: int, mix: Floats32) -> None:
    """Two steps of expectation-maximisation on all shares. The first `noises` never vanish."""
    for _ in range(2):
        mix_without(cells, shares, len(shares), mix)
        for t in range(len(mix)):
            for f in range(mix.shape[1]):
                mix[t, f] = cells.weight[t, f] / mix[t, f]
        total = 0.0
        for component in range(len(shares)):
            if shares[component] > 0:
                held = single(1e-6)
                for t in range(len(mix)):
                    for f in range(mix.shape[1]):
                        held += cells.ratios[component, t, f] * mix[t, f]
                shares[component] *= held
                total += shares[component]
        for component in range(len(shares)):
            least = _LEAST_NOISE_SHARE if component < noises else 0.0
            shares[component] = max(shares[component] / total, least)
