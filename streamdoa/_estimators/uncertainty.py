"""The standard deviations of estimated directions."""

import math

import numpy as np

from .._arrays.angles import east_north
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
    inflation: Floats | float = 1.0,
) -> tuple[Floats, Floats]:
    """Of azimuth and elevation: the Cramér-Rao bound at the estimate, and the grid's rounding.

    Args:
        directions: (sources, 3) in the array's frame.
        power: (sources,) or (frequencies, sources), γ.
        noise: (frequencies,), σ².
        inflation: (sources,): a factor on the bound's variance.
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
    whole = np.linalg.inv(information + 0.3 * np.eye(len(owner)))
    angles = tangents.shape[1]
    covariance = np.einsum("kakb->kab", whole.reshape(count, angles, count, angles))
    covariance = covariance * np.reshape(inflation, (-1, 1, 1))
    along = np.sqrt(np.abs(np.einsum("kaa->ka", covariance)))
    slope = np.maximum(slope.reshape(count, angles), np.sqrt(along / 2))
    covariance /= slope[:, None] * slope[..., None]
    covariance += math.radians(step_deg) ** 2 / 12 * np.eye(angles)
    toward = region.to_user(directions)
    tangents[(toward @ region.basis[2]) * directions[:, 2] < -1e-12, :, 2] *= -1  # if mirrored
    tangents = tangents @ region.basis
    turn = tangents @ east_north(toward).mT
    variance = np.einsum("kta,ktu,kua->ak", turn, covariance, turn)
    sideways, upward = np.degrees(np.sqrt(np.abs(variance)))
    level = np.hypot(toward[:, 0], toward[:, 1]).clip(1e-9)
    return np.minimum(sideways / level, 180.0), np.minimum(upward, 90.0)
