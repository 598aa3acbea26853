"""Searches for the scale at which an array's positions explain the sound best."""

import math
from collections.abc import Iterable

import numpy as np

from .._arrays.positions import distances
from .._types import Floats
from .fit import Fit, Fitter
from .sounds import sounds_in

# What positions are multiplied by to mend each mistake.
MISTAKES = {
    0.001: "millimetres were given as metres",
    0.01: "centimetres were given as metres",
    0.0254: "inches were given as metres",
    0.1: "millimetres were given as centimetres, or a decimal point slipped",
    1 / 2.54: "centimetres were given as inches",
    0.5: "a diameter was given as the radius",
    2.0: "a radius was given as the diameter",
    2.54: "inches were given as centimetres",
    10.0: "centimetres were given as millimetres, or a decimal point slipped",
    100.0: "metres were given as centimetres",
    1000.0: "metres were given as millimetres",
}
_NEAR_A_MISTAKE = 1.2


def best_factor(fitter: Fitter, places: Floats, factors: Iterable[float]) -> tuple[float, Fit]:
    """The best of these factors on `places`, and its fit.

    In a dead room, a flat array that is too large fits as well as the true one, with every source
    raised toward its axis. Such ties go to the size that leaves the sources nearly level.
    """

    def cost(trial: tuple[float, Fit]) -> float:
        fit = trial[1]
        sounds = sounds_in(fit, np.ones(len(fit.misfits), dtype=bool))
        length = max((np.linalg.norm(sound.direction) for sound in sounds), default=0.0)
        return fit.misfit * (1 + 0.03 * abs(math.log(max(float(length), 0.05))))

    return min(((factor, fitter.fit(factor * places)) for factor in factors), key=cost)


def audible_factors(fitter: Fitter, places: Floats) -> list[float]:
    """From an array a twentieth of the shortest wavelength across, to the largest a frame holds."""
    crossing_s = distances(places).max() / fitter.wave_speed
    top_hz = fitter.coherence.frequencies_hz[-1]
    return [float(cycles / top_hz / crossing_s) for cycles in np.geomspace(0.05, 25, 22)]


def named_factor(factor: float) -> float:
    """The factor of a known mistake, if one is near, and otherwise `factor` to two figures."""
    nearest = min(MISTAKES, key=lambda known: abs(math.log(known / factor)))
    return (
        nearest
        if 1 / _NEAR_A_MISTAKE < nearest / factor < _NEAR_A_MISTAKE
        else float(f"{factor:.2g}")
    )
