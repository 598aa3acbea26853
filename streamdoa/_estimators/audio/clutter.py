"""A clutter map: the places from which steady noise is no source."""

import math
from collections.abc import Sequence

import numpy as np

from ..._arrays.region import Region
from ..._types import Floats32

# Steady noise holds about the same weight in every frame, and a syllable several times its usual.
_STEADY_CREST, _SPEECH_CREST = 1.8, 2.5
# The share of the weight in cells that rose sharply: up to 0.12 for a motor that changes speed.
_STEADY_SHARP, _SPEECH_SHARP = 0.1, 0.18
_STEADY_FILL = 0.25  # Chance alone gives a cell a mean weight of about 0.1.
_KEPT_LEVEL = 0.995  # from one window to the next
_REACH = 1.5  # in grid steps
_FAINT = 1e-4  # in power: 40 dB below full scale


class ClutterMap:
    """Holds the slownesses of a learned background's sources, and always that of zero.

    Electrical noise reaches all channels at once, as sound from overhead does at a level array.
    Where that is a place on the horizon, as for a line, only faint noise is taken for electrical.
    """

    def __init__(self, region: Region, spacing: float, learned: Sequence[list[float]] = ()) -> None:
        self._places = learned
        self._levels = [0.0] * (len(learned) + 1)
        self._reach = _REACH * spacing
        on_horizon = region.dimensions < 3 and abs(region.basis[region.dimensions, 2]) < 0.9
        self._electrical = (0.1 * spacing, _FAINT) if on_horizon else (spacing, math.inf)

    def cell_of(self, slowness: list[float], power: float) -> int | None:
        """The cell of the map that a source lies in, if any."""
        for cell, there in enumerate(self._places):
            if math.dist(slowness, there) < self._reach:
                return cell
        reach, most_power = self._electrical
        return len(self._places) if math.hypot(*slowness) < reach and power < most_power else None

    def credit(self, cell: int, held: Floats32, total: Floats32, bins: int, sharp: float) -> float:
        """The share of a source's evidence that stands. Speech from such a place keeps it all.

        Args:
            held: (frames,): the weight of its cells, and `total` that of all.
            sharp: The weight of its cells that rose sharply.
        """
        # By its share of each frame, what it takes of another's sound counts for little.
        fill = np.sort(held * held / (total + 1) / bins).tolist()
        usual, most = fill[len(fill) // 2], fill[-1]
        # The level is remembered, or the noise would seem to start anew after each word.
        steady = most < _STEADY_FILL
        level = self._levels[cell] = max(_KEPT_LEVEL * self._levels[cell], usual if steady else 0.0)
        return min(
            _ramp(most / (level + 1e-9), _STEADY_CREST, _SPEECH_CREST),
            _ramp(sharp / (float(held.sum()) + 1e-9), _STEADY_SHARP, _SPEECH_SHARP),
        )


def _ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)
