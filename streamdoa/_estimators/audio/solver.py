"""The Python side of the solver: one call into the kernels for each window."""

import math
from collections.abc import Callable
from functools import cache
from typing import cast

import numpy as np
from numba import types

from ..._compiler.memory import Buffer
from ..._frontend.background import Background
from ..._messages import quickly
from ..._types import AnyComplexes, Complexes64, Floats32
from ..problem import Problem
from .clutter import ClutterMap
from .layout import capacity_for, hear_only_over, lay_out, padded
from .lookup import lookup_for
from .model import model_for
from .report import AudioEstimate, Component, Reporter
from .search import FOUND_FIELDS, KEPT_EVIDENCE, fit
from .work import BANDS, EVIDENCE, FREE, KEPT, LAYOUT, STATE

_LEARNING_WINDOWS, _LEARNED_FAVOUR = 12, 3.0

_Fit = Callable[[Buffer, Complexes64, Buffer | None], tuple[int, int, int]]


@cache
def _compiled(with_lookup: bool) -> _Fit:
    """The kernel's entry point, which takes any strides. Free field leaves out the lookup."""
    buffer, frames = types.uint8[::1], types.Array(types.complex64, 3, "A", readonly=True)
    signature = buffer, frames, buffer if with_lookup else types.none
    return cast(_Fit, fit.compile(signature))  # type: ignore[attr-defined]


class AudioSolver:
    """Fits a sliding window of STFT frames, and does the work on each frame only once.

    Attributes:
        points: (points, 4): the places of the grid.
    """

    def __init__(
        self, problem: Problem, length: int, frame_s: float, background: Background | None = None
    ) -> None:
        region, self._frame_s, self._length = problem.region, frame_s, length
        if region.limited:
            region.grid_in_ranges(2.0)  # raises if the limits leave nothing
        model, self._bins = model_for(problem, background), len(problem.wavenumbers)
        self._buffer = buffer = lay_out(problem, model, length)
        self._lookup, self.points = lookup_for(problem, padded(self._bins)), model.points
        self._fit = _compiled(self._lookup is not None)
        learned = []
        if background is not None:
            hear_only_over(background, problem, model, buffer)
            learned = AudioSolver(problem, length, frame_s)._places_in(background.snapshots)
        for place in learned:  # so that a motor is fitted where it is, and not at an alias
            nearest = np.linalg.norm(self.points - place, axis=1).argmin()
            LAYOUT.view(buffer, "favour")[0, nearest] = _LEARNED_FAVOUR
        self._clutter = ClutterMap(region, model.spacing, [place[:3] for place in learned])
        self._reporter, self._has_elevation = Reporter(region, model.spacing), region.has_elevation
        capacity, self._noises = capacity_for(problem), len(model.whiteners) + 1
        self._sources = LAYOUT.view(buffer, "sources", self._noises + capacity)
        self._found = LAYOUT.view(buffer, "found", capacity)[:, :FOUND_FIELDS]
        self._masks = self._flat("masks", capacity, length, padded(self._bins))
        self._activity = self._flat("activity", 1 + capacity, length, BANDS)
        self._totals, self._slots = LAYOUT.view(buffer, "totals", 2), np.arange(2 * length) % length

    def solve(self, snapshots: AnyComplexes, overlap: int = 0) -> AudioEstimate:
        """Fit (bins, sensors, frames), of which the first `overlap` are in the window already."""
        frames = snapshots[..., overlap:].astype(np.complex64, copy=False)
        count, oldest, iterations = self._fit(self._buffer, frames, self._lookup)
        shown = [
            (math.atan2(found.window.direction[1], found.window.direction[0]), row, found)
            for row, values in enumerate(self._found[:count].tolist())
            if (found := self._component(row, values))
        ]
        shown.sort()
        rows = [row for _, row, _ in shown]
        totals = self._totals.take(self._slots[oldest : oldest + self._length], 1)
        return quickly(
            AudioEstimate,
            components=[found for _, _, found in shown],
            masks=self._masks.take(rows, 0)[..., : self._bins],
            activity=self._activity.take([0, *[row + 1 for row in rows]], 0),
            fresh=frames.shape[2],
            frame_s=self._frame_s,
            weights=totals[0],
            iterations=iterations,
            _powers=totals[1],
            _has_elevation=self._has_elevation,
        )

    def reset(self) -> None:
        """Forget the sources, so that the next window starts cold."""
        shares = LAYOUT.view(self._buffer, "shares")[0]
        self._sources[:, STATE], shares[self._noises :] = FREE, 0
        shares /= shares.sum()

    def start_support(self) -> Callable[[], Floats32]:
        """From now on keep, for each point, the share of the window's weight that favours it."""
        LAYOUT.assign(self._buffer, "showing", 1)
        heard = LAYOUT.view(self._buffer, "heard", self._length)[:, : len(self.points)]
        weight = self._flat("weight", self._length * padded(self._bins))
        return lambda: np.asarray(heard.sum(axis=0) / (weight.sum() + 50))

    def _flat(self, name: str, *shape: int) -> Floats32:
        """A table whose values follow each other without a break."""
        size, width = math.prod(shape), LAYOUT.view(self._buffer, name).shape[1]
        return LAYOUT.view(self._buffer, name, -(-size // width)).ravel()[:size].reshape(shape)

    def _component(self, row: int, values: list[float]) -> Component | None:
        """From a row of `found`. None if it is not to be reported."""
        p, q, r, _, variance, u, v, w, _, new_variance, evidence, power, sharp = values
        if (cell := self._clutter.cell_of([p, q, r], power)) is not None:
            total, held = self._activity[[0, row + 1]].sum(axis=2)
            evidence *= self._clutter.credit(cell, held, total, self._bins, sharp)
        reporter = self._reporter
        if evidence < KEPT_EVIDENCE or not (window := reporter.fix(p, q, r, variance)):
            return None
        newest = reporter.fix(u, v, w, new_variance) if new_variance else None
        return Component(window, newest or window, reporter.blur(p), evidence, power, sharp)

    def _places_in(self, snapshots: AnyComplexes) -> list[list[float]]:
        """The places of the sources in the first windows of (bins, sensors, frames)."""
        sources, places = self._sources, []
        for first in range(0, snapshots.shape[2], self._length)[:_LEARNING_WINDOWS]:
            self.solve(snapshots[..., first : first + self._length])
            places += sources[
                (sources[:, STATE] == KEPT) & (sources[:, EVIDENCE] >= 1), :4
            ].tolist()
        return places
