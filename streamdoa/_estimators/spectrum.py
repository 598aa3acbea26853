"""Evidence against azimuth, from 0 to 1, for display."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from .._arrays.angles import unit_vectors
from .._arrays.region import Region
from .._types import AnyComplexes, Bools, Floats, Floats32
from .problem import Problem

_MOST_FREQUENCIES = 16


class Spectrum(Protocol):
    def of(self, window: AnyComplexes) -> Floats32:
        """The spectrum of the window that was solved last."""


class BeamSpectrum:
    """The conventional beamformer, on snapshots scaled to one length so that outliers fade."""

    def __init__(self, problem: Problem) -> None:
        directions, self._open = _fan(problem.region, 360)
        self._bins = slice(None, None, -(-len(problem.frequencies_hz) // _MOST_FREQUENCIES))
        shown = problem.frequencies_hz[self._bins], directions[self._open]
        self._beams = problem.response.steering_single(*shown).conj().mT.copy()
        if not problem.response.free_field:
            self._beams /= np.sqrt((np.abs(self._beams) ** 2).mean(axis=2, keepdims=True)) + 1e-30

    def of(self, window: AnyComplexes) -> Floats32:
        values = window[self._bins]
        sensors = values.shape[1]
        values = values / (np.abs(values).max() or 1)
        unit = values / (np.linalg.norm(values, axis=1, keepdims=True) + 1e-30)
        power = (np.abs(self._beams @ unit.astype(np.complex64)) ** 2).mean(axis=(0, 2))
        shown = np.zeros(self._open.shape, np.float32)
        shown[self._open] = np.log(power.clip(1, sensors)) / np.log(sensors)
        return np.asarray(shown.max(axis=1))


class GridSpectrum:
    """The audio solver's map of its grid, read off along each azimuth."""

    def __init__(self, region: Region, points: Floats, support: Callable[[], Floats32]) -> None:
        self._support, self._ranges = support, len(set(points[:, 3].tolist()))
        self._far = int(np.count_nonzero(points[:, 3] == 0)) if self._ranges > 1 else len(points)
        points = points[: self._far]
        directions, self._open = _fan(region, 180)
        slowness = directions[self._open][:, : region.dimensions]
        apart = np.linalg.norm(slowness[:, None] - points[:, : region.dimensions], axis=2)
        self._nearest = np.argsort(apart, axis=1)[:, :4]
        near = np.take_along_axis(apart, self._nearest, axis=1)
        weights = near[:, -1:] - near + 1e-9
        self._weights = weights / weights.sum(axis=1, keepdims=True)

    def of(self, window: AnyComplexes) -> Floats32:
        support = self._support()[: self._ranges * self._far].reshape(-1, self._far).max(axis=0)
        shown = np.zeros(self._open.shape, np.float32)
        over = support - np.median(support)
        shown[self._open] = 2.5 * (over[self._nearest] * self._weights).sum(axis=1)
        return np.asarray(shown.max(axis=1).clip(0, 1))


def _fan(region: Region, count: int) -> tuple[Floats, Bools]:
    """(azimuths, elevations, 3) in the array's frame, and which of them the array faces."""
    elevations = [-50, -25, 0, 25, 45, 60] if region.has_elevation else [region.level_deg or 0]
    azimuths = np.arange(count)[:, None] * 360 / count - 180
    local = unit_vectors(azimuths, elevations) @ region.basis.T
    faces = region.covers(local.reshape(-1, 3)).reshape(local.shape[:2])
    if region.two_sided:
        faces = np.vecdot(region.to_user(local), local @ region.basis) > 1 - 1e-9
        faces &= (local[..., 2] >= 0) | region.in_ranges(local.reshape(-1, 3)).reshape(faces.shape)
    elif region.dimensions < 3:
        faces = local[..., region.dimensions] > -1e-9
    return local, faces
