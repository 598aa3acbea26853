"""What stays the same from one window to the next."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays.array import Array, response_of
from .._arrays.region import Region
from .._arrays.response import Response
from .._settings.estimation import EstimatorSettings
from .._types import Complexes, Floats, Ints, Matrices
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
        response.require(frequencies_hz)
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

    def phase_spread(self) -> float:
        """The most that the sensors' phases spread for a radian of direction, as an RMS.

        A response that has directivity changes by about 1 even where its sensors coincide.
        """
        spread = float(self.region.positions.std(axis=0).max() * self.wavenumbers.max())
        return spread if self.response.free_field else max(spread, 1.0)

    def diffuse_coherence(self) -> Matrices:
        """(frequencies, sensors, sensors): C, for sound from all around, with a mean power of 1."""
        coherence = self.response.diffuse_coherence(self.frequencies_hz)
        if self.response.free_field:
            return coherence
        power = np.einsum("fnn->f", coherence).real / coherence.shape[1]
        return np.asarray(coherence / power.clip(1e-300)[:, None, None])

    def whitening(self) -> Matrices | None:
        """(frequencies, sensors, sensors): what makes diffuse noise white. None if it is white."""
        if self.settings.noise != "diffuse":
            return None
        value, vector = np.linalg.eigh(self.diffuse_coherence())
        scale = np.sqrt((1 + DIFFUSE_LOADING) / (value.clip(0) + DIFFUSE_LOADING))
        return np.asarray((vector * scale[:, None]) @ vector.conj().mT)
