"""Named numbers and tables in one buffer, which kernels pass around as a single pointer.

Inside a kernel, `work.name` is a number or a table. A table takes `[row, column]`, or `[column]`
in its first row, and `load` and `store` move whole lanes. Indices are checked only under
NUMBA_BOUNDSCHECK=1. benchmarks/kernels.py measures this module and `lanes` against plain Numba.
"""

# Numba's decorators have no types.
# mypy: allow-untyped-decorators

import operator
from typing import Any, Protocol, TypeAlias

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
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)
from numpy.typing import NDArray

from .jit import CHECKED
from .lanes import LanesType, split

Buffer: TypeAlias = NDArray[np.uint8]

_LINE = 64  # bytes in a cache line, and in a vector
_BYTE, _WORD = ir.IntType(8), ir.IntType(64)


class Table(Protocol):
    """Doubles."""

    def __getitem__(self, index: int | tuple[int, int], /) -> Any: ...
    def __setitem__(self, index: int | tuple[int, int], value: Any, /) -> None: ...


class ComplexTable(Table, Protocol):
    """Complex doubles."""


class SingleTable(Table, Protocol):
    """Singles."""


class ComplexSingleTable(Table, Protocol):
    """Complex singles."""


class Stack(Table, Protocol):
    """Singles, in rows of one vector each. A lone index is a row, and addressing is cheaper."""


class ComplexStack(Table, Protocol):
    """Complex singles, likewise."""


class _TableType(types.Type):  # type: ignore[misc]
    """Each row holds its real parts, then its imaginary parts if it has any."""

    def __init__(self, single: bool, parts: int, stacked: bool = False) -> None:
        self.lanes, self.stacked = LanesType(single, parts), stacked
        self.item = self.lanes.number
        if parts == 2:
            self.item = types.complex64 if single else types.complex128
        super().__init__(f"Table(single={single}, parts={parts}, stacked={stacked})")


class _WorkType(types.Type):  # type: ignore[misc]
    """`fields` has each one's type, and `slots` its first word in the header."""

    def __init__(self, described: type) -> None:
        self.fields = {name: _KINDS[kind] for name, kind in described.__annotations__.items()}
        self.slots = {name: _WORDS * index for index, name in enumerate(self.fields)}
        super().__init__(f"{described.__module__}.{described.__name__}")


_KINDS = {
    int: types.int64,
    float: types.float64,
    Table: _TableType(False, 1),
    ComplexTable: _TableType(False, 2),
    SingleTable: _TableType(True, 1),
    ComplexSingleTable: _TableType(True, 2),
    Stack: _TableType(True, 1, stacked=True),
    ComplexStack: _TableType(True, 2, stacked=True),
}
# A field's words in the header are a number, or a table's offset and its row's length. With checks,
# they go on to its rows, and the columns that are left in a view of it.
_WORDS = 4 if CHECKED else 2


class Layout:
    """The buffers for a class whose annotations are `int`, `float` and the kinds of `Table`."""

    def __init__(self, described: type) -> None:
        self._type = _WorkType(described)
        self._fields, self._slots = self._type.fields, self._type.slots

    def allocate(self, shapes: dict[str, tuple[int, int]]) -> Buffer:
        """A buffer of zeros, with tables of at least these (rows, columns)."""
        header = np.zeros(_WORDS * len(self._slots), dtype=np.int64)
        size = -(-header.nbytes // _LINE) * _LINE
        for name, (rows, columns) in shapes.items():
            lanes, slot = self._fields[name].lanes, self._slots[name]
            # An odd number of lines keeps the rows of a column from sharing one set of the cache.
            lines = -(-columns // lanes.vector.count) | 1
            width = lines * lanes.vector.count
            header[slot : slot + _WORDS] = (size, width, rows, width)[:_WORDS]
            size += rows * lanes.parts * lines * _LINE
        spare = np.zeros(size + _LINE, dtype=np.uint8)
        buffer = spare[-spare.ctypes.data % _LINE :][:size]
        buffer[: header.nbytes] = header.view(np.uint8)
        return buffer

    def view(self, buffer: Buffer, name: str, rows: int = 1) -> NDArray[Any]:
        """A number as a 0-d array, a real table as (rows, columns), or (rows, 2, columns)."""
        kind, slot = self._fields[name], buffer[8 * self._slots[name] :][:16]
        if not isinstance(kind, _TableType):
            return np.frombuffer(slot, kind.name, 1).reshape(())
        offset, columns = slot.view(np.int64)
        parts = kind.lanes.parts
        table = np.frombuffer(buffer, kind.lanes.number.name, rows * parts * columns, offset)
        return table.reshape((rows, 2, columns) if parts == 2 else (rows, columns))

    def assign(self, buffer: Buffer, name: str, value: Any, first_row: int = 0) -> None:
        """Set a number, or the top left corner of a table."""
        if not isinstance(self._fields[name], _TableType):
            self.view(buffer, name)[...] = value
            return
        value = np.atleast_2d(value)
        corner = self.view(buffer, name, first_row + len(value))[first_row:, ..., : value.shape[1]]
        corner[...] = value if corner.ndim == 2 else np.stack([value.real, value.imag], axis=1)

    def opener(self) -> Any:
        """The function with which a kernel gets the fields that a buffer holds."""

        def work_in(typer: Any, buffer: Any) -> Any:
            def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                return context.make_array(buffer)(context, builder, values[0]).data

            return self._type(buffer), lower

        return intrinsic(work_in)


@register_model(_WorkType)
class _WorkModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _WorkType) -> None:
        super().__init__(manager, kind, _BYTE.as_pointer())


@register_model(_TableType)
class _TableModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _TableType) -> None:
        sizes = [(name, types.int64) for name in ("columns", "rows", "left")[: _WORDS - 1]]
        super().__init__(manager, kind, [("start", types.CPointer(kind.lanes.number)), *sizes])


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _WorkType

    def generic_resolve(self, kind: _WorkType, name: str) -> Any:
        return kind.fields.get(name)


