"""Explicit vectors for kernels: 8 doubles or 16 singles, real or complex.

The loops of a window are 20 or 30 long. LLVM's vectoriser spends more on entering and leaving such
a loop than on its body, so the kernels pad their rows and say what is a vector. LLVM splits each
into whatever registers the processor has. docs/performance.md says what that gains.
"""

# Numba's decorators have no types.
# mypy: allow-untyped-decorators

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

LANES, SINGLE_LANES = 8, 16
UNPACKED_SCALE = 32767.0 * 65536

# Lanes exist only inside kernels. They take + - * with lanes and numbers, and / by real ones.
Lanes: TypeAlias = Any
Parts: TypeAlias = list[Any]  # LLVM vectors: the real part, then the imaginary one if there is one

_FUSE = ("contract", "nsz")
_ROOT_HALF_BITS = 0x3F3504F3
_WORDS = ir.VectorType(ir.IntType(32), SINGLE_LANES)


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, single: bool, parts: int) -> None:
        self.single, self.parts = single, parts
        super().__init__(f"Lanes(single={single}, parts={parts})")

    @property
    def number(self) -> Any:
        return types.float32 if self.single else types.float64

    @property
    def vector(self) -> Any:
        if self.single:
            return ir.VectorType(ir.FloatType(), SINGLE_LANES)
        return ir.VectorType(ir.DoubleType(), LANES)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.ArrayType(kind.vector, kind.parts))


def split(context: Any, builder: Any, value: Any, kind: Any, like: LanesType) -> Parts:
    """The vectors of lanes, or of a number that is repeated in each lane."""
    if isinstance(kind, LanesType):
        return list(cgutils.unpack_tuple(builder, value, kind.parts))
    numbers = [value]
    if isinstance(kind, types.Complex):
        numbers, kind = cgutils.unpack_tuple(builder, value, 2), kind.underlying_float
    return [_repeat(builder, context.cast(builder, n, kind, like.number), like) for n in numbers]


def _repeat(builder: Any, number: Any, like: LanesType) -> Any:
    first = builder.insert_element(like.vector(None), number, ir.IntType(32)(0))
    zeros = ir.VectorType(ir.IntType(32), like.vector.count)(None)
    return builder.shuffle_vector(first, first, zeros)


def _common(*kinds: Any) -> LanesType | None:
    lanes = [kind for kind in kinds if isinstance(kind, LanesType)]
    if not lanes or not all(isinstance(kind, LanesType | types.Number) for kind in kinds):
        return None
    is_complex = any(isinstance(k, types.Complex) or getattr(k, "parts", 1) == 2 for k in kinds)
    return LanesType(lanes[0].single, 1 + is_complex)


def _lowering(emit: Callable[..., Parts]) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        like = next(kind for kind in signature.args if isinstance(kind, LanesType))
        pairs = zip(values, signature.args, strict=True)
        operands = [split(context, builder, value, kind, like) for value, kind in pairs]
        return cgutils.pack_array(builder, emit(builder, *operands))

    return lower


def _add(builder: Any, left: Parts, right: Parts) -> Parts:
    both = [builder.fadd(a, b, flags=_FUSE) for a, b in zip(left, right, strict=False)]
    return both + left[len(both) :] + right[len(both) :]


def _subtract(builder: Any, left: Parts, right: Parts) -> Parts:
    return _add(builder, left, [builder.fneg(part) for part in right])


def _multiply(builder: Any, left: Parts, right: Parts) -> Parts:
    terms = [builder.fmul(a, b, flags=_FUSE) for a in left for b in right]
    if len(terms) < 4:
        return terms
    return _add(builder, terms[:2], [builder.fneg(terms[3]), terms[2]])


def _divide(builder: Any, left: Parts, right: Parts) -> Parts:
    (divisor,) = right
    return [builder.fdiv(part, divisor) for part in left]


def _choose(comparison: str, builder: Any, left: Parts, right: Parts) -> Parts:
    return [builder.select(builder.fcmp_ordered(comparison, left[0], right[0]), left[0], right[0])]


for _emit, *_operators in (
    (_add, operator.add, operator.iadd),
    (_subtract, operator.sub, operator.isub),
    (_multiply, operator.mul, operator.imul),
    (_divide, operator.truediv),
    (partial(_choose, ">"), np.maximum),  # for functions that also take arrays
):
    for _operator in _operators:
        type_callable(_operator)(lambda context: lambda left, right: _common(left, right))
        for _pair in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
            lower_builtin(_operator, *_pair)(_lowering(_emit))


@infer_getattr
class _RealAndImag(AttributeTemplate):  # type: ignore[misc]
    key = LanesType

    def generic_resolve(self, kind: LanesType, name: str) -> LanesType | None:
        return LanesType(kind.single, 1) if name in ("real", "imag")[: kind.parts] else None


@lower_getattr_generic(LanesType)
def _part(context: Any, builder: Any, kind: LanesType, value: Any, name: str) -> Any:
    return cgutils.pack_array(builder, [builder.extract_value(value, int(name == "imag"))])


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    vector = values[-1].type
    name = f"llvm.{name}.v{vector.count}f{512 // vector.count}"
    kind = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, values, fastmath=("reassoc", "nsz"))


