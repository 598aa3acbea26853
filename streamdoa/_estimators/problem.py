"""What stays the same from one window to the next, and what every solver offers."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._arrays.array import Array, distances
from .._arrays.region import Region
from .._settings.estimation import EstimatorSettings
from .._types import AnyComplexes, Complexes, Floats
from .estimate import Estimate
from .losses import Loss, loss_for

# White noise beside the diffuse field, ε. It stands for sensor noise and mismatch.
DIFFUSE_LOADING = 0.1


@dataclass(frozen=True, eq=False)
class Problem:
    """An array, its frequencies and the estimator's settings.

    Attributes:
        wavenumbers: (frequencies,): 2π / wavelength, in radians a metre.
    """

    region: Region
    wavenumbers: Floats
    loss: Loss
    settings: EstimatorSettings

    @classmethod
    def of(cls, array: Array, frequencies_hz: Floats, settings: EstimatorSettings) -> "Problem":
        region = Region(
            array.positions,
            settings.azimuth_range_deg,
            settings.elevation_range_deg,
            settings.exclude_deg,
        )
        wavenumbers = 2 * np.pi * frequencies_hz / array.wave_speed
        return cls(region, wavenumbers, loss_for(settings, len(array)), settings)

    def steering(self, directions: Floats) -> Complexes:
        """(frequencies, sensors, directions) for (directions, 3) vectors in the array's frame."""
        path = self.region.positions @ directions.T
        return np.asarray(np.exp(1j * self.wavenumbers[:, None, None] * path))

    def diffuse_coherence(self) -> Floats:
        """(frequencies, sensors, sensors): C, for sound that comes evenly from all directions."""
        apart = distances(self.region.positions)
        return np.asarray(np.sinc(self.wavenumbers[:, None, None] * apart / np.pi))

    def whitening(self) -> Floats | None:
        """(frequencies, sensors, sensors): what makes diffuse noise white. None if it is white."""
        if self.settings.noise != "diffuse":
            return None
        value, vector = np.linalg.eigh(self.diffuse_coherence())
        scale = np.sqrt((1 + DIFFUSE_LOADING) / (value.clip(0) + DIFFUSE_LOADING))
        return np.asarray((vector * scale[:, None]) @ vector.transpose(0, 2, 1))


class Solver(Protocol):
    """Fits one window after another, starting each from the last."""

    def __init__(self, problem: Problem) -> None: ...

    def solve(self, snapshots: AnyComplexes) -> Estimate:
        """Fit (frequencies, sensors, snapshots). A snapshot of zeros counts as absent."""

    def reset(self) -> None:
        """Forget the last window."""