def _keep_loops(builder: Any) -> None:
    """Stop LLVM unrolling this kernel's short loops, which slows both compiling and running."""
    builder.function.attributes.add("optsize")


def _word(builder: Any, work: Any, index: int, kind: Any = _WORD) -> Any:
    _keep_loops(builder)
    return builder.bitcast(builder.gep(work, [_WORD(8 * index)]), kind.as_pointer())


@lower_getattr_generic(_WorkType)
def _get_field(context: Any, builder: Any, layout: _WorkType, work: Any, name: str) -> Any:
    kind, slot = layout.fields[name], layout.slots[name]
    if not isinstance(kind, _TableType):
        return builder.load(_word(builder, work, slot, context.get_value_type(kind)))
    offset, *sizes = (builder.load(_word(builder, work, slot + n)) for n in range(_WORDS))
    start = builder.bitcast(builder.gep(work, [offset]), kind.lanes.vector.element.as_pointer())
    return cgutils.make_anonymous_struct(builder, [start, *sizes])


@lower_setattr_generic(_WorkType)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    layout, given = signature.args
    value = context.cast(builder, values[1], given, layout.fields[name])
    builder.store(value, _word(builder, values[0], layout.slots[name], value.type))


def _require(context: Any, builder: Any, index: Any, size: Any, count: int = 1) -> None:
    """Raise IndexError unless `count` items from `index` on lie within `size`."""
    beyond = builder.icmp_signed(">", builder.add(index, _WORD(count)), size)
    with cgutils.if_unlikely(builder, builder.or_(beyond, cgutils.is_neg_int(builder, index))):
        context.call_conv.return_user_exc(builder, IndexError, ("index is outside the table",))


def _places(context: Any, builder: Any, kind: _TableType, values: Any, item: Any) -> list[Any]:
    """Pointers to the real and the imaginary `item` at [row, column] or [column]."""
    _keep_loops(builder)
    (start, columns, *limits), index = cgutils.unpack_tuple(builder, values[0]), values[1]
    row, column = (_WORD(0), index) if index.type == _WORD else cgutils.unpack_tuple(builder, index)
    if kind.stacked:
        columns = _WORD(kind.lanes.vector.count)
        row, column = (column, row) if index.type == _WORD else (row, column)
    if CHECKED:
        _require(context, builder, row, limits[0])
        _require(context, builder, column, limits[1], getattr(item, "count", 1))
    first = builder.mul(row, builder.mul(columns, _WORD(kind.lanes.parts)))
    real = builder.gep(builder.gep(start, [column]), [first])
    places = [real, builder.gep(real, [columns])][: kind.lanes.parts]
    return [builder.bitcast(place, item.as_pointer()) for place in places]


@type_callable(operator.getitem)
def _type_item(context: Any) -> Any:
    return lambda table, index: table.item if isinstance(table, _TableType) else None


@type_callable(operator.setitem)
def _type_assignment(context: Any) -> Any:
    return lambda table, index, value: types.none if isinstance(table, _TableType) else None


@lower_builtin(operator.getitem, _TableType, types.Any)
def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    places = _places(context, builder, kind, values, kind.lanes.vector.element)
    parts = [builder.load(place) for place in places]
    return cgutils.make_anonymous_struct(builder, parts) if len(parts) == 2 else parts[0]


@lower_builtin(operator.setitem, _TableType, types.Any, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    value = context.cast(builder, values[2], signature.args[2], kind.item)
    places = _places(context, builder, kind, values, kind.lanes.vector.element)
    parts = cgutils.unpack_tuple(builder, value, 2) if len(places) == 2 else [value]
    for part, place in zip(parts, places, strict=True):
        builder.store(part, place)
    return context.get_dummy_value()


@intrinsic
def load(typer: Any, table: Any, index: Any) -> Any:
    """The lanes that start at `index`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = _places(context, builder, table, values, table.lanes.vector)
        return cgutils.pack_array(builder, [builder.load(place, align=4) for place in places])

    return table.lanes(table, index), lower


@intrinsic
def store(typer: Any, table: Any, index: Any, lanes: Any) -> Any:
    """Write lanes from `index` on. Doubles may go into a table of singles."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(table.lanes.vector.element, lanes.vector.count)
        places = _places(context, builder, table, values, vector)
        parts = split(context, builder, values[2], lanes, lanes)
        for part, place in zip(parts, places, strict=True):
            builder.store(builder.fptrunc(part, vector), place, align=4)
        return context.get_dummy_value()

    return types.none(table, index, lanes), lower


@intrinsic
def from_column(typer: Any, table: Any, column: Any) -> Any:
    """A view of `table` that starts at `column`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start, *sizes = cgutils.unpack_tuple(builder, values[0])
        if CHECKED:
            _require(context, builder, values[1], sizes[2], 0)
            sizes[2] = builder.sub(sizes[2], values[1])
        return cgutils.make_anonymous_struct(builder, [builder.gep(start, [values[1]]), *sizes])

    return table(table, column), lower
