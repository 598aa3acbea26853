"""What an array hears from each direction: its response, or array manifold."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from .._types import Complexes, Complexes64, Floats, Floats32, Ints, Matrices
from .positions import distances
from .region import Region


@dataclass(frozen=True, eq=False)
class Response(ABC):
    """The steering vectors of an array, and all that follows from them.

    Directions are (directions, 3) unit vectors toward the source, in the frame of `positions`.

    Attributes:
        positions: (sensors, 3), in metres about their centre, which is the reference of phase.
        wave_speed: In metres a second.
        facing: Toward the side that a line or a plane looks into, if the array names one.
        free_field: Whether the sensors are bare points, for which solvers have closed forms.
        has_nulls: Whether a sensor that works may hear nothing of a source.
    """

    free_field: ClassVar[bool] = False
    has_nulls: ClassVar[bool] = False

    positions: Floats
    wave_speed: float
    facing: tuple[float, ...] | None = field(default=None, kw_only=True)

    @abstractmethod
    def steering(self, frequencies_hz: Floats, directions: Floats) -> Complexes:
        """(frequencies, sensors, directions): a, what each sensor hears of a unit wave."""

    @abstractmethod
    def derivatives(self, frequencies_hz: Floats, directions: Floats, along: Floats) -> Complexes:
        """(frequencies, sensors, directions): of a, as each direction moves by its row `along`."""

    @abstractmethod
    def diffuse_coherence(self, frequencies_hz: Floats) -> Matrices:
        """(frequencies, sensors, sensors): C, the mean of a aᴴ over all directions."""

    @abstractmethod
    def subset(self, sensors: Sequence[int] | Ints) -> Self:
        """The response of these sensors alone, in this order."""

    @abstractmethod
    def rotated(self, basis: Floats) -> Self:
        """The same response, to directions given along the rows of the (3, 3) `basis`."""

    def region(self, *limits: Any) -> Region:
        """The directions that it can tell apart, and their grids, within the limits of a `Region`.

        This goes by the positions. A response that shows more than they do overrides it.
        """
        return Region(self.positions, *limits, facing=self.facing)

    @property
    def band_hz(self) -> tuple[float, float]:
        """The frequencies between which it is known."""
        return 0.0, math.inf

    def require(self, frequencies_hz: Floats, directions: Floats | None = None) -> None:  # noqa: B027
        """Raise `SettingsError` unless it is known at these frequencies and directions."""

    def steering_single(self, frequencies_hz: Floats, directions: Floats) -> Complexes64:
        """`steering` in single precision, for large tables."""
        return self.steering(frequencies_hz, directions).astype(np.complex64)

    def filters(self, size: int, rate_hz: float, directions: Floats, delay: int) -> Complexes64:
        """(sensors, directions, bins): `steering` for an FFT of `size`, `delay` samples late."""
        cycles = np.fft.rfftfreq(size)
        steering = self.steering_single(rate_hz * cycles, directions).transpose(1, 2, 0)
        return np.asarray(steering * np.exp(-2j * np.pi * delay * cycles), np.complex64)

    def wavenumbers(self, frequencies_hz: Floats) -> Floats:
        """(frequencies,): 2π / wavelength, in radians a metre."""
        return 2 * np.pi * frequencies_hz / self.wave_speed

    def _turned(self, basis: Floats) -> Self:
        facing = self.facing and tuple(basis @ self.facing)
        return replace(self, positions=self.positions @ basis.T, facing=facing)


class FreeField(Response):
    """Omnidirectional points with nothing between them: a = exp(j k p·u).

    Here u may be any slowness vector, in units of 1 / `wave_speed`. A fourth column is the
    curvature of a spherical wavefront, 1 / range, whose amplitude is taken as even over the array.
    """

    free_field = True

    def steering(self, frequencies_hz: Floats, directions: Floats) -> Complexes:
        turning = (2j * np.pi / self.wave_speed * frequencies_hz)[:, None, None]
        return np.asarray(np.exp(turning * self._leads(directions)[0]))

    def steering_single(self, frequencies_hz: Floats, directions: Floats) -> Complexes64:
        leads = self._leads(directions)[0].astype(np.float32)
        return _phasors(self.wavenumbers(frequencies_hz).astype(np.float32)[:, None, None] * leads)

    def filters(self, size: int, rate_hz: float, directions: Floats, delay: int) -> Complexes64:
        leads = (self._leads(directions)[0] * (rate_hz / self.wave_speed) - delay).astype(
            np.float32
        )
        return _phasors(leads[..., None] * (2 * np.pi * np.fft.rfftfreq(size)).astype(np.float32))

    def derivatives(self, frequencies_hz: Floats, directions: Floats, along: Floats) -> Complexes:
        lead, distance = self._leads(directions)
        change = self.positions @ along[:, :3].T
        if along.shape[1] > 3:
            change += (lead**2 - (self.positions**2).sum(axis=1)[:, None]) / 2 * along[:, 3]
        turning = 1j * self.wavenumbers(frequencies_hz)[:, None, None] * (change / distance)
        return np.asarray(turning * self.steering(frequencies_hz, directions))

    def diffuse_coherence(self, frequencies_hz: Floats) -> Floats:
        """sin(k d) / (k d) for sensors d apart (Cook and others, 1955)."""
        phase = self.wavenumbers(frequencies_hz)[:, None, None] * distances(self.positions)
        return np.asarray(np.sinc(phase / np.pi))

    def subset(self, sensors: Sequence[int] | Ints) -> Self:
        kept = self.positions[np.asarray(sensors)]
        return replace(self, positions=kept - kept.mean(axis=0))

    def rotated(self, basis: Floats) -> Self:
        return self._turned(basis)

    def _leads(self, directions: Floats) -> tuple[Floats, Floats | float]:
        """The metres by which each sensor leads the centre, and its range over the centre's."""
        along = self.positions @ directions[:, :3].T
        if directions.shape[1] == 3:
            return along, 1.0
        nearer = 2 * along - directions[:, 3] * (self.positions**2).sum(axis=1)[:, None]
        distance = np.sqrt((1 - directions[:, 3] * nearer).clip(0.01))
        return nearer / (1 + distance), distance


def _phasors(phase: Floats32) -> Complexes64:
    phasors = np.empty(phase.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(phase), np.sin(phase)
    return phasors
