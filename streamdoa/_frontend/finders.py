"""The two ways from a window to sightings: for sound by cells, and for all else by snapshots."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from .._estimators.audio.background import Background
from .._estimators.estimator import solver_for
from .._estimators.problem import Problem
from .._tracking.sightings import Sighting, Vector, sightings_in
from .._types import AnyComplexes, Floats32
from .spectrum import BeamSpectrum, GridSpectrum

if TYPE_CHECKING:
    from .._estimators.audio.solver import Source

# Errors that no window is long enough to average out: of direction, and of a slowness's length.
_ROOM_ERROR, _SLOWNESS_ERROR = math.radians(0.5), 0.015
_BLUR = math.radians(8)
# A source just outside the ranges is reported at their edge: within an arc of about 3° in
# azimuth, or 25° in elevation, which a flat array hardly knows.
_EDGE_OF_AZIMUTH, _EDGE_OF_ELEVATION = 3.0, 25.0


class Finder(Protocol):
    def find(self, window: AnyComplexes, fresh: int) -> list[Sighting]:
        """The sources in (frequencies, sensors, snapshots), of which the last `fresh` are new."""

    def downweighted(self) -> float:
        """The share of that window's snapshots that got under half the usual weight."""

    def spectrum(self) -> Floats32:
        """That window's spectrum, for display."""


class SnapshotFinder:
    """Fits each window whole, with the solver that `Estimator` uses."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._solver = problem, solver_for(problem)

    def find(self, window: AnyComplexes, fresh: int) -> list[Sighting]:
        self._window, self._estimate = window, self._solver.solve(window)
        return sightings_in(self._estimate)

    def downweighted(self) -> float:
        weights = self._estimate.weights
        return int(np.count_nonzero(weights < 0.5)) / len(weights)

    def spectrum(self) -> Floats32:
        return self._beams.of(self._window)

    @cached_property
    def _beams(self) -> BeamSpectrum:
        return BeamSpectrum(self._problem)


class SoundFinder:
    """Fits STFT frames `frame_s` apart as they come, cell by cell."""

    def __init__(
        self, problem: Problem, length: int, frame_s: float, background: Background | None
    ) -> None:
        from .._estimators.audio.solver import AudioSolver

        self._region, self._frame_s = problem.region, frame_s
        self._solver = AudioSolver(problem, length, background)
        if problem.region.limited:
            problem.region.grid_in_ranges(2.0)  # raises if the limits leave nothing

    def find(self, window: AnyComplexes, fresh: int) -> list[Sighting]:
        sources = self._solver.solve(window[..., -fresh:])
        return [seen for source in sources for seen in self._sighting(source)]

    def downweighted(self) -> float:
        return self._solver.downweighted()

    def spectrum(self) -> Floats32:
        return self._bearings.of(self._solver.support())

    @cached_property
    def _bearings(self) -> GridSpectrum:
        return GridSpectrum(self._region, self._solver.points)

    def _sighting(self, source: "Source") -> Iterable[Sighting]:
        region, dimensions = self._region, self._region.dimensions
        slowness = source.place[:3].tolist()
        length = math.hypot(*slowness)
        scale = 1 / (length if dimensions == 3 else max(length, 1.0))
        local = [scale * part for part in slowness]
        height = math.sqrt(max(1 - length * length, 0.0))
        if dimensions < 3:
            local[dimensions] = height
        if region.limited and not (local := self._within_limits(local)):
            return
        direction: Vector = tuple((np.array(local) @ region.basis).tolist())
        across = up = source.variance + _ROOM_ERROR**2
        if dimensions < 3:
            # Toward a line's ends or a plane's rim, a small change of slowness is a wide angle.
            radial = source.variance + (_SLOWNESS_ERROR * length) ** 2
            steep = radial / (height * height + math.sqrt(radial) / 2) + _ROOM_ERROR**2
            level = _share_along_horizon(direction, region.basis[dimensions].tolist())
            across, up = across + level * (steep - across), steep + level * (up - steep)
        blur = _BLUR
        if dimensions == 1:
            # A line takes an echo from below or above for one from nearer to its broadside.
            blur = max(blur, min(0.3 * length, self._solver.spacing) / math.sqrt(height**2 + 0.1))
        yield Sighting(
            direction,
            across,
            up,
            source.evidence,
            source.power,
            rank=source.liveliness + source.evidence / 10,
            age_s=(source.mean_age + 1) * self._frame_s,
            first_age_s=(source.first_age + 1) * self._frame_s,
            last_age_s=(source.last_age + 1) * self._frame_s,
            blur=blur,
        )

    def _within_limits(self, local: list[float]) -> list[float]:
        region, given = self._region, np.array([local])
        nearest = region.nearest_in_ranges(given)
        (azimuth, elevation), (there, up) = region.angles_deg(given), region.angles_deg(nearest)
        near = abs((azimuth[0] - there[0] + 180) % 360 - 180) < _EDGE_OF_AZIMUTH and (
            elevation is None or up is None or abs(elevation[0] - up[0]) < _EDGE_OF_ELEVATION
        )
        return nearest[0].tolist() if near and region.allows(nearest)[0] else []


def _share_along_horizon(direction: Vector, front: list[float]) -> float:
    """The squared cosine between the horizon at `direction` and the way toward `front`."""
    (x, y, z), (a, b, c) = direction, front
    east = (b * x - a * y) ** 2 / max(x * x + y * y, 1e-12)
    return min(east / max(1 - (a * x + b * y + c * z) ** 2, 1e-12), 1.0) if a or b else 0.0
