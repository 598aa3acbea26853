"""Logarithm, power and sine of lanes in single precision, to about five digits."""

from ..._compiler.jit import inlined
from ..._compiler.lanes import Lanes, frexp, maximum, minimum, rounded


@inlined
def log2(values: Lanes) -> Lanes:
    """For values above 0."""
    rest, exponent = frexp(values)
    ratio = (rest - 1.0) / (rest + 1.0)
    square = ratio * ratio
    return exponent + ratio * (2.8853913 + square * (0.9614706 + square * 0.5989739))


@inlined
def power(values: Lanes, exponent: int) -> Lanes:
    """For an exponent from 1 to 15."""
    square = values * values
    fourth = square * square
    result = values if exponent & 1 else 0.0 * values + 1.0
    if exponent & 2:
        result *= square
    if exponent & 4:
        result *= fourth
    if exponent & 8:
        result *= fourth * fourth
    return result


@inlined
def sine(turns: Lanes) -> Lanes:
    """sin(2π turns)."""
    turns -= rounded(turns)
    turns = maximum(minimum(turns, 0.5 - turns), -0.5 - turns)
    square = turns * turns
    return turns * (6.283164 + square * (-41.337142 + square * (81.340769 - square * 70.993433)))
