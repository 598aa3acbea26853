"""Arrays that hold eight frequencies side by side, so that one instruction works on all of them.

Each is (blocks, ..., 8) if real, or (blocks, ..., 16) with the real parts first. A kernel takes one
block at a time and sees an array of `Lanes`, so it reads like the code for one frequency.
"""

# Numba's decorators have no types.
# mypy: allow-untyped-decorators

import math
from functools import reduce
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from ..._compiler.lanes import LANES, LanesType
from ..._types import Floats, Matrices

REAL, COMPLEX = LANES, 2 * LANES


def new_blocks(frequencies: int, *shape: int) -> Floats:
    """Zeros that start at a cache line. `shape` ends in REAL or COMPLEX."""
    shape = -(-frequencies // LANES), *shape
    size = math.prod(shape)
    memory = np.zeros(size + LANES)
    first = -memory.__array_interface__["data"][0] // 8 % LANES
    return memory[first : first + size].reshape(shape)


def to_blocks(values: Matrices) -> Floats:
    """From real or complex (frequencies, ...). The lanes past the last frequency hold 0."""
    parts = [values.real, values.imag] if np.iscomplexobj(values) else [values]
    blocks = new_blocks(len(values), *values.shape[1:], LANES * len(parts))
    by_lane = np.moveaxis(blocks, -1, 1)
    block, lane = np.divmod(np.arange(len(values)), LANES)
    for index, part in enumerate(parts):
        by_lane[block, lane + index * LANES] = part
    return blocks


def from_blocks(blocks: Floats) -> Matrices:
    """(frequencies, ...), with those of the last block's spare lanes."""
    if blocks.shape[-1] == COMPLEX:
        blocks = blocks[..., :LANES] + 1j * blocks[..., LANES:]
    by_lane = blocks.transpose(0, -1, *range(1, blocks.ndim - 1))
    return by_lane.reshape(LANES * len(blocks), *blocks.shape[1:-1])


def _one_block(blocks: Any, index: Any, parts: int) -> Any:
    if blocks.layout != "C" or blocks.dtype != types.float64:
        return None
    kind = types.Array(LanesType(False, parts), blocks.ndim - 2, "C", aligned=False)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = context.make_array(blocks)(context, builder, values[0])
        view = context.make_array(kind)(context, builder)
        shape, strides = (cgutils.unpack_tuple(builder, v) for v in (whole.shape, whole.strides))
        offset = builder.mul(values[1], strides[0])
        data = cgutils.pointer_add(builder, whole.data, offset, view.data.type)
        populate_array(view, data, shape[1:-1], strides[1:-1], 8 * LANES * parts, None)
        return view._getvalue()

    return kind(blocks, types.intp), lower


@intrinsic
def reals(typer: Any, blocks: Any, index: Any) -> Any:
    """`blocks[index]`, as an array of real lanes."""
    return _one_block(blocks, index, 1)


@intrinsic
def complexes(typer: Any, blocks: Any, index: Any) -> Any:
    """`blocks[index]`, as an array of complex lanes."""
    return _one_block(blocks, index, 2)


@intrinsic
def product(typer: Any, lanes: Any) -> Any:
    """The product of real lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = builder.extract_value(values[0], 0)
        numbers = (builder.extract_element(vector, cgutils.int32_t(n)) for n in range(LANES))
        return reduce(builder.fmul, numbers)

    return types.float64(lanes), lower
