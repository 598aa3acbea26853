"""What stays the same from one window to the next."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays.array import Array, response_of
from .._arrays.region import Region
from .._arrays.response import Response
from .._settings.estimation import EstimatorSettings
from .._types import Complexes, Floats, Ints
from .losses import Loss, loss_for

# White noise beside the diffuse field, ε. It stands for sensor noise and mismatch.
DIFFUSE_LOADING = 0.1


@dataclass(frozen=True, eq=False)
class Problem:
    """An array, its frequencies and the estimator's settings.

    Attributes:
        response: What the array hears, from directions in the frame of `region`.
        wavenumbers: (frequencies,): 2π / wavelength, in radians a metre.
    """

    response: Response
    region: Region
    frequencies_hz: Floats
    wavenumbers: Floats
    loss: Loss
    settings: EstimatorSettings

    @classmethod
    def of(
        cls, array: Array | Response, frequencies_hz: Floats, settings: EstimatorSettings
    ) -> "Problem":
        response = response_of(array) if isinstance(array, Array) else array
        region = response.region(
            settings.azimuth_range_deg, settings.elevation_range_deg, settings.exclude_deg
        )
        response = response.rotated(region.basis)
        wavenumbers = response.wavenumbers(frequencies_hz)
        loss = loss_for(settings, len(response.positions))
        return cls(response, region, frequencies_hz, wavenumbers, loss, settings)

    def subset(self, sensors: Sequence[int] | Ints) -> "Problem":
        """The same problem for these sensors alone, which may have a frame of their own."""
        response = self.response.rotated(self.region.basis.T).subset(sensors)
        return Problem.of(response, self.frequencies_hz, self.settings)

    def false_alarm_rate(self, default: float = 1e-3) -> float:
        """How often noise alone may be counted as a source in a window."""
        return self.settings.false_alarm_rate or default

    def steering(self, directions: Floats) -> Complexes:
        """(frequencies, sensors, directions) for (directions, 3) vectors in the array's frame."""
        return self.response.steering(self.frequencies_hz, directions)

    def diffuse_coherence(self) -> Floats:
        """(frequencies, sensors, sensors): C, for sound that comes evenly from all directions."""
        return self.response.diffuse_coherence(self.frequencies_hz)

    def whitening(self) -> Floats | None:
        """(frequencies, sensors, sensors): what makes diffuse noise white. None if it is white."""
        if self.settings.noise != "diffuse":
            return None
        value, vector = np.linalg.eigh(self.diffuse_coherence())
        scale = np.sqrt((1 + DIFFUSE_LOADING) / (value.clip(0) + DIFFUSE_LOADING))
        return np.asarray((vector * scale[:, None]) @ vector.transpose(0, 2, 1))
