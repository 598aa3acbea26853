"""Moves one source off the grid by Newton steps, and says what it adds to the others."""

import math

from ..._types import Floats, Floats32
from ..jit import inlined, kernel
from .arithmetic import single
from .cells import Cells
from .lookup import ANGLES, turn
from .mixture import best_share, gain_of, give_share, likelihood_ratio, mix_without
from .model import MOST_SLOWNESS, SOURCE_FRACTION, Model
from .wavefront import CURVATURE, Wavefront, differentiate, project, steer

_CURVATURE_PRIOR = 1.0  # the inverse variance of a wavefront's curvature, in m²
_SETTLED = 0.15  # in grid steps
_BOUND, _SPREAD, _SOLVED = range(3)


@kernel(_nrt=False)
def settle(
    component: int,
    place: Floats,
    frames: tuple[int, int],
    steps: int,
    least_gain: float,
    model: Model,
    cells: Cells,
    shares: Floats,
    mix: Floats32,
    work: Wavefront,
) -> tuple[float, float, int]:
    """Move `place` to its peak in the `frames`, which are a first slot and a count.

    With a `least_gain` the source's share is fitted too, and it gives up below that gain. With
    −1, `mix` must be as `weigh` left it, and the source's ratios and share stay as they are.

    Returns:
        The gain, the variance of the slowness, and the steps taken.
    """
    (slot, count), gain, variance = frames, 0.0, 1.0
    row = component if least_gain >= 0 else len(shares)
    for taken in range(steps):
        fill_ratios(row, place, slot, count, model, cells, work)
        if least_gain >= 0:
            gain = weigh(component, cells, shares, mix)
            if gain < least_gain:
                return gain, variance, taken
        moved, variance = _step(row, place, shares[component], slot, count, model, cells, mix, work)
        if moved < _SETTLED:
            return gain, variance, taken + 1
    return gain, variance, steps


@kernel(_nrt=False)
def fill_ratios(
    component: int,
    place: Floats,
    slot: int,
    count: int,
    model: Model,
    cells: Cells,
    work: Wavefront,
) -> None:
    """Fill in the ratios of a source at `place`, for `count` frames from `slot` on."""
    steer(model, place, work)
    product = work.products[0]
    for index in range(count):
        t = (slot + index) % len(cells.unit)
        project(work.vectors[0], cells.unit[t], product)
        ratio = cells.ratios[component, t]
        for f in range(len(ratio)):
            ratio[f] = likelihood_ratio(model, product[0, f], product[1, f])


@inlined
def weigh(component: int, cells: Cells, shares: Floats, mix: Floats32) -> float:
    """Give a source its best share, and return its gain. `mix` is left with the others' ratio."""
    mix_without(cells, shares, component, mix)
    ratio = cells.ratios[component]
    share = best_share(ratio, mix, cells.weight, max(shares[component], 0.02))
    give_share(shares, component, share)
    return gain_of(ratio, mix, cells.weight, share)


@inlined
def _step(
    component: int,
    place: Floats,
    share: float,
    slot: int,
    count: int,
    model: Model,
    cells: Cells,
    mix: Floats32,
    work: Wavefront,
) -> tuple[float, float]:
    """Move `place` uphill on `count` frames from `slot` on, after `fill_ratios` and `weigh`.

    Returns:
        How far it moved, in grid steps, and the variance of its slowness.
    """
    differentiate(model, place, work)
    _sum_slopes(cells.ratios[component], single(share), slot, count, model, cells, mix, work)
    system, freedom, dimensions = work.system, model.freedom, model.dimensions
    if freedom > dimensions:
        system[_BOUND, dimensions, dimensions] += _CURVATURE_PRIOR
        system[_BOUND, dimensions, freedom] -= _CURVATURE_PRIOR * place[CURVATURE]
    # Far from the peak a Newton step overshoots, and the bound on the Hessian takes over.
    trust = 1.0
    while not _solve(system, trust) and trust > 0:
        trust -= 0.25
    moves, variance, size = system[_SOLVED, :, freedom], 0.0, 1e-12
    for axis in range(dimensions):
        size += moves[axis] ** 2
        variance = max(variance, 1 / system[_SOLVED, axis, axis])
    scale = min(1.0, model.spacing / math.sqrt(size))
    if model.lookup.kind == ANGLES:
        up = scale * moves[1] if dimensions == 2 else 0.0
        return turn(model.lookup, place, scale * moves[0], up) / model.spacing, variance
    if freedom > dimensions:
        curvature = place[CURVATURE] + scale * moves[dimensions]
        place[CURVATURE] = min(max(curvature, 0.0), model.most_curvature)
    length = 1e-12
    for axis in range(dimensions):
        length += (place[axis] + scale * moves[axis]) ** 2
    length = math.sqrt(length)
    least = 1 / MOST_SLOWNESS if dimensions == 3 else 0.0
    fit, moved = min(max(length, least), MOST_SLOWNESS) / length, 0.0
    for axis in range(dimensions):
        there = (place[axis] + scale * moves[axis]) * fit
        moved += (there - place[axis]) ** 2
        place[axis] = there
    return math.sqrt(moved) / model.spacing, variance


