"""Errors in the sensors' gains and phases: their size, and the phantom sources that they cause.

An error e in the steering vector leaves e x(t) in the residual, with the waveform x of its source.
So the residual is regressed on the strongest waveform, and what noise does not explain is s², the
errors' variance. Here are the rules that both `fast` solvers apply to it. They use no NumPy, so
that kernels can compile them. Powers are at one sensor, over σ², unless they say otherwise.
"""

import math

_DEVIATIONS = 2.5  # by which the regression must beat noise, which it does in 0.6% of windows
_MOST_VARIANCE = 0.05  # about 1 dB and 11°. What needs larger errors than these is a source.
_PHANTOM_EXPONENT = 9.0  # exp(−this) is the chance that errors pass for a source in one beam
_IN_LOBE = 0.5  # of a source's power is its own, at the half-power point of another's beam
_SPREAD, _MOST_SPREAD = 4.0, 0.25  # of the errors' power, and of the strongest source's

# A phantom that stands this far above the errors may be one of several echoes that hide each other.
DOUBTFUL = 5.0


def noise_limit(freedom: float) -> float:
    """What a χ² of 2 × `freedom` degrees seldom passes, over its mean (Wilson-Hilferty)."""
    return (1 - 1 / (9 * freedom) + _DEVIATIONS / (3 * math.sqrt(freedom))) ** 3


def may_be_phantom(own: float, strongest: float, whole: float, sensors: int) -> bool:
    """False if no errors could explain a source. `whole` is the power of all sources."""
    most = min(_PHANTOM_EXPONENT, sensors / 2) * _MOST_VARIANCE * whole
    return own < max(most, _MOST_SPREAD * sensors * strongest)


def phantom_height(
    alone: float,
    own: float,
    shared: float,
    strongest: float,
    coherent: float,
    variance: float,
    sensors: int,
    freedom: float,
    independent: bool,
) -> float:
    """How far a phantom stands above the errors, or -1 if it is a real source.

    Args:
        alone: Its power over the whole array.
        own: The part of that which the other sources' steering vectors could not take up.
        shared: The part of `own` whose waveform the stronger sources explain.
        strongest: The power of the strongest source.
        coherent: The power of all that has the strongest source's waveform.
        variance: s², above 0.
        freedom: The complex dimensions in which s² was measured.
        independent: Whether the rest of `own` would count as a source by itself.
    """
    errors = variance * coherent
    # A bent wavefront also wavers, which looks like more sources within its own main lobe.
    if independent:
        spread = sensors * min(_SPREAD * errors, _MOST_SPREAD * strongest)
        return 0.0 if own < min(_IN_LOBE * alone, spread) else -1.0
    # The quantile of Fisher's F, since s² is measured, and that of χ² for the largest s².
    measured = freedom * math.expm1(_PHANTOM_EXPONENT / freedom) * errors
    most = min(_PHANTOM_EXPONENT, sensors / 2) * _MOST_VARIANCE * coherent
    return -1.0 if shared > min(measured, most) else max(shared / errors, 0.0)
