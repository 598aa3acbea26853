"""A clutter map: the places from which steady noise is no source."""

import math
from collections.abc import Sequence

from ..._arrays.region import Region
from ..._types import Floats

# Of a source's weight, the share in cells that rose sharply: 0.03 to 0.15 for steady noise and for
# motors that change speed, and 0.2 to 0.6 for speech.
_STEADY, _UNSTEADY = 0.18, 0.26
_REACH = 1.5  # in grid steps
_FAINT = 1e-4  # in power: 40 dB below full scale


class ClutterMap:
    """Holds the slownesses of a learned background's sources, and always that of zero.

    Electrical noise reaches all channels at once, as sound from overhead does at a level array.
    Where that is a place on the horizon, as for a line, only faint noise is taken for electrical.
    """

    def __init__(self, region: Region, spacing: float, learned: Sequence[Floats] = ()) -> None:
        self._places = [place[:3].tolist() for place in learned]
        self._reach = _REACH * spacing
        on_horizon = region.dimensions < 3 and abs(region.basis[region.dimensions, 2]) < 0.9
        self._electrical = (0.1 * spacing, _FAINT) if on_horizon else (spacing, math.inf)

    def credit(self, place: Floats, power: float, sharp_share: float) -> float:
        """The share of a source's evidence that stands. Speech from such a place keeps it all."""
        if sharp_share >= _UNSTEADY:
            return 1.0
        here, (reach, most_power) = place[:3].tolist(), self._electrical
        if (math.hypot(*here) < reach and power < most_power) or any(
            math.dist(here, there) < self._reach for there in self._places
        ):
            return max(sharp_share - _STEADY, 0.0) / (_UNSTEADY - _STEADY)
        return 1.0
