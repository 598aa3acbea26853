"""Steering vectors that were measured, as a file or a stream holds them."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._errors import GeometryError
from .._limits import MAX_CHANNELS, MAX_TABLE_VALUES, check_limit
from .._types import Complexes64, Floats
from .angles import unit_vectors
from .coverage import Coverage, coverage_of

_SHAPES = "Give frequencies_hz (F), azimuth_deg (D), perhaps elevation_deg (D), and steering"


@dataclass(frozen=True, eq=False, repr=False)
class SteeringTable:
    """A measured response.

    Attributes:
        frequencies_hz: (frequencies,), rising.
        azimuth_deg: (directions,), as is `elevation_deg`.
        steering: (frequencies, directions, sensors).
        path: The file that it was read from, if it was on this host.
    """

    frequencies_hz: Floats
    azimuth_deg: Floats
    elevation_deg: Floats
    steering: Complexes64
    path: str = ""
    # What was fitted to it for each set of positions, since every stage asks for the response.
    fits: dict[bytes, tuple[Floats, Floats]] = field(default_factory=dict)

    @classmethod
    def checked(
        cls,
        frequencies_hz: ArrayLike,
        azimuth_deg: ArrayLike,
        elevation_deg: ArrayLike,
        steering: ArrayLike,
        path: str = "",
    ) -> Self:
        """From values in any order. Of a direction that comes twice, the first is kept."""
        hz = _numbers("frequencies_hz", frequencies_hz, 0, 1e18)
        azimuth = _numbers("azimuth_deg", azimuth_deg, -720, 720)
        elevation = _numbers("elevation_deg", elevation_deg, -90, 90)
        values = np.asarray(steering)
        fits = values.ndim == 3 and values.shape[:2] == (len(hz), len(azimuth))
        if not fits or len(elevation) not in (1, len(azimuth)) or values.dtype.kind not in "cfiu":
            raise GeometryError(
                f"steering has shape {values.shape} and type {values.dtype}, for {len(hz)} "
                f"frequencies, {len(azimuth)} azimuths and {len(elevation)} elevations. "
                f"{_SHAPES} (F, D, sensors), as complex numbers."
            )
        check_size(*values.shape)
        elevation = np.broadcast_to(elevation, azimuth.shape)
        rounded = unit_vectors(azimuth, elevation).round(6) + 0.0
        kept = np.sort(np.unique(rounded, axis=0, return_index=True)[1])
        hz, order = np.unique(hz, return_index=True)
        with np.errstate(over="ignore"):
            values = values[order[:, None], kept].astype(np.complex64, copy=False)
        if not np.isfinite(values).all():
            raise GeometryError("The response holds NaN or infinite values. Leave those out.")
        if not (heard := values.any(axis=(0, 2))).all():
            raise GeometryError(
                f"The response is all zeros at azimuth {azimuth[kept][heard.argmin()]:g}°. "
                "Leave out the directions that were not measured."
            )
        table = cls(hz, azimuth[kept], elevation[kept], values, path)
        _ = table.coverage  # raises if the directions are too few
        return table

    @cached_property
    def directions(self) -> Floats:
        return unit_vectors(self.azimuth_deg, self.elevation_deg)

    @cached_property
    def coverage(self) -> Coverage:
        return coverage_of(self.directions)

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of its `parts`."""
        digest = hashlib.sha256()
        for part in self.parts():
            digest.update(part)
        return digest.hexdigest()

    def parts(self) -> list[memoryview]:
        """The bytes of its three axes and its values, little-endian."""
        axes = np.concatenate([self.frequencies_hz, self.azimuth_deg, self.elevation_deg])
        values = np.ascontiguousarray(self.steering, "<c8").reshape(-1)
        return [part.view(np.uint8).data for part in (axes.astype("<f8"), values)]

    def __repr__(self) -> str:
        return f"<table of {len(self.azimuth_deg)} directions, {self.digest[:16]}>"


def check_size(frequencies: int, directions: int, sensors: int) -> None:
    check_limit("The number of sensors", sensors, MAX_CHANNELS, "Use part of the array.")
    size, way_out = frequencies * directions * sensors, "Keep fewer directions or frequencies."
    check_limit("The number of values in the response", size, MAX_TABLE_VALUES, way_out)


def _numbers(name: str, given: ArrayLike, low: float, high: float) -> Floats:
    values = np.atleast_1d(np.squeeze(given))
    real = values.ndim == 1 and len(values) and values.dtype.kind in "fiu"
    if not real or not ((values >= low) & (values <= high)).all():
        raise GeometryError(f"{name} must be a flat list of numbers from {low:g} to {high:g}.")
    return values.astype(np.float64)
