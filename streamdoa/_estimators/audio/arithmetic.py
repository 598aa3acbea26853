"""Logarithm, power and sine to about five digits, in a form that the compiler can vectorise."""

from typing import Any

import numpy as np

from ..jit import inlined

# Numba widens to 64 bits unless each constant and each step says otherwise.
single: Any = np.float32
_word: Any = np.int32

_ROOT_HALF_BITS = 0x3F3504F3
_FRACTION_BITS = 23


@inlined
def log2(value: float) -> Any:
    """For a value above 0."""
    bits = single(value).view(np.int32)
    exponent = _word(_word(bits - _word(_ROOT_HALF_BITS)) >> _word(_FRACTION_BITS))
    rest = _word(bits - _word(exponent << _word(_FRACTION_BITS))).view(np.float32)
    ratio = (rest - single(1)) / (rest + single(1))
    square = ratio * ratio
    series = single(2.8853913) + square * (single(0.9614706) + square * single(0.5989739))
    return single(exponent) + ratio * series


@inlined
def exp2(value: float) -> Any:
    """For a value from −126 to 127."""
    whole = np.floor(value + single(0.5))
    rest = value - whole
    series = single(0.2402235) + rest * (single(0.0558383) + rest * single(0.0096664))
    scale = _word(_word(_word(whole) + _word(127)) << _word(_FRACTION_BITS)).view(np.float32)
    return scale * (single(1) + rest * (single(0.6931367) + rest * series))


@inlined
def sine(turns: float) -> Any:
    """sin(2π turns)."""
    turns = turns - np.floor(turns + single(0.5))
    turns = max(min(turns, single(0.5) - turns), single(-0.5) - turns)
    square = turns * turns
    series = single(-41.337142) + square * (single(81.340769) - square * single(70.993433))
    return turns * (single(6.283164) + square * series)
