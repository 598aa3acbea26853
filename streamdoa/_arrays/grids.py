"""Sets of directions to search. Each is (points, 3), in the array's frame: see `Region`."""

import math

import numpy as np

from .._types import Floats


def on_line(cosine: Floats) -> Floats:
    """The directions that a line reports for these cosines of the angle from its axis."""
    return np.column_stack([cosine, np.sqrt(1 - cosine**2), 0 * cosine])


def ring(count: int, radius: float = 1.0, height: float = 0.0) -> Floats:
    """Even steps about the third axis, from the first."""
    around = 2 * np.pi * np.arange(count) / count
    return np.column_stack([radius * np.cos(around), radius * np.sin(around), 0 * around + height])


def fibonacci_lattice(count: int, lowest: float = -1.0) -> Floats:
    """Points of equal area on the sphere, above the height `lowest`."""
    height = lowest + (1 - lowest) * (np.arange(count) + 0.5) / count
    around, level = np.pi * (3 - math.sqrt(5)) * np.arange(count), np.sqrt(1 - height**2)
    return np.column_stack([level * np.cos(around), level * np.sin(around), height])


def half_grid(steps: Floats, axes: Floats, multiple: int) -> Floats:
    """One of each pair of directions with opposite cosines, `steps` apart along the `axes`.

    A line gets a `multiple` of points, and none at endfire, where at half a wavelength it could not
    tell which end is nearer. A plane gets a hexagonal lattice, whose points just past the horizon
    move onto it.
    """
    if len(steps) == 1:
        count = multiple * math.ceil(1 / steps[0] / multiple)
        return on_line((np.arange(count) + 0.5) / count)
    if len(steps) == 3:
        return fibonacci_lattice(math.ceil(2 * np.pi / steps.min() / steps[1:].mean()), 0.0)
    rows = np.arange(math.ceil(1 / steps[1]) + 1)[:, None]
    reach = math.ceil(1 / steps[0]) + 1
    across = (np.arange(-reach, reach + 1) + rows % 2 / 2) * steps[0]
    along = np.broadcast_to((rows + 0.5) * steps[1], across.shape)
    near = np.hypot(across / (1 + steps[0] / 2), along / (1 + steps[1] / 2)) <= 1
    flat = np.column_stack([across[near], along[near]]) @ axes.T
    flat /= np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1)
    return np.column_stack([flat, np.sqrt((1 - (flat**2).sum(axis=1)).clip(0))])
