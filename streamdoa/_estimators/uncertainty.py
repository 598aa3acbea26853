"""The standard deviations of estimated directions."""

import math

import numpy as np

from .._arrays.angles import Vector, angles_of, east_north, tangents_of
from .._arrays.region import Region
from .._types import Floats
from .information import gaussian_information
from .problem import Problem


def deviations_deg(
    problem: Problem,
    whitening: Floats | None,
    directions: Floats,
    power: Floats,
    noise: Floats,
    snapshots: float,
    step_deg: float,
) -> tuple[Floats, Floats]:
    """Of azimuth and elevation: the Cramér-Rao bound at the estimate, and the grid's rounding.

    Args:
        directions: (sources, 3) in the array's frame.
        power: (sources,) or (frequencies, sources), γ.
        noise: (frequencies,), σ².
    """
    region, count = problem.region, len(directions)
    if not count:
        return np.empty(0), np.empty(0)
    tangents = east_north(directions)[:, : region.dimensions]
    owner = np.repeat(np.arange(count), tangents.shape[1])
    # What a line or a plane measures is the part of a direction that lies along it. Toward its
    # edge that part changes with the square of the angle, so the two are handled apart.
    seen = tangents.reshape(-1, 3) * (np.arange(3) < region.dimensions)
    slope = np.linalg.norm(seen, axis=1)
    edge_on = slope < 1e-6
    seen = np.where(
        edge_on[:, None], directions[owner], seen / np.where(edge_on, 1, slope)[:, None]
    )
    steering = problem.steering(directions)
    slopes = problem.response.derivatives(problem.frequencies_hz, directions[owner], seen)
    if whitening is not None:
        steering, slopes = whitening @ steering, whitening @ slopes
    sources = power[..., None] * np.eye(count)
    information = snapshots * gaussian_information(steering, slopes, owner, sources, noise)
    # With no information, a direction is still somewhere on the sphere.
    whole = np.asarray(np.linalg.inv(information + 0.3 * np.eye(len(owner))))
    angles = tangents.shape[1]
    whole = whole.reshape(count, angles, count, angles).transpose(1, 0, 3, 2)
    rows = angles_with_deviations(
        region, directions, whole.reshape(count * angles, -1), [1.0] * count, step_deg
    )
    return np.array([row[2] for row in rows]), np.array([row[3] for row in rows])


def angles_with_deviations(
    region: Region,
    directions: Floats,
    covariance: Floats,
    inflation: list[float],
    step_deg: float = 0.0,
) -> list[tuple[float, float, float, float]]:
    """Each direction's azimuth and elevation for the user, and their standard deviations.

    It is plain Python, which for a few sources is many times faster than NumPy.

    Args:
        directions: In the array's frame.
        covariance: Along what the array sees of each direction's east, and then of each north.
        inflation: A factor on each direction's variance.
    """
    count, entries, rows = len(directions), covariance.tolist(), []
    rounding, basis = math.radians(step_deg) ** 2 / 12, region.basis.tolist()
    places = zip(directions.tolist(), region.to_user(directions).tolist(), inflation, strict=True)
    for k, (direction, toward, factor) in enumerate(places):
        first, second, shared = abs(entries[k][k]) * factor, 0.0, 0.0
        if region.dimensions == 1:
            seen = tangents_of(direction)[0][0] ** 2
            first = first / max(seen, math.sqrt(first) / 2, 1e-300) + rounding
        else:
            second = abs(entries[count + k][count + k]) * factor
            seen = 1.0 if region.dimensions == 3 else direction[2] ** 2
            level, up = max(1.0, math.sqrt(first) / 2), max(seen, math.sqrt(second) / 2, 1e-300)
            first, second = first / level + rounding, second / up + rounding
            shared = entries[k][count + k] * factor / math.sqrt(level * up)
        if abs(basis[2][2]) != 1:
            first, second = [
                abs(first * one * one + 2 * shared * one * other + second * other * other)
                for one, other in _users_tangents(direction, toward, basis)
            ]
        sideways = math.degrees(math.sqrt(first)) / max(math.hypot(toward[0], toward[1]), 1e-9)
        upward = math.degrees(math.sqrt(second))
        rows.append((*angles_of(toward), min(180.0, sideways), min(90.0, upward)))
    return rows


def _users_tangents(direction: Vector, toward: Vector, basis: list[list[float]]) -> Floats:
    """(2, 2): the user's east and north at a direction, along those of a tilted array."""
    own, axes = np.array(tangents_of(direction)), np.array(basis)
    if (axes[2] @ toward) * direction[2] < -1e-12:  # mirrored
        own[:, 2] *= -1
    return np.asarray(np.array(tangents_of(toward)) @ axes.T @ own.T)
