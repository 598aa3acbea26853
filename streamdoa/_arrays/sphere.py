"""Sensors on the surface of a hard sphere."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.polynomial import legendre

from .._errors import GeometryError
from .._limits import check_limit
from .._types import Complexes, Floats, Ints
from .region import Region
from .response import Response

_MOST_MISFIT = 0.15  # of the radius
_MOST_KR = 400


@dataclass(frozen=True, eq=False)
class RigidSphere(Response):
    """A plane wave and what the sphere scatters: a = Σ (2n + 1) jⁿ bₙ(k r) Pₙ(normal · u).

    See Rafaely, Fundamentals of Spherical Array Processing (2015), chapter 2. The reference of
    phase is the sphere's centre.

    Attributes:
        normals: (sensors, 3): unit vectors from that centre.
    """

    radius: float
    normals: Floats

    @classmethod
    def fitted(cls, positions: Floats, wave_speed: float, facing: tuple[float, ...] | None) -> Self:
        """On the sphere through `positions`. A ring is its equator, and a pair its diameter."""
        centred = positions - positions.mean(axis=0)
        squares = (centred**2).sum(axis=1)
        outward = centred - np.linalg.lstsq(2 * centred, squares - squares.mean(), rcond=0.05)[0]
        radii = np.linalg.norm(outward, axis=1)
        radius = float(radii.mean())
        worst = int(np.abs(radii - radius).argmax())
        if abs(radii[worst] - radius) > _MOST_MISFIT * radius:
            raise GeometryError(
                f"The sensors do not lie on a sphere: sensor {worst} (counting from 0) is "
                f"{radii[worst]:.3g} m from the centre of the best one, whose radius is "
                f"{radius:.3g} m. Correct the positions, or give a measured response."
            )
        return cls(centred, wave_speed, radius, outward / radii[:, None], facing=facing)

    def steering(self, frequencies_hz: Floats, directions: Floats) -> Complexes:
        return _series(self._modes(frequencies_hz), self.normals @ directions[:, :3].T)

    def derivatives(self, frequencies_hz: Floats, directions: Floats, along: Floats) -> Complexes:
        modes = legendre.legder(self._modes(frequencies_hz), axis=1)
        slopes = _series(np.asarray(modes, complex), self.normals @ directions[:, :3].T)
        return np.asarray(slopes * (self.normals @ along[:, :3].T))

    def diffuse_coherence(self, frequencies_hz: Floats) -> Floats:
        modes = self._modes(frequencies_hz)
        powers = modes * modes.conj() / (2 * np.arange(modes.shape[1]) + 1)
        return _series(powers, self.normals @ self.normals.T).real

    def subset(self, sensors: Sequence[int] | Ints) -> Self:
        kept, normals = self.positions[np.asarray(sensors)], self.normals[np.asarray(sensors)]
        return replace(self, positions=kept - kept.mean(axis=0), normals=normals)

    def rotated(self, basis: Floats) -> Self:
        return replace(self._turned(basis), normals=self.normals @ basis.T)

    def region(self, *limits: Any) -> Region:
        """Only a mirror through the sphere's centre leaves what the sensors hear the same."""
        extent = self.radius * np.vstack([self.normals, -self.normals])
        return Region(self.positions, *limits, facing=self.facing, extent=extent)

    def _modes(self, frequencies_hz: Floats) -> Complexes:
        sizes = np.asarray(self.wavenumbers(frequencies_hz) * self.radius, np.float64)
        way_out = "Use lower frequencies, or check that the positions are in metres."
        check_limit("The sphere's girth in wavelengths", sizes.max(initial=0), _MOST_KR, way_out)
        return _mode_strengths(sizes.tobytes())


@lru_cache(16)
def _mode_strengths(packed_kr: bytes) -> Complexes:
    """(frequencies, orders): (2n + 1) jⁿ bₙ, where bₙ = −j / ((k r)² hₙ′(k r))."""
    from scipy.special import spherical_jn, spherical_yn

    size = np.frombuffer(packed_kr).clip(1e-9)[:, None]
    most = float(size.max(initial=0))
    order = np.arange(math.ceil(most + 6 * most ** (1 / 3)) + 6)
    with np.errstate(all="ignore"):  # orders far above k r overflow, and add nothing
        slope = spherical_jn(order, size, True) - 1j * spherical_yn(order, size, True)
        modes = (2 * order + 1) * 1j ** ((order - 1) % 4) / (size**2 * slope)
    return np.where(np.isfinite(modes), modes, 0)


def _series(modes: Complexes, cosines: Floats) -> Complexes:
    """(frequencies, *cosines.shape): the sums of Legendre polynomials."""
    polynomials = legendre.legvander(cosines.clip(-1.001, 1.001), modes.shape[1] - 1)
    return np.asarray(np.tensordot(modes, polynomials, (1, 2)), complex)
