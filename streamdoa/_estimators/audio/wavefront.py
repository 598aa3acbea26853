"""One source's steering vectors, with their derivatives, and the cells' projections on them."""

import math
from typing import NamedTuple

import numpy as np

from ..._types import Floats, Floats32
from ..jit import inlined
from .arithmetic import sine, single
from .cells import whitened_row
from .lookup import ANGLES, CLOSED_FORM, interpolate, tangent
from .model import Model

CURVATURE = 3  # where a place holds it, after the three parts of the slowness


class Wavefront(NamedTuple):
    """Room to work in. An axis of `freedom` + 1 holds the vector and then its derivatives.

    Attributes:
        plain: (2, 2, sensors, bins): the vector and one derivative, before whitening.
        vectors: (freedom + 1, 2, sensors, bins): whitened. The first has length 1, and the
            others are at right angles to it.
        products: (freedom + 1, 2, bins): their inner products with one frame.
        rows: (freedom + 2, bins).
        system: (3, freedom, freedom + 1): for the Newton step.
        wave: (2, sensors, bins): for a lookup, the plane wave, at the vector's scale.
    """

    plain: Floats32
    vectors: Floats32
    products: Floats32
    rows: Floats32
    system: Floats
    wave: Floats32

    @classmethod
    def room_for(cls, model: Model) -> "Wavefront":
        sensors, bins, freedom = len(model.positions), len(model.cycles), model.freedom
        return cls(
            np.zeros((2, 2, sensors, bins), np.float32),
            np.zeros((freedom + 1, 2, sensors, bins), np.float32),
            np.zeros((freedom + 1, 2, bins), np.float32),
            np.zeros((freedom + 2, bins), np.float32),
            np.zeros((3, freedom, freedom + 1)),
            np.zeros((2, sensors, bins), np.float32),
        )


@inlined
def _lead(model: Model, place: Floats, n: int) -> tuple[float, float, float]:
    """The metres by which sensor `n` leads the centre, and its slopes in p·u and in curvature."""
    along = square = 0.0
    for axis in range(3):
        along += model.positions[n, axis] * place[axis]
        square += model.positions[n, axis] ** 2
    curvature = place[CURVATURE]
    # The sensor's distance from the source, over the centre's.
    distance = math.sqrt(max(1 - curvature * (2 * along - curvature * square), 0.01))
    lead = (2 * along - curvature * square) / (1 + distance)
    return lead, 1 / distance, (lead * lead - square) / (2 * distance)


@inlined
def steer(model: Model, place: Floats, work: Wavefront) -> None:
    """The whitened unit vector in each bin for a source at `place`."""
    plain, vector, scale = work.plain[0], work.vectors[0], work.rows[0]
    sensors, bins = plain.shape[1:]
    for f in range(bins):
        scale[f] = 0
    for n in range(sensors):
        lead = single(_lead(model, place, n)[0])
        for f in range(bins):
            turns = model.cycles[f] * lead
            plain[0, n, f], plain[1, n, f] = sine(turns + single(0.25)), sine(turns)
        if model.lookup.kind != CLOSED_FORM:
            for f in range(bins):
                work.wave[0, n, f], work.wave[1, n, f] = plain[0, n, f], plain[1, n, f]
            interpolate(model.lookup, place, -1, n, plain)
            _multiply(plain, work.wave, n)
        whitened_row(model.whiteners[0], plain, n, vector[0, n], vector[1, n])
        for f in range(bins):
            scale[f] += vector[0, n, f] * vector[0, n, f] + vector[1, n, f] * vector[1, n, f]
    for f in range(bins):
        scale[f] = single(1) / np.sqrt(scale[f])
    for side in range(2):
        for n in range(sensors):
            for f in range(bins):
                vector[side, n, f] *= scale[f]
                plain[side, n, f] *= scale[f] * single(2 * math.pi) * model.cycles[f]
            if model.lookup.kind != CLOSED_FORM:
                for f in range(bins):
                    work.wave[side, n, f] *= scale[f]


@inlined
def _multiply(values: Floats32, factors: Floats32, n: int) -> None:
    """Sensor `n` of two (2, sensors, bins), in place."""
    for f in range(values.shape[2]):
        a, b, x, y = values[0, n, f], values[1, n, f], factors[0, n, f], factors[1, n, f]
        values[0, n, f], values[1, n, f] = a * x - b * y, a * y + b * x


@inlined
def _slope_by_lookup(model: Model, place: Floats, axis: int, n: int, work: Wavefront) -> None:
    """Sensor `n` of the derivative: that of the table, and that of the plane wave."""
    plain, turned, position = work.plain[0], work.plain[1], model.positions[n]
    lever = single(position[axis])
    if model.lookup.kind == ANGLES:
        x, y, z = tangent(place, axis)
        lever = single(position[0] * x + position[1] * y + position[2] * z)
    interpolate(model.lookup, place, axis, n, turned)
    _multiply(turned, work.wave, n)
    for f in range(plain.shape[2]):
        turned[0, n, f] -= lever * plain[1, n, f]
        turned[1, n, f] += lever * plain[0, n, f]


@inlined
def differentiate(model: Model, place: Floats, work: Wavefront) -> None:
    """The derivatives of the vectors that `steer` has just made."""
    plain, turned, vector = work.plain[0], work.plain[1], work.vectors[0]
    sensors, bins = plain.shape[1:]
    along = work.products[0]
    for axis in range(model.freedom):
        slope = work.vectors[1 + axis]
        for n in range(sensors):
            if model.lookup.kind == CLOSED_FORM:
                _, stretch, bend = _lead(model, place, n)
                reach = model.positions[n, axis] * stretch if axis < model.dimensions else bend
                lever = single(reach)
                for f in range(bins):
                    turned[0, n, f], turned[1, n, f] = (
                        -lever * plain[1, n, f],
                        lever * plain[0, n, f],
                    )
            else:
                _slope_by_lookup(model, place, axis, n, work)
            whitened_row(model.whiteners[0], turned, n, slope[0, n], slope[1, n])
        project(vector, slope, along)
        for n in range(sensors):
            for f in range(bins):
                slope[0, n, f] -= along[0, f] * vector[0, n, f] - along[1, f] * vector[1, n, f]
            for f in range(bins):
                slope[1, n, f] -= along[0, f] * vector[1, n, f] + along[1, f] * vector[0, n, f]


@inlined
def project(left: Floats32, right: Floats32, out: Floats32) -> None:
    """leftᴴ right in each bin: from two of (2, sensors, bins) to (2, bins)."""
    real, imag = out[0], out[1]
    for f in range(len(real)):
        real[f] = imag[f] = 0
    for n in range(left.shape[1]):
        a, b, x, y = left[0, n], left[1, n], right[0, n], right[1, n]
        for f in range(len(real)):
            real[f], imag[f] = (
                real[f] + a[f] * x[f] + b[f] * y[f],
                imag[f] + a[f] * y[f] - b[f] * x[f],
            )