@intrinsic
def zeros(typer: Any, count: Any) -> Any:
    """Real zeros: LANES doubles or SINGLE_LANES singles."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    kind = LanesType(count.literal_value == SINGLE_LANES, 1)
    return kind(count), lambda context, *_: context.get_constant_null(kind)


@intrinsic
def join(typer: Any, real: Any, imag: Any) -> Any:
    """real + j imag."""
    return LanesType(real.single, 2)(real, imag), _lowering(lambda _, a, b: a + b)


@intrinsic
def conj(typer: Any, lanes: Any) -> Any:
    """Complex conjugates."""
    return lanes(lanes), _lowering(lambda builder, a: [a[0], builder.fneg(a[1])])


@intrinsic
def inner(typer: Any, left: Any, right: Any) -> Any:
    """The real part of left × conj(right), lane by lane."""

    def emit(builder: Any, a: Parts, b: Parts) -> Parts:
        return _add(builder, _multiply(builder, a[:1], b[:1]), _multiply(builder, a[1:], b[1:]))

    return LanesType(left.single, 1)(left, right), _lowering(emit)


@intrinsic
def root(typer: Any, lanes: Any) -> Any:
    """Square roots."""
    return lanes(lanes), _lowering(lambda builder, a: [_call(builder, "sqrt", a[0].type, a[0])])


@intrinsic
def rounded(typer: Any, lanes: Any) -> Any:
    """The nearest whole numbers."""
    return lanes(lanes), _lowering(lambda builder, a: [_call(builder, "rint", a[0].type, a[0])])


@intrinsic
def if_above(typer: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where left > right, and `otherwise` in the rest."""

    def emit(builder: Any, a: Parts, b: Parts, yes: Parts, no: Parts) -> Parts:
        return [builder.select(builder.fcmp_ordered(">", a[0], b[0]), yes[0], no[0])]

    return left(left, right, then, otherwise), _lowering(emit)


def _extreme(comparison: str, left: Any, right: Any) -> Any:
    emit = partial(_choose, comparison)

    def of_numbers(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, values[:1], values[1:])[0]

    if kind := _common(left, right):
        return kind(left, right), _lowering(emit)
    return types.float64(types.float64, types.float64), of_numbers


@intrinsic
def maximum(typer: Any, left: Any, right: Any) -> Any:
    """Of real lanes or numbers. For numbers it compiles faster than `max`."""
    return _extreme(">", left, right)


@intrinsic
def minimum(typer: Any, left: Any, right: Any) -> Any:
    return _extreme("<", left, right)


@intrinsic
def frexp(typer: Any, lanes: Any) -> Any:
    """m and e of singles above 0 that are m 2ᵉ, with m from √½ to √2."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits, shift = builder.bitcast(builder.extract_value(values[0], 0), _WORDS), _WORDS(23)
        exponent = builder.ashr(builder.sub(bits, _WORDS(_ROOT_HALF_BITS)), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), lanes.vector)
        parts = mantissa, builder.sitofp(exponent, lanes.vector)
        return cgutils.pack_array(builder, [cgutils.pack_array(builder, [part]) for part in parts])

    return types.UniTuple(lanes, 2)(lanes), lower


@intrinsic
def packed(typer: Any, lanes: Any) -> Any:
    """Complex singles of size up to 1 in 16 bits a part, as lanes that only `unpacked` can read."""

    def emit(builder: Any, parts: Parts) -> Parts:
        real, imag = (
            builder.fptosi(
                _call(builder, "rint", part.type, builder.fmul(part, part.type(32767.0))), _WORDS
            )
            for part in parts
        )
        return [builder.bitcast(builder.add(builder.shl(real, _WORDS(16)), imag), lanes.vector)]

    return LanesType(True, 1)(lanes), _lowering(emit)


@intrinsic
def unpacked(typer: Any, lanes: Any) -> Any:
    """What was `packed`, times `UNPACKED_SCALE`. The real part keeps the other in its last bits."""

    def emit(builder: Any, parts: Parts) -> Parts:
        words = builder.bitcast(parts[0], _WORDS)
        return [builder.sitofp(w, lanes.vector) for w in (words, builder.shl(words, _WORDS(16)))]

    return LanesType(True, 2)(lanes), _lowering(emit)


@intrinsic
def with_lane(typer: Any, lanes: Any, index: Any, number: Any) -> Any:
    """`lanes` with a real `number` at `index`. An index outside them changes nothing."""

    def emit(builder: Any, old: Parts, at: Parts, new: Parts) -> Parts:
        vector = lanes.vector
        here = builder.fcmp_ordered("==", at[0], vector([float(n) for n in range(vector.count)]))
        return [builder.select(here, *p) for p in zip([*new, vector(None)], old, strict=False)]

    return lanes(lanes, index, number), _lowering(emit)


@intrinsic
def total(typer: Any, lanes: Any) -> Any:
    """The sum of real lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number, vector = lanes.vector.element, builder.extract_value(values[0], 0)
        return _call(builder, "vector.reduce.fadd", number, number(0), vector)

    return lanes.number(lanes), lower
