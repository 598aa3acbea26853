"""Azimuth and elevation, in degrees, and the unit vectors that they stand for."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._types import Floats

Vector = tuple[float, float, float]


def wrap_deg(angle_deg: ArrayLike) -> Floats:
    """The same angle in (−180, 180]."""
    return np.asarray(180.0 - (180.0 - np.asarray(angle_deg, dtype=np.float64)) % 360.0)


def unit_vectors(azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Floats:
    """(..., 3): vectors from the array toward the source."""
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)


def angles_deg(vectors: Floats) -> tuple[Floats, Floats]:
    """The azimuths and elevations of (..., 3) vectors."""
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    return wrap_deg(np.degrees(np.arctan2(y, x))), np.degrees(np.arctan2(z, np.hypot(x, y)))


def east_north(vectors: Floats) -> Floats:
    """(..., 2, 3): the tangents of (..., 3) unit vectors, toward more azimuth and elevation."""
    east = unit_vectors(angles_deg(vectors)[0] + 90)
    return np.stack([east, np.cross(vectors, east)], axis=-2)


def angles_of(vector: Vector) -> tuple[float, float]:
    """`angles_deg` for one vector, in a tenth of the time."""
    x, y, z = vector
    azimuth = math.degrees(math.atan2(y, x)) + 0.0
    return azimuth if azimuth > -180 else 180.0, math.degrees(math.atan2(z, math.hypot(x, y))) + 0.0


def vector_of(azimuth_deg: float, elevation_deg: float) -> Vector:
    """`unit_vectors` for one direction, likewise."""
    azimuth, elevation = math.radians(azimuth_deg), math.radians(elevation_deg)
    level = math.cos(elevation)
    return level * math.cos(azimuth), level * math.sin(azimuth), math.sin(elevation)


def tangents_of(vector: Vector) -> tuple[Vector, Vector]:
    """`east_north` for one vector, likewise."""
    x, y, z = vector
    level = math.hypot(x, y)
    a, b = (x / level, y / level) if level else (1.0, 0.0)
    return (-b, a, 0.0), (-z * a, -z * b, level)
