"""A clutter map: the places from which steady noise is no source."""

import math
from collections.abc import Iterable, Sequence

from ..._arrays.region import Region
from ..._types import Floats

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

    def __init__(self, region: Region, spacing: float, learned: Sequence[Floats] = ()) -> None:
        self._places = [place[:3].tolist() for place in learned]
        self._levels = [0.0] * (len(learned) + 1)
        self._reach = _REACH * spacing
        on_horizon = region.dimensions < 3 and abs(region.basis[region.dimensions, 2]) < 0.9
        self._electrical = (0.1 * spacing, _FAINT) if on_horizon else (spacing, math.inf)

    def credit(self, place: Floats, power: float, fill: Iterable[float], sharp: float) -> float:
        """The share of a source's evidence that stands. Speech from such a place keeps it all.

        Args:
            fill: The weight that it holds in each frame for each bin, times its share of that
                frame's weight, so that what it takes of another's sound counts for little.
            sharp: The share of its weight that is in sharp onsets.
        """
        here, (reach, most_power) = place[:3].tolist(), self._electrical
        near = [math.dist(here, there) < self._reach for there in self._places]
        near.append(math.hypot(*here) < reach and power < most_power)
        if not any(near):
            return 1.0
        # The level is remembered, or the noise would seem to start anew after each word.
        cell, ordered = near.index(True), sorted(fill)
        usual, most = ordered[len(ordered) // 2], ordered[-1]
        steady = most < _STEADY_FILL
        level = self._levels[cell] = max(_KEPT_LEVEL * self._levels[cell], usual if steady else 0.0)
        return min(
            _ramp(most / (level + 1e-9), _STEADY_CREST, _SPEECH_CREST),
            _ramp(sharp, _STEADY_SHARP, _SPEECH_SHARP),
        )


def _ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)
