"""First-order B-format: an omnidirectional channel and three figures of eight, all at one point."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._errors import GeometryError
from .._types import Complexes, Floats, Ints
from .region import EVERY_AXIS, Region
from .response import Response

# Each channel's share of the pressure, and of the x, y and z of the direction.
PATTERNS = {
    "ambix": np.eye(4)[[0, 2, 3, 1]],  # W, Y, Z, X in ACN order, with SN3D weights
    "fuma": np.diag([0.5**0.5, 1, 1, 1]),  # W, X, Y, Z, with W 3 dB down
}


@dataclass(frozen=True, eq=False)
class BFormat(Response):
    """a = `patterns` @ (1, u), at every frequency."""

    patterns: Floats

    has_nulls = True

    @classmethod
    def named(cls, name: str, positions: Floats, wave_speed: float) -> Self:
        if len(positions) != 4:
            raise GeometryError(
                f"The response {name} has 4 channels, but there are {len(positions)} positions. "
                'Give [0, 0, 0] four times, and pick the first order\'s with "channels".'
            )
        return cls(np.zeros((4, 3)), wave_speed, PATTERNS[name])

    def steering(self, frequencies_hz: Floats, directions: Floats) -> Complexes:
        heard = self.patterns[:, :1] + self.patterns[:, 1:] @ directions[:, :3].T
        return np.tile(heard.astype(complex), (len(frequencies_hz), 1, 1))

    def derivatives(self, frequencies_hz: Floats, directions: Floats, along: Floats) -> Complexes:
        change = self.patterns[:, 1:] @ along[:, :3].T
        return np.tile(change.astype(complex), (len(frequencies_hz), 1, 1))

    def diffuse_coherence(self, frequencies_hz: Floats) -> Floats:
        coherence = self.patterns * [1, 1 / 3, 1 / 3, 1 / 3] @ self.patterns.T
        return np.tile(coherence, (len(frequencies_hz), 1, 1))

    def subset(self, sensors: Sequence[int] | Ints) -> Self:
        kept = np.asarray(sensors)
        return replace(self, positions=self.positions[kept], patterns=self.patterns[kept])

    def rotated(self, basis: Floats) -> Self:
        patterns = np.column_stack([self.patterns[:, 0], self.patterns[:, 1:] @ basis.T])
        return replace(self._turned(basis), patterns=patterns)

    def region(self, *limits: Any) -> Region:
        return Region(self.positions, *limits, extent=EVERY_AXIS)