@inlined
def _sum_slopes(
    ratio: Floats32,
    share: float,
    slot: int,
    count: int,
    model: Model,
    cells: Cells,
    mix: Floats32,
    work: Wavefront,
) -> None:
    """The gradient, and the Hessian as a bound less the spread of the cells' gradients."""
    freedom, system, products = model.freedom, work.system, work.products
    slopes, stiffness, spread = work.rows, work.rows[freedom], work.rows[freedom + 1]
    bins, pull = len(spread), work.plain[1, 0, 0]
    for f in range(bins):
        stiffness[f] = 0
    for i in range(freedom):
        for j in range(freedom + 1):
            system[_BOUND, i, j] = system[_SPREAD, i, j] = 0
    steepness = single(2 * SOURCE_FRACTION) * model.sharpness
    for index in range(count):
        t = (slot + index) % len(mix)
        for i in range(freedom + 1):
            project(work.vectors[i], cells.unit[t], products[i])
        real, imag, weight = products[0, 0], products[0, 1], cells.weight[t]
        for f in range(bins):
            own = share * ratio[t, f]
            spread[f] = own / (own + (single(1) - share) * mix[t, f])
        for f in range(bins):
            fit, owned = real[f] * real[f] + imag[f] * imag[f], spread[f]
            steep = steepness / (single(1) - single(SOURCE_FRACTION) * fit)
            pulled = weight[f] * owned * steep
            pull[f] = pulled
            stiffness[f] += pulled * fit
            spread[f] = pulled * steep * (single(1) - owned + single(1) / model.sharpness)
        for i in range(freedom):
            total = single(0)
            for f in range(bins):
                slopes[i, f] = real[f] * products[1 + i, 0, f] + imag[f] * products[1 + i, 1, f]
                total += pull[f] * slopes[i, f]
            system[_BOUND, i, freedom] += total
            for j in range(i + 1):
                total = single(0)
                for f in range(bins):
                    total += spread[f] * slopes[i, f] * slopes[j, f]
                system[_SPREAD, i, j] += total
    for i in range(freedom):
        for j in range(i + 1):
            project(work.vectors[1 + i], work.vectors[1 + j], products[0])
            total = single(0)
            for f in range(bins):
                total += stiffness[f] * products[0, 0, f]
            system[_BOUND, i, j] = system[_BOUND, j, i] = total
            system[_SPREAD, j, i] = system[_SPREAD, i, j]


@inlined
def _solve(system: Floats, trust: float) -> bool:
    """Eliminate in bound − trust × spread. False if a step could overshoot."""
    size, solved, sound = system.shape[1], system[_SOLVED], True
    for i in range(size):
        for j in range(size + 1):
            solved[i, j] = system[_BOUND, i, j] - trust * system[_SPREAD, i, j]
    for i in range(size):
        sound = sound and solved[i, i] > 0.6 * system[_BOUND, i, i]
        solved[i, i] = max(solved[i, i], 0.01 * system[_BOUND, i, i], 1e-6)
        for row in range(size):
            if row != i:
                factor = solved[row, i] / solved[i, i]
                for j in range(i, size + 1):
                    solved[row, j] -= factor * solved[i, j]
    for i in range(size):
        solved[i, size] /= solved[i, i]
    return sound
