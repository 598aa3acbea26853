"""Short names for NumPy array types, and the formats of raw samples."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Complexes = NDArray[np.complex128]
Complexes64 = NDArray[np.complex64]
AnyComplexes = NDArray[np.complexfloating]
Matrices = NDArray[Any]  # real, or complex where the response or a learned background is

SampleFormat = Literal["u8", "s8", "s16le", "s24le", "s32le", "f32le", "f64le"]
