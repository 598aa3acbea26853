"""The Python side of the solver: one call into the kernels for each window."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import cast

import numpy as np
from numba import types

from ..._compiler.jit import kernel
from ..._compiler.memory import Buffer
from ..._errors import SettingsError
from ..._types import AnyComplexes, Complexes, Floats
from ..estimate import Estimate
from ..problem import Problem
from ..window import check_finite, check_size
from .correlated import restore_prior
from .grid import coarse_grid
from .layout import capacity_for, lay_out
from .newton import refine
from .projection import load_window
from .report import FIELDS, report
from .search import DONE, advance, begin
from .work import LAYOUT, work_in

# Returns the number of sources, or -1 if the window was not taken; σ²; iterations; converged.
_Fit = Callable[[Buffer, Complexes, Floats, bool], tuple[int, float, int, bool]]

_new, _set, _empty = object.__new__, object.__setattr__, np.empty


@cache
def _compiled() -> _Fit:
    """The kernel's entry point, which takes any strides and trusts its caller for the types."""

    # Giving up the interpreter's lock for microseconds can cost milliseconds to get it back.
    @kernel(nogil=False, _nrt=False)
    def fit(
        buffer: Buffer, window: Complexes, out: Floats, cold: bool
    ) -> tuple[int, float, int, bool]:
        work = work_in(buffer)
        if not load_window(work, window):
            return -1, 0.0, 0, True
        if cold:
            work.count = 0
        tolerance = begin(work)
        while tolerance != DONE:
            refine(work, tolerance)
            tolerance = DONE if work.unshrunk else advance(work, tolerance)
        restore_prior(work, 1)
        shown = report(work, out)
        restore_prior(work, 4)
        return shown, work.noise, work.iterations, work.converged != 0

    window = types.Array(types.complex128, 2, "A", readonly=True, aligned=False)
    signature = (types.uint8[::1], window, types.float64[::1], types.boolean)
    return cast(_Fit, fit.compile(signature))  # type: ignore[attr-defined]


class NarrowbandSolver:
    """The `fast` solver for one frequency."""

    def __init__(self, problem: Problem) -> None:
        sensors, wanted = len(problem.region.positions), problem.settings.num_sources or 0
        if wanted >= sensors:
            raise SettingsError(
                f"num_sources is {wanted}, but at one frequency {sensors} sensors can find at "
                f"most {sensors - 1}. Ask for fewer, or leave num_sources out to have them counted."
            )
        self._problem = problem
        self._grid = coarse_grid(problem)
        self._has_elevation = problem.region.has_elevation
        capacity = capacity_for(problem)
        self._weights = slice(FIELDS * capacity, None)
        self._rows = [
            tuple(slice(row * capacity, row * capacity + count) for row in range(FIELDS))
            for count in range(capacity + 1)
        ]
        self._buffer: Buffer = np.empty(0, dtype=np.uint8)
        self._shape: tuple[int, ...] = ()
        self._room = self._out_size = 0
        self._cold = True
        _compiled()

    def solve(self, snapshots: AnyComplexes, overlap: int = 0) -> Estimate:
        return self.solve_plain(np.asarray(snapshots[0], dtype=np.complex128))

    def solve_plain(self, window: Complexes) -> Estimate:
        """Fit (sensors, snapshots), which must be a complex128 array."""
        if window.shape != self._shape:
            self._make_room(window.shape)
        out = _empty(self._out_size)
        count, noise, iterations, converged = _compiled()(self._buffer, window, out, self._cold)
        if count < 0:
            return self._solve_extreme(window)
        self._cold = False
        azimuth, azimuth_std, power, evidence, elevation, elevation_std = self._rows[count]
        has_elevation = self._has_elevation
        # A frozen dataclass's own __init__ would take a quarter of the whole call.
        estimate = _new(Estimate)
        _set(
            estimate,
            "__dict__",
            {
                "azimuth_deg": out[azimuth],
                "elevation_deg": out[elevation] if has_elevation else None,
                "azimuth_std_deg": out[azimuth_std],
                "elevation_std_deg": out[elevation_std] if has_elevation else None,
                "power": out[power],
                "evidence": out[evidence],
                "noise_variance": noise,
                "weights": out[self._weights],
                "iterations": iterations,
                "converged": converged,
            },
        )
        return estimate

    def reset(self) -> None:
        self._cold = True

    def _make_room(self, shape: tuple[int, ...]) -> None:
        check_size((1, *shape), (1, len(self._problem.region.positions)))
        length = shape[1]
        if length > self._room:
            room = max(length, 2 * self._room)
            buffer = lay_out(self._problem, self._grid, room)
            if self._room:
                count = LAYOUT.view(buffer, "count")[...] = int(LAYOUT.view(self._buffer, "count"))
                LAYOUT.view(buffer, "sources", count)[...] = LAYOUT.view(
                    self._buffer, "sources", count
                )
            self._buffer, self._room = buffer, room
        self._shape, self._out_size = shape, self._weights.start + length

    def _solve_extreme(self, window: Complexes) -> Estimate:
        """Refuse NaN, find nothing in silence, and rescale values whose squares do not fit."""
        check_finite(window)
        largest = float(max(np.abs(window.real).max(), np.abs(window.imag).max()))
        if largest:
            unit = math.sqrt(largest)
            estimate = self.solve_plain(window / unit / unit)
            with np.errstate(over="ignore"):
                power = estimate.power * largest * largest
            noise = estimate.noise_variance * largest * largest
            return replace(estimate, power=power, noise_variance=noise)
        none = np.empty(0)
        return Estimate(
            azimuth_deg=none,
            elevation_deg=none if self._has_elevation else None,
            azimuth_std_deg=none,
            elevation_std_deg=none if self._has_elevation else None,
            power=none,
            evidence=none,
            noise_variance=0.0,
            weights=np.zeros(window.shape[1]),
            iterations=0,
            converged=True,
        )
