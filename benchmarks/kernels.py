"""What `lanes` and `memory` gain: the narrowband solver beside itself in plain Numba.

The plain solver is the real one's code with `plain_kernels` put in, and its tables are NumPy arrays
in a StructRef. Compiled again with no reference counts, it shows what `lanes` gains alone.
"""

import sys
import time
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any
from unittest import mock

import numba
import numpy as np
from numba.core.runtime.context import NRTContext
from numba.experimental import structref
from threadpoolctl import threadpool_limits

from streamdoa import Array, Estimator, simulate
from streamdoa._compiler.jit import _FAST_MATH
from streamdoa._estimators import mismatch as rules
from streamdoa._estimators.narrowband import (
    correlated,
    gains,
    mismatch,
    newton,
    report,
    search,
    solver,
    sphere,
    weights,
)
from streamdoa._estimators.narrowband.layout import _shapes
from streamdoa._estimators.narrowband.work import LAYOUT, Work

from . import plain_kernels

ROUNDS, WINDOWS = 20, 200
INLINED = {"phasor", "load", "store", "from_column", "zeros", "total", "inner", "if_above", "_copy"}
INLINED |= {"dot", "tangents", "to_user", "_on_sphere", "moved", "phase_variance"}
INLINED |= {"explained_share", "correlate", "_square", "_freedom", "_strongest", "_unshrink"}
CASES = {
    "N = 20, L = 25, warm": (Array.linear(20, 0.5), 25, False),
    "N = 20, L = 25, cold": (Array.linear(20, 0.5), 25, True),
    "N = 8": (Array.linear(8, 0.5), 25, False),
    "L = 100": (Array.linear(20, 0.5), 100, False),
    "N = 100": (Array.linear(100, 0.5), 25, False),
    "A circle of 20": (Array.circular(20, 1.2), 25, False),
}


@structref.register
class _StructType(numba.types.StructRef):
    pass


class _Struct(structref.StructRefProxy):
    pass


def plain_fields(real: Any, length: int) -> dict[str, Any]:
    """The numbers and tables of a solver that has seen a window, for `plain_kernels`."""
    buffer, kinds = real._buffer, Work.__annotations__
    fields = {name: LAYOUT.view(buffer, name)[()] for name in kinds if kinds[name] in (int, float)}
    sensors, capacity, blocks = fields["sensors"], fields["capacity"], fields["blocks"]
    points, columns = 16 * blocks, capacity * (1 + fields["angles"])
    shapes = _shapes(sensors, capacity, fields["angles"], points, length, False) | {
        "positions": (sensors, 3),
        "spread": (3, 3),
        "basis": (3, 3),
        "lobes": (max(fields["lobe_count"], 2), 4),
        "stretches": (2, 2),
        "sectors": (2, 2),
        "points": (3, 2 * points),
        "open_to_shown": (1, 2 * points),
        "open_to_hidden": (1, 2 * points),
    }
    for name, (rows, size) in shapes.items():
        table = LAYOUT.view(buffer, name, rows)[..., :size].copy()
        table = table[:, 0] + 1j * table[:, 1] if table.ndim == 3 else table
        fields[name] = table[0] if rows == 1 else table
    grid = np.hstack(np.split(fields["dictionary"], blocks))
    return fields | {
        "by_axis": fields["positions"].T.copy(),
        "dictionary": np.hstack([grid.real, grid.imag]),
        "data": np.zeros((sensors, length), complex),
        "model": np.zeros((columns, sensors), complex),
        "table": np.zeros((2 * columns, length), complex),
        "rest": np.zeros(length, complex),
        "probes": np.zeros(2 * sensors * (length + capacity), np.float32),
        "products": np.zeros(4 * points * (length + capacity), np.float32),
        "sums": np.zeros((4, points), np.float32),
    }


def compile_plain(work: _Struct) -> Callable[..., Any]:
    """The solver's entry point, compiled afresh with every name in `plain_kernels` replaced."""
    modules = solver, sphere, gains, weights, newton, report, search, plain_kernels
    modules += correlated, mismatch, rules
    scopes = {module.__name__: dict(vars(module)) for module in modules}

    @cache
    def compiled(function: FunctionType) -> Any:
        options = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cpython_wrapper": True}
        copy = FunctionType(function.__code__, scopes[function.__module__])
        return numba.njit(forceinline=function.__name__ in INLINED, **options)(copy)

    for scope in scopes.values():
        for name in [name for name in scope if not name.startswith("__")]:
            value = getattr(plain_kernels, name, scope[name])
            function = getattr(value, "py_func", value)
            is_kernel = isinstance(function, FunctionType) and function.__module__ in scopes
            scope[name] = compiled(function) if is_kernel else value
    (code,) = (c for c in solver._compiled.__wrapped__.__code__.co_consts if hasattr(c, "co_name"))
    scope = scopes[solver.__name__] | {"work_in": numba.njit(lambda work: work)}
    window = numba.types.Array(numba.complex128, 2, "A", readonly=True, aligned=False)
    signature = numba.typeof(work), window, numba.float64[::1], numba.boolean
    return numba.njit(FunctionType(code, scope)).compile(signature)


def main() -> None:
    entries: list[Callable[..., Any]] = [solver._compiled()]
    print(f"{'µs in the kernels, 3 sources':30}{'as it is':>10}{'plain':>16}{'no counts':>16}")
    for name, (array, length, cold) in CASES.items():
        options = {"wavelength": 1, "snapshots": length, "model": "mvt"}
        windows = [simulate(array, [87, 92, 165], 20, seed=n, **options) for n in range(WINDOWS)]
        estimator = Estimator(array, wavelength=1, num_sources=3)
        estimator.estimate(windows[0])
        real = estimator._solver
        rivals = [plain_fields(real, length) for _ in range(2)]
        if len(entries) == 1:
            structref.define_proxy(_Struct, _StructType, list(rivals[0]))
        works = [real._buffer, *(_Struct(*fields.values()) for fields in rivals)]
        if len(entries) == 1:
            entries.append(compile_plain(works[1]))
            with mock.patch.multiple(NRTContext, incref=mock.Mock(), decref=mock.Mock()):
                entries.append(compile_plain(works[2]))
        spent, outs = np.empty((ROUNDS, 3)), np.zeros((3, real._out_size))
        for round_, index in np.ndindex(spent.shape):
            entry, work, out, start = entries[index], works[index], outs[index], time.process_time()
            for window in windows:
                entry(work, window, out, cold)
            spent[round_, index] = 1e6 * (time.process_time() - start) / WINDOWS
        if not np.allclose(outs, outs[0]):
            sys.exit(f"{name}: the plain solver gives other results.")
        times, ratios = np.median(spent, axis=0), np.median(spent / spent[:, :1], axis=0)
        rest = "".join(f"{times[n]:10.1f}{ratios[n]:5.2f}×" for n in (1, 2))
        print(f"{name:30}{times[0]:10.1f}{rest}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
