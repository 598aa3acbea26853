"""The response between the directions and frequencies of a table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._errors import GeometryError, SettingsError
from .._types import Complexes, Complexes64, Floats, Ints
from .angles import angles_deg
from .delays import fit_delays
from .region import EVERY_AXIS, Region
from .response import Response
from .steering_table import SteeringTable

_BAND_SLACK = 1.005
_SLACK_COSINE = np.cos(np.radians(5))
_STEP = 1e-5  # of a derivative's difference, in radians
_DIFFUSE_STEP_DEG = 2.0, 6.0  # along one elevation, and over the sphere
_VALUES_AT_ONCE = 1 << 18


@dataclass(frozen=True, eq=False)
class Measured(Response):
    """Takes the delays out of the table, interpolates what is left, and puts them back.

    Its `positions` are those that the delays show.

    Attributes:
        sensors: Its columns of the table.
        extra_s: (directions, sensors): the leads that the positions do not explain.
        frame: (3, 3): `directions @ frame` are the table's.
    """

    table: SteeringTable
    sensors: Ints
    extra_s: Floats
    frame: Floats

    @classmethod
    def of(cls, table: SteeringTable, positions: Floats, wave_speed: float) -> Self:
        if (count := table.steering.shape[2]) != len(positions):
            raise GeometryError(
                f"The response {table.path or 'table'} has {count} sensors, but the array has "
                f"{len(positions)} positions. Give one for each, in the response's order."
            )
        positions_s = (positions - positions.mean(axis=0)) / wave_speed
        if (key := positions_s.tobytes()) not in table.fits:
            table.fits[key] = fit_delays(table, positions_s)
        seeming_s, extra_s = table.fits[key]
        return cls(seeming_s * wave_speed, wave_speed, table, np.arange(count), extra_s, np.eye(3))

    @property
    def band_hz(self) -> tuple[float, float]:
        low, high = self.table.frequencies_hz[[0, -1]].tolist()
        return low / _BAND_SLACK, high * _BAND_SLACK

    def require(self, frequencies_hz: Floats, directions: Floats | None = None) -> None:
        (low, high), name = self.band_hz, f"The response {self.table.path or 'table'}"
        if ((frequencies_hz < low) | (frequencies_hz > high)).any():
            first, last = self.table.frequencies_hz[[0, -1]]
            raise SettingsError(
                f"{name} covers {first:g} to {last:g} Hz, but {frequencies_hz.min():g} to "
                f"{frequencies_hz.max():g} Hz is asked for. Keep band_hz or the frequencies "
                "within it, or measure a wider band."
            )
        if directions is None:
            return
        given = directions[:, :3] @ self.frame
        nearest = self.table.coverage.nearest(given)
        if len(outside := np.flatnonzero(np.vecdot(given, nearest) < _SLACK_COSINE)):
            asked, near = (
                "azimuth {:z.0f}°, elevation {:z.0f}°".format(*angles_deg(vectors[outside[0]]))
                for vectors in (given, nearest)
            )
            raise SettingsError(
                f"{name} was not measured at {asked}. The nearest that it covers is {near}."
            )

    def steering(self, frequencies_hz: Floats, directions: Floats) -> Complexes:
        coverage, sensors = self.table.coverage, len(self.sensors)
        given = coverage.levelled(directions[:, :3] @ self.frame)
        corners, weights = coverage.weights(given)
        needed, where = np.unique(corners, return_inverse=True)
        where = where.reshape(corners.shape)
        leads_s = given @ self._positions_s.T
        leads_s += np.einsum("dk,dkn->dn", weights, self.extra_s[corners])
        steering = np.empty((len(frequencies_hz), len(given), sensors), complex)
        size = max(_VALUES_AT_ONCE // (corners.size * sensors + 1), 1)
        for first in range(0, len(frequencies_hz), size):
            hz = frequencies_hz[first : first + size]
            rest = _blend(self._undelayed(hz, needed)[:, where], weights)
            steering[first : first + size] = rest * np.exp(2j * np.pi * hz[:, None, None] * leads_s)
        return np.ascontiguousarray(steering.mT)

    def filters(self, size: int, rate_hz: float, directions: Floats, delay: int) -> Complexes64:
        """Nothing is heard outside the table's band."""
        self.require(np.empty(0), directions)
        distinct, where = np.unique(directions, axis=0, return_inverse=True)
        filters = super().filters(size, rate_hz, distinct, delay)
        hz, (low, high) = np.fft.rfftfreq(size, 1 / rate_hz), self.band_hz
        filters[..., (hz < low) | (hz > high)] = 0
        return filters[:, where.ravel()]

    def derivatives(self, frequencies_hz: Floats, directions: Floats, along: Floats) -> Complexes:
        ahead, behind = (
            self.steering(frequencies_hz, directions[:, :3] + step * along[:, :3])
            for step in (_STEP, -_STEP)
        )
        return (ahead - behind) / (2 * _STEP)

    def diffuse_coherence(self, frequencies_hz: Floats) -> Complexes:
        """The mean is over the directions that were measured."""
        steering = self.steering(frequencies_hz, self._even_directions)
        return np.asarray(steering @ steering.conj().mT / steering.shape[2])

    def subset(self, sensors: Sequence[int] | Ints) -> Self:
        kept = np.asarray(sensors)
        positions = self.positions[kept] - self.positions[kept].mean(axis=0)
        return replace(
            self, positions=positions, sensors=self.sensors[kept], extra_s=self.extra_s[:, kept]
        )

    def rotated(self, basis: Floats) -> Self:
        return replace(self._turned(basis), frame=basis @ self.frame)

    def region(self, *limits: Any) -> Region:
        """All that was measured, in the table's frame. Even two ears tell front from back."""
        coverage = None if self.table.coverage.whole else self.table.coverage
        return Region(self.positions @ self.frame, *limits, extent=EVERY_AXIS, coverage=coverage)

    @cached_property
    def _positions_s(self) -> Floats:
        return self.positions @ self.frame / self.wave_speed

    @cached_property
    def _even_directions(self) -> Floats:
        region = self.region()
        return region.grid(_DIFFUSE_STEP_DEG[region.has_elevation]) @ self.frame.T

    def _undelayed(self, frequencies_hz: Floats, directions: Ints) -> Complexes:
        """(frequencies, directions, sensors), at some of the measured directions."""
        table, known = self.table, self.table.frequencies_hz
        place = np.interp(frequencies_hz, known, np.arange(len(known)))
        rows = np.minimum(place.astype(int)[:, None] + np.arange(2), len(known) - 1)
        leads_s = table.directions[directions] @ self._positions_s.T + self.extra_s[directions]
        values = table.steering[rows[:, None, :, None], directions[:, None, None], self.sensors]
        turns = np.exp(-2j * np.pi * known[rows][:, None, :, None] * leads_s[:, None])
        return _blend(values * turns, np.column_stack([1 - place % 1, place % 1])[:, None])


def _blend(vectors: Complexes, weights: Floats) -> Complexes:
    """The weighted mean of (..., corners, sensors).

    A phase that all sensors share says nothing of the direction and may jump from one measurement
    to the next, so it is interpolated apart.
    """
    shared = np.angle(np.einsum("...n,...kn->...k", vectors[..., 0, :].conj(), vectors))
    factors = weights * np.exp(1j * ((weights * shared).sum(axis=-1, keepdims=True) - shared))
    return np.asarray(np.einsum("...k,...kn->...n", factors, vectors))
