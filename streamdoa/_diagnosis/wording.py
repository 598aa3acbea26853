"""Directions, sizes and corrections, in words."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .._arrays.angles import angles_deg, unit_vectors, wrap_deg
from .._arrays.array import Array
from .._arrays.positions import distances
from .._arrays.region import Region
from .._report.array_sheet import length_text
from .._types import Floats
from .clip import Direction
from .orientation import Explanation
from .size import MISTAKES
from .symmetry import Symmetry


def direction_text(
    heard: Floats, span: Floats, facing: Sequence[float] | None, with_elevation: bool = False
) -> str:
    """The direction that `track` would report for the part of a unit vector that an array sees."""
    length = float(np.linalg.norm(heard))
    if len(span) < 3:
        region = Region(np.vstack([np.zeros(3), span]), facing=facing)
        heard = heard + math.sqrt(max(1 - length**2, 0)) * region.basis[len(span)]
    azimuth, elevation = (round(float(angle)) for angle in angles_deg(heard))
    return str(Direction(azimuth, elevation if with_elevation or abs(elevation) > 60 else None))


def size_fault(array: Array, factor: float) -> str:
    size = float(distances(array.positions).max())
    ratio = f"{factor:.3g} times too small" if factor > 1 else f"{1 / factor:.4g} times too large"
    cause = "Measure it, and check the sample rate and the wave speed"
    return (
        f"The positions are about {ratio}: they make the array {length_text(size)} across, but it "
        f"sounds like {length_text(factor * size)}. "
        f"{f'Perhaps {MISTAKES[factor]}' if factor in MISTAKES else cause}."
    )


def changes(explanation: Explanation, array: Array, symmetries: Sequence[Symmetry]) -> str:
    """What is wrong with `array`, if `explanation` is right."""
    assert array.channels is not None
    order, parts = explanation.order, []
    if explanation.reorders:
        channels = np.array(array.channels)
        moved = sorted(channels[order != np.arange(len(order))])
        same = next((s for s in symmetries if np.array_equal(s.order, order)), None)
        if same is not None:
            how = f"the array is {_motion(same.matrix)}"
        elif len(moved) == 2:
            how = f"channels {moved[0]} and {moved[1]} are swapped"
        else:
            how = "the channels are out of order"
        parts.append(f'{how}, so "channels" should be {channels[np.argsort(order)].tolist()}')
    if explanation.moves:
        parts.append(f"the positions should be {_motion(explanation.matrix)}")
    return ", and ".join(parts) or "the array is right, and the stated direction is off"


def next_direction(
    rivals: Sequence[Explanation],
    stated: Iterable[Direction],
    span: Floats,
    facing: Sequence[float] | None,
) -> str:
    """Advice on the direction that tells these explanations apart best."""
    used = np.array([direction.azimuth_deg for direction in stated])
    raised = len(span) == 3 or abs(span[:, 2]).max() > 0.5
    elevation = 45 if raised else 0

    def merit(azimuth: int) -> float:
        vector = unit_vectors(azimuth, elevation)
        seen = [span @ rival.view.T @ vector for rival in rivals]
        parted = min((float(np.linalg.norm(seen[0] - other)) for other in seen[1:]), default=0.0)
        # Orders that differ in shape part best far from the earlier sounds and their opposites.
        fresh = float(abs(np.sin(np.radians(azimuth - used))).min())
        return min(parted, 1.0) + fresh

    choices = [int(wrap_deg(azimuth)) for azimuth in range(0, 360, 10)]
    if len(span) == 1:  # in front of the line, and well off its ends
        front = Region(np.vstack([np.zeros(3), span]), facing=facing).basis[1]
        choices = [azimuth for azimuth in choices if unit_vectors(azimuth) @ front > 0.45]
    best = Direction(max(choices, key=merit), elevation or None)
    flag = f"{best.azimuth_deg}:{elevation}" if raised else best.azimuth_deg
    return f"of a sound from about {best}, with its own --direction {flag}"


def _motion(matrix: Floats) -> str:
    if abs(matrix[2, 2]) < 0.99:
        return "tipped onto another side"
    angle = math.degrees(math.atan2(matrix[1, 0], matrix[0, 0]))
    parts = ["upside down"] if matrix[2, 2] < 0 else []
    if np.linalg.det(matrix[:2, :2]) < 0:
        axis = round(angle / 2) % 180
        name = {0: "the x axis", 90: "the y axis"}.get(axis, f"the line toward {axis}°")
        parts.append(f"mirrored about {name}")
    elif round(angle):
        way = (
            "" if abs(round(angle)) == 180 else " counter-clockwise" if angle > 0 else " clockwise"
        )
        parts.append(f"turned by {abs(angle):.0f}°{way}")
    return " and ".join(parts)
