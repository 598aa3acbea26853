"""The directions from which a recording's sound came."""

from dataclasses import dataclass

import numpy as np

from .._types import Bools, Floats
from .fit import Fit

# Diffuse noise alone gives a fitted wave a strength of up to about 0.06.
_WEAKEST = 0.07
_SAME_SOURCE = 0.25
_ALONE = 0.8


@dataclass(frozen=True, eq=False)
class Sound:
    """The stretches in which sound came from one direction.

    Attributes:
        direction: The part of its unit vector that the array can see.
        share: Of all the directed sound in the recording.
    """

    direction: Floats
    share: float

    @property
    def alone(self) -> bool:
        return self.share >= _ALONE


def sounds_in(fit: Fit, stretches: Bools) -> list[Sound]:
    """The directions heard in more than one of these stretches, the strongest first."""
    strengths = fit.strengths[stretches]
    clear = strengths > max(_WEAKEST, 0.25 * strengths.max(initial=0))
    directions, weights = fit.directions[stretches][clear], strengths[clear] ** 2
    near = np.linalg.norm(directions[:, None] - directions, axis=2) < _SAME_SOURCE
    total, left, sounds = weights.sum(), np.ones(len(weights), dtype=bool), []
    while left.any():
        members = near[np.argmax(left * (near @ (weights * left)))] & left
        left &= ~members
        if members.sum() > 1:
            mean = np.average(directions[members], axis=0, weights=weights[members])
            sounds.append(Sound(mean, float(weights[members].sum() / total)))
    return sounds
